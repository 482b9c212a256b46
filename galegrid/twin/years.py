"""A trial that is a whole year: the clock jumps from storm to storm, and damage carries over.

The crews, the engines and each storm's `Damage` are those of a single storm. Two things make a year
cheap. Neighbouring spans in one cell share a site. And a storm's peaks, with each asset's own draw,
already show which few assets could fail, so only those are followed hour by hour.
"""

import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from galegrid.agents.crew import Spell
from galegrid.agents.fault import Fault
from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws, subkey
from galegrid.storms.climate.cells import cells_of
from galegrid.storms.climate.sampling import Bands
from galegrid.storms.climate.year import Climate, LocalClimate, Storms
from galegrid.twin.assets import Assets
from galegrid.twin.damage import Damage, Vulnerability
from galegrid.twin.supply.losses import Spells
from galegrid.twin.trial import Operator, Timeline
from galegrid.twin.unhindered import is_unhindered, respond_at_once
from galegrid.twin.weather import Exposure, Sites


class Ground:
    """A grid's assets, with one site for each stretch of a corridor that lies in one cell."""

    def __init__(self, sites: Sites, vulnerability: Vulnerability, cell_km: float) -> None:
        self.cells, cell = cells_of(sites.lon, sites.lat, cell_km)
        begins = np.diff(cell, prepend=-1, append=-1) != 0
        begins[sites.first_of] = True
        begins[sites.first_of[-1] :] = True  # Each wind farm keeps a site of its own.
        stretch, (edges,) = np.cumsum(begins) - 1, begins.nonzero()
        middle = (edges[:-1] + edges[1:]) // 2
        self.sites = copy(sites)
        self.sites.lon, self.sites.lat = sites.lon[middle], sites.lat[middle]
        self.sites.first_of = stretch[sites.first_of]
        self.cell_of_site: IntArray = cell[middle]
        groups = tuple(
            group
            if group.fragility.each == "circuit"
            else replace(group, column=stretch[group.column])
            for group in vulnerability.groups
            if len(group.key)
        )
        self.vulnerability = replace(vulnerability, groups=groups)

    def cut_outs(self, storms: Storms) -> Spells:
        first, source = self.sites.first_of[-1], self.sites.farm_source
        cells = self.cell_of_site[first : first + len(source)]
        farm, start_hour, end_hour = storms.spells_above(cells, self.sites.cut_out_ms)
        return Spells(source[farm], start_hour, end_hour)

    def damage(self, storms: Storms, seed: int, year: int) -> Iterator[Damage]:
        """Of each storm that may break something."""
        groups = self.vulnerability.groups
        hours, worst_ms = storms.hours_over_grid(), storms.peak_ms.max(axis=1)
        harmful = sum((group.fragility.hazard(worst_ms) for group in groups), np.zeros(len(storms)))
        for storm in np.flatnonzero(harmful).tolist():
            draws, peak_ms = Draws(seed, subkey(year, storm)), storms.peak_ms[storm]
            suspects = [self._suspects(group, peak_ms, hours[storm], draws) for group in groups]
            if at_risk := tuple(group for group in suspects if group):
                exposure = Exposure(storms.gusts(storm, self.cell_of_site), self.sites)
                yield Damage(replace(self.vulnerability, groups=at_risk), exposure, draws)

    def _suspects(
        self, group: Assets, peak_ms: FloatArray, hours: float, draws: Draws
    ) -> Assets | None:
        """Those that would fail if the peak blew throughout: all that can, with these draws."""
        most = group.fragility.hazard(peak_ms)[self.cell_of_site]
        if group.fragility.each == "circuit":
            first_of = self.sites.first_of
            most = np.maximum.reduceat(most[: first_of[-1]], first_of[:-1])
        if group.fragility.per == "hour":
            most *= hours
        (exposed,) = (most > 0)[group.column].nonzero()
        # A chance is never more than its hazard.
        bound = most[group.column[exposed]] * group.weight[exposed]
        chosen = exposed[draws.uniforms("failure", group.key[exposed]) < bound]
        arrays: dict[str, Any] = {
            n: v[chosen] for n, v in vars(group).items() if isinstance(v, np.ndarray)
        }
        return replace(group, **arrays) if len(chosen) else None


class YearHazard:
    """The storms' faults on one clock. What is still down when a storm comes cannot fall again."""

    def __init__(self, storms: Storms, damage: Sequence[Damage], cell_of_site: IntArray) -> None:
        self._storms, self._cell_of_site = storms, cell_of_site
        self._windy: dict[tuple[int, float], list[Spell]] = {}
        self._threats: dict[int, list[tuple[Fault, Damage]]] = defaultdict(list)
        """For each asset, the next fault that each storm holds for it, earliest first."""
        self._asset_of: dict[Fault, int] = {}
        """For a later failure. An asset's first in a storm has the asset's own key."""
        threats = [(fault, storm) for storm in damage for fault in storm.first_faults()]
        for threat in sorted(threats, key=_hour):
            self._threats[threat[0].key].append(threat)

    def first_faults(self) -> Sequence[Fault]:
        return [threats[0][0] for threats in self._threats.values()]

    def next_fault(self, mended: Fault) -> Fault | None:
        asset, threats = self._asset_of.get(mended, mended.key), []
        for fault, storm in self._threats[asset]:
            if fault.hour >= mended.mended_hour and fault is not mended:
                threats.append((fault, storm))
                continue
            fault.mended_hour = mended.mended_hour  # Its storm goes on from the repair.
            if again := storm.next_fault(fault):
                threats.append((again, storm))
                self._asset_of[again] = asset
        threats.sort(key=_hour)
        self._threats[asset] = threats
        return threats[0][0] if threats else None

    def windy_spells(self, fault: Fault, above_ms: float) -> Sequence[Spell]:
        cell = int(self._cell_of_site[fault.site])
        if (cell, above_ms) not in self._windy:
            _, starts, ends = self._storms.spells_above(np.array([cell]), above_ms)
            spells: list[Spell] = []
            for start, end in sorted(zip(starts.tolist(), ends.tolist(), strict=True)):
                if spells and start <= spells[-1][1]:
                    start, end = spells[-1][0], max(end, spells.pop()[1])
                spells.append((start, end))
            self._windy[cell, above_ms] = spells
        return self._windy[cell, above_ms]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Thousands of short-lived faults would otherwise spend a third of a year's time in it."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@dataclass(frozen=True)
class Year:
    band: int
    storms: Storms
    timeline: Timeline


@dataclass(frozen=True)
class YearTwin:
    """Like a `Twin`, it holds no file or DataFrame, and a trial is a pure function."""

    seed: int
    climate: Climate
    bands: Bands
    ground: Ground
    operator: Operator

    @_collector_paused()
    def year(self, number: int) -> Year:
        band, chance = self.bands.draw(self.seed, number)
        storms, ground = self._local.year(Draws(self.seed, number), chance), self.ground
        damage = list(ground.damage(storms, self.seed, number))
        hazard = YearHazard(storms, damage, ground.cell_of_site)
        cut_outs, operator = ground.cut_outs(storms), self.operator
        if is_unhindered(operator.roster):
            return Year(band, storms, respond_at_once(hazard, cut_outs, operator.supply))
        return Year(band, storms, operator.respond(hazard, cut_outs))

    @cached_property
    def _local(self) -> LocalClimate:
        return LocalClimate(self.climate, self.ground.cells)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_local"}


def _hour(threat: tuple[Fault, Damage]) -> float:
    return threat[0].hour
