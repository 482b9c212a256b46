"""What measures cost, and what the energy that they save is worth, in present value."""

from dataclasses import dataclass
from typing import Any, Final, Literal

from galegrid.experiments.adaptation.section import CostsSection, Measure
from galegrid.twin.section import MeasuresSection

CREWS: Final = "crews"


@dataclass(frozen=True)
class Action:
    """One measure on one corridor, or a number of extra crews."""

    measure: Measure | Literal["crews"]
    corridor: str = ""
    overhead_km: float = 0.0
    crews: int = 0

    def cost(self, costs: CostsSection) -> float:
        years = annuity(costs)
        per_km: dict[str, float] = {
            "robust": costs.robust_per_km,
            "redundant": costs.redundant_per_km,
            "underground": costs.underground_per_km,
            "responsive": costs.responsive_per_km_year * years,
            CREWS: 0.0,
        }
        return self.overhead_km * per_km[self.measure] + self.crews * costs.crew_per_year * years

    def in_place(self, measures: MeasuresSection) -> bool:
        return self.measure != CREWS and self.corridor in getattr(measures, self.measure)


def annuity(costs: CostsSection) -> float:
    """The present value of 1 at the end of each year of the lifetime: (1 − (1 + r)⁻ⁿ) / r."""
    rate, years = costs.discount_rate, costs.lifetime_years
    return (1 - (1 + rate) ** -years) / rate if rate else float(years)


def value_per_yearly_mwh(costs: CostsSection) -> float:
    """The present value of saving one MWh in every year of the lifetime."""
    return costs.lost_load_per_mwh * annuity(costs)


def total_cost(actions: list[Action], costs: CostsSection) -> float:
    return sum(action.cost(costs) for action in actions)


def settings_for(actions: list[Action], existing: MeasuresSection) -> dict[str, Any]:
    """The study's `[measures]` with these added, as dotted keys."""
    settings: dict[str, Any] = {}
    for action in actions:
        if action.measure == CREWS:
            key = "measures.extra_crews"
            settings[key] = settings.get(key, existing.extra_crews) + action.crews
        else:
            names = list(getattr(existing, action.measure))
            settings.setdefault(f"measures.{action.measure}", names).append(action.corridor)
    return settings
