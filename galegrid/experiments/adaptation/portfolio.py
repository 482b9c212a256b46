"""Choosing the mix of measures for a budget, by lazy greedy search (Leskovec et al.).

Savings do not add up: two corridors that feed one city each prevent the same loss. So the mix is
built one action at a time, and each candidate is simulated on top of the actions already chosen.
The next action is the one with the most extra benefit for its extra cost.

Simulating every candidate at every step would be slow. An action's benefit usually shrinks as the
mix grows, so its last known benefit serves as an upper bound. The candidates wait in a heap in
order of that bound, and only the first is simulated again. If it is still first, it is chosen.

The result is a good mix, but not a proven optimum.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

from galegrid.arrays import FloatArray
from galegrid.experiments.adaptation.costs import Action, added_cost, total_cost
from galegrid.experiments.adaptation.section import CostsSection
from galegrid.results.estimates import mean_of

Benefit = Callable[[list[Action]], FloatArray]
"""A function that simulates a mix, and returns its present benefit in each trial."""


class _CandidateStep(NamedTuple):
    """An entry in the heap of actions, which puts the best value for money first.

    Attributes:
        cost_per_benefit: The action's extra cost over its last known extra benefit.
        number: The action's index, which also breaks ties.
        mix_size: How many actions the mix had when that benefit was simulated; -1 for a guess.
    """

    cost_per_benefit: float
    number: int
    mix_size: int


def best_mix(guesses: dict[Action, float], benefit: Benefit, costs: CostsSection) -> list[Action]:
    """Search for the mix with the most benefit net of cost, within the budget.

    No step costs more than it returns. Small bargains can use up the budget and crowd out one large
    action that is worth more than all of them. So the most promising action that was crowded out
    starts a second search, and the better of the two mixes is returned.

    Args:
        guesses: Every possible action, with an optimistic guess at its present benefit.
        benefit: Simulates a mix. It is often asked for the same mix again, so it should cache.
        costs: The prices and the budget.

    Returns:
        The chosen actions, in the order of their choice.
    """

    def net_benefit(mix: list[Action]) -> float:
        return float(benefit(mix).mean()) - total_cost(mix, costs)

    mix = _extend_greedily([], guesses, benefit, costs)
    net_guesses = {action: guess - total_cost([action], costs) for action, guess in guesses.items()}
    crowded_out = [
        action
        for action in guesses
        if action not in mix and _is_affordable([action], costs)
        if not _is_affordable([*mix, action], costs) and net_guesses[action] > net_benefit(mix)
    ]
    rival = max(crowded_out, key=lambda action: net_guesses[action], default=None)
    if rival is None or _significant_gain(benefit([rival])) <= total_cost([rival], costs):
        return mix
    return max(mix, _extend_greedily([rival], guesses, benefit, costs), key=net_benefit)


def _extend_greedily(
    mix: list[Action], guesses: dict[Action, float], benefit: Benefit, costs: CostsSection
) -> list[Action]:
    actions = list(guesses)
    heap: list[_CandidateStep] = []

    def push_if_it_pays(number: int, gain: float, mix_size: int) -> None:
        if gain > (cost := added_cost(actions[number], mix, costs)):
            heapq.heappush(heap, _CandidateStep(cost / gain, number, mix_size))

    for number, action in enumerate(actions):
        push_if_it_pays(number, guesses[action], -1)
    while heap:
        best = heapq.heappop(heap)
        longer = [*mix, actions[best.number]]
        if _is_affordable(longer, costs) and not any(_clash(longer[-1], other) for other in mix):
            if best.mix_size == len(mix):
                mix = longer
            else:
                gain = _significant_gain(benefit(longer) - benefit(mix))
                push_if_it_pays(best.number, gain, len(mix))
    return mix


def _significant_gain(gains: FloatArray) -> float:
    """Return the mean gain, or zero unless its whole 95% interval is above zero."""
    gain = mean_of(gains)
    return gain.mean if gain.low > 0 else 0.0


def _is_affordable(mix: list[Action], costs: CostsSection) -> bool:
    return costs.budget is None or total_cost(mix, costs) <= costs.budget


def _clash(action: Action, other: Action) -> bool:
    """Spot a repeated measure, two numbers of extra crews, or burial with any other measure."""
    measures = {action.measure, other.measure}
    return action.corridor == other.corridor and (len(measures) == 1 or "underground" in measures)
