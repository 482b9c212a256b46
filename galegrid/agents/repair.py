"""Repair-time models, which give the hours of work that a fault needs.

The random models use inverse-transform sampling: each passes the fault's own uniform draw through
the quantile function of its distribution. A repair that is slow under one option is therefore slow
under every other, which keeps paired comparisons precise. In each model, `base_hours` is the mean
time in calm weather for each kind of fault. `repair_fitted.py` has the models fitted to records.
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
    """What a `RepairModel` may know about the storm, besides the fault itself.

    On a corridor in `measures.responsive`, the model is told of calm weather: `peak_gust_ms` and
    the fault's `gust_ms` are 0, and `fault_hours` is empty.

    Attributes:
        draws: The trial's random numbers. `draws.uniform(purpose, key)` gives a number between 0
            and 1, which is always the same for the same seed, trial, purpose and key. The purpose
            is any string that you choose, and the key is usually `Fault.key`.
            `draws.uniforms(purpose, keys)` does the same for a uint64 array of keys, and
            `draws.generator(purpose, key)` gives a NumPy generator seeded in the same way.
            `draws.trial` is the trial's number, in a study of one storm.
        peak_gust_ms: The highest gust at any asset, in m/s, in the storm that caused the fault.
        fault_hours: The hour of each damaged asset's first failure, in order, up to the end of that
            storm. Scripted faults are included.
    """

    draws: Draws
    peak_gust_ms: float
    fault_hours: FloatArray


class RepairModel(Protocol):
    """A model of how long repairs take. Pass one to `Study.using` as `repair`.

    Any object with an `hours` method will do. Take all random numbers from `Conditions.draws`, so
    that results can be repeated and options can be compared trial by trial.

    Example:
        >>> class UniformRepair:
        ...     def hours(self, fault, conditions):
        ...         mean_hours = 48 if fault.kind == "tower" else 8
        ...         return mean_hours * (0.5 + conditions.draws.uniform("repair", fault.key))
        >>> study = galegrid.load_study("gb-storm").using(repair=UniformRepair())
        >>> result = galegrid.run(study)
    """

    def __init__(self) -> None:
        """Take no arguments. A class of your own may take whatever it needs."""

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Return the hours of hands-on work that a fault needs.

        Args:
            fault: The fault, which has no `work_hours` and no crew yet.
            conditions: The storm's severity, and the trial's random numbers.

        Returns:
            A positive, finite number of hours. The crews' travel and waiting are added to it.
        """


@dataclass(frozen=True)
class FixedRepair:
    """The `fixed` model, in which every repair of one kind takes the same time."""

    base_hours: Mapping[FaultKind, float]

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Return the base time for the fault's kind."""
        return self.base_hours[fault.kind]


@dataclass(frozen=True)
class LognormalRepair:
    """The `lognormal` model. `sigma` is the standard deviation of the logarithm of the time."""

    base_hours: Mapping[FaultKind, float]
    sigma: float

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Draw a lognormal time whose mean is the base time."""
        z_score = _NORMAL.inv_cdf(conditions.draws.uniform("repair", fault.key))
        return self.base_hours[fault.kind] * math.exp(self.sigma * (z_score - self.sigma / 2))


@dataclass(frozen=True)
class SeverityRepair:
    """The `levels` model (Panteli et al. 2017, eq. 10), which scales by the storm's peak gust.

    The factor is 1 for a peak of up to 20 m/s, U(2, 4) for up to 40 m/s, and U(5, 7) above that.
    """

    base_hours: Mapping[FaultKind, float]

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Draw the factor for the storm's level, and multiply the base time by it."""
        # A storm rescaled to 40 m/s may come out a rounding error above it.
        peak_ms = round(conditions.peak_gust_ms, 3)
        if peak_ms <= 20:
            return self.base_hours[fault.kind]
        least_factor = 2 if peak_ms <= 40 else 5
        factor = least_factor + 2 * conditions.draws.uniform("repair", fault.key)
        return self.base_hours[fault.kind] * factor


@dataclass(frozen=True)
class WindRepair:
    """The `wind` model (Fu et al. 2018, eqs. 6–7), in which a stronger gust does more damage.

        hours = T × (1 + k × max(w − w₀, 0) / T̄)

    w is the gust at the failure, k is `hours_per_ms` and w₀ is `above_ms`. T is normal with mean T̄,
    the base time, and standard deviation `spread` × T̄, and is truncated at zero.
    """

    base_hours: Mapping[FaultKind, float]
    spread: float
    hours_per_ms: float
    above_ms: float

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Draw a time that grows with the gust at the failure."""
        penalty_hours = self.hours_per_ms * max(fault.gust_ms - self.above_ms, 0.0)
        mean_hours = self.base_hours[fault.kind] + penalty_hours
        if self.spread == 0:
            return mean_hours
        below_zero = _NORMAL.cdf(-1 / self.spread)  # The tail that is cut off.
        quantile = below_zero + (1 - below_zero) * conditions.draws.uniform("repair", fault.key)
        return mean_hours * (1 + self.spread * _NORMAL.inv_cdf(quantile))
