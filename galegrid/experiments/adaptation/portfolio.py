"""Choosing a mix of measures for a budget.

Savings do not add up: two corridors that feed one city each spare the same loss. So the mix is
built a step at a time, by benefit for cost, and each step is simulated on top of those before it.
An action's last known benefit stands as its promise, and only the most promising is simulated again
(Leskovec's lazy greedy search). The result is a good mix, not a proven best.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass

from galegrid.arrays import FloatArray
from galegrid.experiments.adaptation.costs import Action, added_cost, total_cost
from galegrid.experiments.adaptation.section import CostsSection
from galegrid.results.estimates import mean_of

Benefit = Callable[[list[Action]], FloatArray]
"""A mix's present benefit in each trial."""


@dataclass(order=True, frozen=True)
class _Promise:
    cost_per_benefit: float
    number: int
    steps_known: int
    """How long the mix was when this was simulated; -1 for a guess."""


def best_mix(guesses: dict[Action, float], benefit: Benefit, costs: CostsSection) -> list[Action]:
    """The most benefit net of cost within the budget. No step costs more than it returns.

    A greedy mix can crowd out one large action that is worth more than all of it, so the most
    promising action that it left out for its cost gets a mix of its own.
    """

    def net(mix: list[Action]) -> float:
        return float(benefit(mix).mean()) - total_cost(mix, costs)

    mix = _grown([], guesses, benefit, costs)
    crowded_out = [
        action
        for action in guesses
        if action not in mix and _affordable([action], costs)
        if not _affordable([*mix, action], costs)
        and guesses[action] - total_cost([action], costs) > net(mix)
    ]
    if not crowded_out:
        return mix
    rival = max(crowded_out, key=lambda action: guesses[action] - total_cost([action], costs))
    if _sure_gain(benefit([rival])) <= total_cost([rival], costs):
        return mix
    return max(mix, _grown([rival], guesses, benefit, costs), key=net)


def _grown(
    mix: list[Action], guesses: dict[Action, float], benefit: Benefit, costs: CostsSection
) -> list[Action]:
    actions = list(guesses)
    promises: list[_Promise] = []

    def promise(number: int, gain: float, steps_known: int) -> None:
        if gain > (cost := added_cost(actions[number], mix, costs)):
            heapq.heappush(promises, _Promise(cost / gain, number, steps_known))

    for number, action in enumerate(actions):
        promise(number, guesses[action], -1)
    while promises:
        best = heapq.heappop(promises)
        longer = [*mix, actions[best.number]]
        if _affordable(longer, costs) and not any(_clash(longer[-1], other) for other in mix):
            if best.steps_known == len(mix):
                mix = longer
            else:
                promise(best.number, _sure_gain(benefit(longer) - benefit(mix)), len(mix))
    return mix


def _sure_gain(gains: FloatArray) -> float:
    """The mean, or nothing if it cannot be told from noise."""
    gain = mean_of(gains)
    return gain.mean if gain.low > 0 else 0.0


def _affordable(mix: list[Action], costs: CostsSection) -> bool:
    return costs.budget is None or total_cost(mix, costs) <= costs.budget


def _clash(action: Action, other: Action) -> bool:
    """The same thing twice, two sizes of extra crews, or anything more for a buried corridor."""
    measures = {action.measure, other.measure}
    return action.corridor == other.corridor and (len(measures) == 1 or "underground" in measures)
