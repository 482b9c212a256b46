"""Which assets fail in one trial, when, and how much work each failure makes."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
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
    circuits: tuple[int, ...]
    region: str
    responsive: bool


@dataclass(frozen=True)
class Vulnerability:
    """All that decides a storm's damage, apart from the storm and the draws."""

    groups: tuple[Assets, ...]
    corridors: tuple[Corridor, ...]
    scripted: tuple[Fault, ...]
    repair: RepairModel


class _Broken(NamedTuple):
    group: Assets
    asset: int
    hazard_so_far: FloatArray


class Damage:
    """The `Hazard` of one trial. Nothing fails on the corridor numbered `immune`."""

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
        self._broken: dict[Fault, _Broken] = {}
        faults = [
            replace(fault, gust_ms=exposure.gust_at(fault.site, fault.hour))
            for fault in vulnerability.scripted
        ]
        faults += [fault for group in vulnerability.groups for fault in self._failures(group)]
        self._first = [fault for fault in faults if fault.corridor != immune]
        fault_hours = np.sort([fault.hour for fault in self._first])
        # A repair is slowed by its own storm and those before it, never by one that is to come.
        self._storm_ends = [self._edges[steps.stop] for steps in exposure.storms[:-1]] + [math.inf]
        self._conditions = [
            Conditions(draws, peak_ms, fault_hours[fault_hours < end_hour])
            for peak_ms, end_hour in zip(exposure.peaks_ms, self._storm_ends, strict=True)
        ]
        self._calm = Conditions(draws, 0.0, fault_hours[:0])

    def first_faults(self) -> Sequence[Fault]:
        return [self._with_work(fault) for fault in self._first]

    def next_fault(self, mended: Fault) -> Fault | None:
        broken, hour, edges = self._broken.get(mended), mended.mended_hour, self._edges
        if broken and broken.group.fragility.per == "storm":
            hour = max(hour, self._storm_ends[self._storm_of(mended)])
        if broken is None or hour >= edges[-1]:
            return None
        step = bisect_right(edges, hour) - 1
        before, after = broken.hazard_so_far[step : step + 2].tolist()
        met = before + (after - before) * (hour - edges[step]) / (edges[step + 1] - edges[step])
        key = subkey(mended.key, 0)
        fault = self._fault(broken, key, met - math.log1p(-self._draws.uniform("failure", key)))
        if fault is None:
            return None
        fault.hour = max(fault.hour, hour)  # Rounding must not put it before the repair.
        return self._with_work(fault)

    def windy_spells(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        return self._exposure.windy_spells(fault.site, above_ms)

    def _storm_of(self, fault: Fault) -> int:
        return bisect_right(self._storm_ends, fault.hour)

    def _failures(self, group: Assets) -> list[Fault]:
        asset, key, chance = group.at_risk(self._exposure)
        luck = self._draws.uniforms("failure", key)
        (failing,) = (luck < chance).nonzero()
        if not len(failing):
            return []
        so_far = group.hazard_so_far(self._exposure, asset[failing])
        strength = -np.log1p(-luck[failing])
        rows = asset[failing].tolist(), so_far, key[failing].tolist(), strength.tolist()
        faults = (
            self._fault(_Broken(group, number, hazard), *drawn)
            for number, hazard, *drawn in zip(*rows, strict=True)
        )
        return [fault for fault in faults if fault]

    def _fault(self, broken: _Broken, key: int, strength: float) -> Fault | None:
        """The failure that comes when the asset's hazard reaches its strength."""
        group, asset, so_far = broken
        step = bisect_left(so_far, strength) - 1
        if step == len(so_far) - 1:
            return None
        hour = self._edges[step]
        if group.fragility.per == "hour":
            before, after = so_far[step : step + 2].tolist()
            hour += (self._edges[step + 1] - hour) * (strength - before) / (after - before)
        gust_ms, sites = self._exposure.gust_ms[step], self._exposure.sites
        site = group.column.item(asset)
        if group.fragility.each == "circuit":
            first, stop = sites.first_of[site : site + 2].tolist()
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
        self._broken[fault] = broken
        return fault

    def _with_work(self, fault: Fault) -> Fault:
        if math.isnan(fault.work_hours):
            repair, corridors = self._vulnerability.repair, self._vulnerability.corridors
            if fault.corridor >= 0 and corridors[fault.corridor].responsive:
                hours = repair.hours(replace(fault, gust_ms=0.0), self._calm)
            else:
                hours = repair.hours(fault, self._conditions[self._storm_of(fault)])
            if not 0 < hours < math.inf:
                raise InputError(f"The repair model gave {hours} hours; give a positive number.")
            fault.work_hours = float(hours)
        return fault
