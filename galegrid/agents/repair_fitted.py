"""Repair models fitted to outage records.

A record runs from the failure to the return of supply, so these times already hold the travel and
the waiting. They belong with unlimited crews: a queue on top would count the wait twice.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import gammaincinv

from galegrid.agents.fault import Fault
from galegrid.agents.repair import Conditions
from galegrid.agents.repair_fitted_section import AftSection, WeibullSection
from galegrid.arrays import FloatArray
from galegrid.draws import key_of


@dataclass(frozen=True, eq=False)
class WeibullRepair:
    """Scale and shape are linear in the storm's peak number of open faults."""

    settings: WeibullSection

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        scale_hours, shape = _of_trial(self, conditions)
        return scale_hours * math.pow(_exponential(fault, conditions), 1 / shape)

    def scale_and_shape(self, peak_faults: float) -> tuple[float, float]:
        fit = self.settings
        return (
            fit.scale_hours + fit.scale_hours_per_fault * peak_faults,
            max(fit.shape + fit.shape_per_fault * peak_faults, fit.min_shape),
        )

    def peak_faults(self, fault_hours: FloatArray) -> float:
        """The most faults expected to be open at once.

        The peak sets the repair times, and they set the peak. Iterating up from zero finds the
        smallest peak that agrees with its own repair times.
        """
        if len(fault_hours) == 0:
            return 0.0
        arrivals = np.bincount((fault_hours - fault_hours.min()).astype(int))
        ages_hours = np.arange(len(arrivals)) + 0.5
        padded = 2 * len(arrivals)
        spectrum = np.fft.rfft(arrivals, padded)
        peak = 0.0
        for _ in range(100):
            scale_hours, shape = self.scale_and_shape(peak)
            with np.errstate(over="ignore"):
                still_open = np.exp(-((ages_hours / scale_hours) ** shape))
            open_faults = np.fft.irfft(spectrum * np.fft.rfft(still_open, padded), padded)
            before, peak = peak, float(open_faults.max())
            if abs(peak - before) <= 1e-4 * peak:
                break
        return peak


@lru_cache(maxsize=1)
def _of_trial(model: WeibullRepair, conditions: Conditions) -> tuple[float, float]:
    return model.scale_and_shape(model.peak_faults(conditions.fault_hours))


@dataclass(frozen=True, eq=False)
class AftRepair:
    """T = exp(a·x) (E / ε)^(1 / shape), with E exponential and ε the group's gamma frailty."""

    settings: AftSection

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        fit = self._resolved
        luck = math.log(_exponential(fault, conditions)) - self._log_frailty(fault, conditions)
        return math.exp(min(self._log_scale + luck / fit.shape, math.log(fit.max_hours)))

    @cached_property
    def _resolved(self) -> AftSection:
        return self.settings.resolved()

    @cached_property
    def _log_scale(self) -> float:
        return self.settings.log_scale()

    def _log_frailty(self, fault: Fault, conditions: Conditions) -> float:
        theta = self._resolved.theta
        if theta < 1e-12:
            return 0.0
        groups = {"storm": 0, "region": key_of(fault.region), "fault": fault.key}
        chance = conditions.draws.uniform("frailty", groups[self.settings.shared_by])
        return math.log(max(theta * gammaincinv(1 / theta, chance), 1e-300))


def _exponential(fault: Fault, conditions: Conditions) -> float:
    return -math.log1p(-conditions.draws.uniform("repair", fault.key))
