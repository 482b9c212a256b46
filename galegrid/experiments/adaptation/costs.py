"""What measures cost, and what the energy that they save is worth, in present value.

Building work is paid for at once. A sum that is paid or saved every year is multiplied by the
annuity factor A, for a lifetime of n years at the discount rate r:

    A = (1 − (1 + r)⁻ⁿ) / r
    benefit = A × value of lost load × energy saved in a year
"""

from dataclasses import dataclass
from typing import Any, Final, Literal

from galegrid.experiments.adaptation.section import CostsSection, Measure
from galegrid.twin.section import MeasuresSection

CREWS: Final = "crews"


@dataclass(frozen=True)
class Action:
    """One thing to spend money on: a measure on one corridor, or a number of extra crews.

    Attributes:
        measure: The name of the measure, or "crews".
        corridor: The corridor's name; empty for crews.
        overhead_km: The corridor's overhead length.
        crews: How many crews are added.
        existing: The measures that the corridor already has in the study.
    """

    measure: Measure | Literal["crews"]
    corridor: str = ""
    overhead_km: float = 0.0
    crews: int = 0
    existing: frozenset[str] = frozenset()


def annuity(costs: CostsSection) -> float:
    """Return the present value of 1 paid at the end of each year of the lifetime."""
    rate, years = costs.discount_rate, costs.lifetime_years
    return (1 - (1 + rate) ** -years) / rate if rate else float(years)


def value_per_yearly_mwh(costs: CostsSection) -> float:
    """Return the present value of saving one MWh in every year of the lifetime."""
    return costs.lost_load_per_mwh * annuity(costs)


def total_cost(actions: list[Action], costs: CostsSection) -> float:
    """Return the present cost of all the actions. Those on one corridor are priced together."""
    cost = sum(action.crews for action in actions) * costs.crew_per_year * annuity(costs)
    for corridor, action in {action.corridor: action for action in actions}.items():
        added = {other.measure for other in actions if other.corridor == corridor}
        per_km = _per_km(action.existing | added, costs) - _per_km(action.existing, costs)
        cost += action.overhead_km * per_km
    return cost


def added_cost(action: Action, mix: list[Action], costs: CostsSection) -> float:
    """Return how much the action would add to the present cost of the mix."""
    return total_cost([*mix, action], costs) - total_cost(mix, costs)


def _per_km(measures: frozenset[str], costs: CostsSection) -> float:
    """Price a km of corridor. A parallel copy shares the other measures, so they cost double."""
    prices = {
        "robust": costs.robust_per_km,
        "underground": costs.underground_per_km,
        "responsive": costs.responsive_per_km_year * annuity(costs),
    }
    one_route = sum(price for measure, price in prices.items() if measure in measures)
    return costs.redundant_per_km + 2 * one_route if "redundant" in measures else one_route


def settings_for(actions: list[Action], existing: MeasuresSection) -> dict[str, Any]:
    """Return the dotted study keys that add these actions to the existing `[measures]`."""
    settings: dict[str, Any] = {}
    for action in actions:
        if action.measure == CREWS:
            key = "measures.extra_crews"
            settings[key] = settings.get(key, existing.extra_crews) + action.crews
        else:
            names = list(getattr(existing, action.measure))
            settings.setdefault(f"measures.{action.measure}", names).append(action.corridor)
    return settings
