"""Repair-time models that are fitted to outage records.

A recorded outage runs from the failure to the return of supply, so these times already include
travel and waiting. Use them with unlimited crews, or the wait in the queue is counted twice.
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
    """The `weibull` model (Jasiūnas et al. 2023, section 3.4).

    Outage times are Weibull. The scale and the shape are both linear in the storm's peak number of
    open faults, so a larger storm has longer outages.
    """

    settings: WeibullSection

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Draw an outage time from this storm's Weibull distribution."""
        scale_hours, shape = _storm_scale_and_shape(self, conditions)
        return scale_hours * math.pow(_exponential(fault, conditions), 1 / shape)

    def scale_and_shape(self, peak_faults: float) -> tuple[float, float]:
        """Return the Weibull scale in hours, and the shape, for this peak of open faults."""
        fit = self.settings
        scale_hours = fit.scale_hours + fit.scale_hours_per_fault * peak_faults
        return scale_hours, max(fit.shape + fit.shape_per_fault * peak_faults, fit.min_shape)

    def peak_faults(self, fault_hours: FloatArray) -> float:
        """Return the largest expected number of faults that are open at once.

        The expected number open is the hourly count of new faults convolved, by FFT, with the
        Weibull survival function. That function itself depends on the peak, so the peak is found by
        fixed-point iteration. Starting from zero finds the smallest consistent peak.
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
            previous, peak = peak, float(open_faults.max())
            if abs(peak - previous) <= 1e-4 * peak:
                break
        return peak


@lru_cache(maxsize=1)
def _storm_scale_and_shape(model: WeibullRepair, conditions: Conditions) -> tuple[float, float]:
    """Find the parameters once for all the faults of a storm, since the peak is slow to find."""
    return model.scale_and_shape(model.peak_faults(conditions.fault_hours))


@dataclass(frozen=True, eq=False)
class AftRepair:
    """The `aft` model: accelerated failure time with shared frailty (Rød et al. 2020).

        hours = exp(a·x) × (E / ε)^(1 / shape)

    a·x is the intercept plus the covariates' effects, and E is the fault's own draw from Exp(1).
    The frailty ε is a gamma draw with mean 1 and variance `theta`, which a group of faults shares.
    """

    settings: AftSection

    def hours(self, fault: Fault, conditions: Conditions) -> float:
        """Draw an outage time, capped at `max_hours`."""
        fit = self._fit
        noise = math.log(_exponential(fault, conditions)) - self._log_frailty(fault, conditions)
        return math.exp(min(self._log_scale + noise / fit.shape, math.log(fit.max_hours)))

    @cached_property
    def _fit(self) -> AftSection:
        return self.settings.resolved()

    @cached_property
    def _log_scale(self) -> float:
        return self.settings.log_scale()

    def _log_frailty(self, fault: Fault, conditions: Conditions) -> float:
        theta = self._fit.theta
        if theta < 1e-12:
            return 0.0
        group_keys = {"storm": 0, "region": key_of(fault.region), "fault": fault.key}
        uniform = conditions.draws.uniform("frailty", group_keys[self.settings.shared_by])
        return math.log(max(theta * gammaincinv(1 / theta, uniform), 1e-300))


def _exponential(fault: Fault, conditions: Conditions) -> float:
    """Return the fault's own draw from Exp(1)."""
    return -math.log1p(-conditions.draws.uniform("repair", fault.key))
