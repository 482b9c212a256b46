"""Which assets fail in one trial, and when, by inverse-transform sampling.

Each asset has a cumulative hazard H(t), which rises as the storm blows (see `assets.py`). Its
chance of surviving to time t is exp(−H(t)). To sample its time of failure, take its keyed uniform
draw u, turn that into a threshold from Exp(1), and find when H first reaches it:

    threshold = −ln(1 − u)
    failure hour = the first t at which H(t) ≥ threshold

One draw thus settles both whether an asset fails and when, whatever the length of a time step.
With the same draw, a stronger storm can only bring the failure forward, and strengthening can only
put it off. The asset fails exactly if u < 1 − exp(−H(end)), a chance that is worked out once for
each storm, so a trial needs H(t) step by step only for the few assets that do fail.

A repaired asset is as good as new. It draws a fresh threshold, measured from H at the hour of its
repair, and may fail again. Assets fail independently of one another, given the wind.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from galegrid.agents.crew import Interval
from galegrid.agents.fault import Fault
from galegrid.agents.repair import Conditions, RepairModel
from galegrid.arrays import FloatArray
from galegrid.draws import Draws, subkey
from galegrid.inputs.errors import InputError
from galegrid.twin.assets import Assets
from galegrid.twin.exposure import Exposure


@dataclass(frozen=True)
class Corridor:
    """What a fault needs to know of its corridor.

    Attributes:
        circuits: The circuits that it carries, all of which a fallen tower takes out.
        region: The name of its region.
        responsive: Whether its repairs take their calm-weather time in any storm.
    """

    circuits: tuple[int, ...]
    region: str
    responsive: bool


@dataclass(frozen=True)
class Vulnerability:
    """All that decides a storm's damage, apart from the storm and the random draws.

    Attributes:
        groups: The conductors and the towers, where each can fail.
        corridors: An entry for each row of `Grid.corridors`.
        scripted: The faults that strike in every trial.
        repair: The model that gives each fault its hours of work.
    """

    groups: tuple[Assets, ...]
    corridors: tuple[Corridor, ...]
    scripted: tuple[Fault, ...]
    repair: RepairModel


class _FailedAsset(NamedTuple):
    """An asset's group, its index in that group, and its H(t) at each step edge."""

    group: Assets
    asset: int
    cumulative_hazard: FloatArray


class Damage:
    """The `FaultSource` of one trial, which samples faults from the storm.

    Args:
        vulnerability: The assets, the scripted faults and the repair model.
        exposure: The gusts at the assets.
        draws: The trial's random numbers.
        immune: A corridor on which nothing fails, not even by script. Ranking uses this.
    """

    def __init__(
        self,
        vulnerability: Vulnerability,
        exposure: Exposure,
        draws: Draws,
        immune: int | None = None,
    ) -> None:
        self._vulnerability = vulnerability
        self._exposure = exposure
        self._edges: list[float] = exposure.hours.tolist()
        self._draws = draws
        self._asset_of: dict[Fault, _FailedAsset] = {}
        faults = [
            replace(fault, gust_ms=exposure.gust_at(fault.site, fault.hour))
            for fault in vulnerability.scripted
        ]
        for group in vulnerability.groups:
            faults += self._draw_first_faults(group)
        self._first_faults = [fault for fault in faults if fault.corridor != immune]
        fault_hours = np.sort([fault.hour for fault in self._first_faults])
        # A repair is slowed by its own storm and earlier ones, never by one that is yet to come.
        self._storm_ends = [self._edges[steps.stop] for steps in exposure.storms[:-1]] + [math.inf]
        self._conditions = [
            Conditions(draws, peak_ms, fault_hours[fault_hours < end_hour])
            for peak_ms, end_hour in zip(exposure.peaks_ms, self._storm_ends, strict=True)
        ]
        self._calm = Conditions(draws, 0.0, fault_hours[:0])

    def first_faults(self) -> Sequence[Fault]:
        """Return the scripted faults, and the first failure of each asset that fails."""
        return [self._add_work_hours(fault) for fault in self._first_faults]

    def next_fault(self, repaired: Fault) -> Fault | None:
        """Return the same asset's next failure after this repair, or None if it has no more."""
        failed, hour, edges = self._asset_of.get(repaired), repaired.mended_hour, self._edges
        if failed and failed.group.fragility.per == "storm":  # It fails at most once in a storm.
            hour = max(hour, self._storm_ends[self._storm_index(repaired)])
        if failed is None or hour >= edges[-1]:
            return None
        step = bisect_right(edges, hour) - 1
        before, after = failed.cumulative_hazard[step : step + 2].tolist()
        hazard = before + (after - before) * (hour - edges[step]) / (edges[step + 1] - edges[step])
        key = subkey(repaired.key, 0)
        threshold = hazard - math.log1p(-self._draws.uniform("failure", key))
        if (fault := self._fault_at_threshold(failed, key, threshold)) is None:
            return None
        fault.hour = max(fault.hour, hour)  # Rounding must not put it before the repair.
        return self._add_work_hours(fault)

    def windy_intervals(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        """Return the intervals, in order, when the gust at the fault's site is above a limit."""
        return self._exposure.windy_intervals(fault.site, above_ms)

    def _storm_index(self, fault: Fault) -> int:
        return bisect_right(self._storm_ends, fault.hour)

    def _draw_first_faults(self, group: Assets) -> Iterator[Fault]:
        asset, key, chance = group.at_risk(self._exposure)
        uniform = self._draws.uniforms("failure", key)
        (failing,) = (uniform < chance).nonzero()
        if not len(failing):
            return
        hazards = group.cumulative_hazard(self._exposure, asset[failing])
        thresholds = -np.log1p(-uniform[failing])
        rows = asset[failing].tolist(), hazards, key[failing].tolist(), thresholds.tolist()
        for index, hazard, *drawn in zip(*rows, strict=True):
            if fault := self._fault_at_threshold(_FailedAsset(group, index, hazard), *drawn):
                yield fault

    def _fault_at_threshold(self, failed: _FailedAsset, key: int, threshold: float) -> Fault | None:
        """Return the fault at the hour when H(t) = threshold, or None if the storm ends first."""
        group, asset, cumulative_hazard = failed
        step = bisect_left(cumulative_hazard, threshold) - 1
        if step == len(cumulative_hazard) - 1:
            return None
        hour = self._edges[step]
        if group.fragility.per == "hour":  # H rises evenly through the step. Otherwise it jumps.
            before, after = cumulative_hazard[step : step + 2].tolist()
            hour += (self._edges[step + 1] - hour) * (threshold - before) / (after - before)
        gust_ms, sites = self._exposure.gust_ms[step], self._exposure.sites
        site = group.column.item(asset)
        if group.fragility.each == "circuit":  # It breaks where its corridor's gust is worst.
            first, stop = sites.first_site[site : site + 2].tolist()
            site = first + int(gust_ms[first:stop].argmax())
        number = group.corridor.item(asset)
        corridor = self._vulnerability.corridors[number]
        fault = Fault(
            key=key,
            hour=hour,
            lon=sites.lon.item(site),
            lat=sites.lat.item(site),
            kind=group.kind,
            gust_ms=gust_ms.item(site),
            circuits=corridor.circuits if group.kind == "tower" else (group.circuit.item(asset),),
            corridor=number,
            site=site,
            region=corridor.region,
        )
        self._asset_of[fault] = failed
        return fault

    def _add_work_hours(self, fault: Fault) -> Fault:
        """Fill in `work_hours` from the repair model, unless it is already set."""
        if math.isnan(fault.work_hours):
            repair, corridors = self._vulnerability.repair, self._vulnerability.corridors
            if fault.corridor >= 0 and corridors[fault.corridor].responsive:
                hours = repair.hours(replace(fault, gust_ms=0.0), self._calm)
            else:
                hours = repair.hours(fault, self._conditions[self._storm_index(fault)])
            if not 0 < hours < math.inf:
                raise InputError(f"The repair model gave {hours} hours; give a positive number.")
            fault.work_hours = float(hours)
        return fault
