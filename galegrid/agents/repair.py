"""How long a repair takes.

A model turns keyed uniform draws into hours through its quantile function, so the same fault is
equally lucky under every option.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

from galegrid.agents.fault import Fault, FaultKind
from galegrid.arrays import FloatArray
from galegrid.draws import Draws

_NORMAL = NormalDist()


@dataclass(frozen=True, eq=False)
class Conditions:
    """What a repair model may know of the storm, besides the fault itself."""

    draws: Draws
    peak_gust_ms: float
    """The storm's highest gust at any asset."""
    fault_hours: FloatArray
    """When each asset that the storm breaks first fails, in order."""


class RepairModel(Protocol):
    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """The hours of work that this fault needs."""
        ...


@dataclass(frozen=True)
class FixedRepair:
    base_hours: Mapping[FaultKind, float]

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        return self.base_hours[fault.kind]


@dataclass(frozen=True)
class LognormalRepair:
    """Hands-on time whose mean is `base_hours` and whose logarithm has deviation `sigma`."""

    base_hours: Mapping[FaultKind, float]
    sigma: float

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        score = _NORMAL.inv_cdf(conditions.draws.uniform("repair", fault.key))
        return self.base_hours[fault.kind] * math.exp(self.sigma * (score - self.sigma / 2))


@dataclass(frozen=True)
class SeverityRepair:
    """Panteli's eq. 10: × 1 up to a storm peak of 20 m/s, × U(2, 4) up to 40, × U(5, 7) above."""

    base_hours: Mapping[FaultKind, float]

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        # A storm rescaled to 40 m/s may come out a rounding error above it.
        peak_ms = round(conditions.peak_gust_ms, 3)
        if peak_ms <= 20:
            return self.base_hours[fault.kind]
        least = 2 if peak_ms <= 40 else 5
        factor = least + 2 * conditions.draws.uniform("repair", fault.key)
        return self.base_hours[fault.kind] * factor


@dataclass(frozen=True)
class WindRepair:
    """Fu's eqs. 6–7: T × (1 + k (w − w₀) / T̄), with T normal about T̄ and cut off at zero."""

    base_hours: Mapping[FaultKind, float]
    spread: float
    hours_per_ms: float
    above_ms: float

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        penalty_hours = self.hours_per_ms * max(fault.gust_ms - self.above_ms, 0.0)
        mean_hours = self.base_hours[fault.kind] + penalty_hours
        if self.spread == 0:
            return mean_hours
        negative = _NORMAL.cdf(-1 / self.spread)
        chance = negative + (1 - negative) * conditions.draws.uniform("repair", fault.key)
        return mean_hours * (1 + self.spread * _NORMAL.inv_cdf(chance))
