"""A storm as the grid meets it: the gust at each *site*, which is a span or a wind farm."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from galegrid.agents.crew import Interval
from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.networks.grid import Grid
from galegrid.storms.field import GustField, Gusts
from galegrid.twin.fragility import Fragility
from galegrid.twin.supply.losses import Outages

SITE_GUSTS = Limit(1_000_000_000, "gusts (time steps × spans)")
_KEPT_BYTES = 1_000_000_000


class Sites:
    """The spans come first, in the grid's order, and the wind farms after them."""

    def __init__(self, grid: Grid) -> None:
        farms = grid.sources[np.isfinite(grid.sources["cut_out_ms"])]
        self.farm_source: IntArray = grid.sources.index.get_indexer(farms.index)
        self.cut_out_ms: FloatArray = farms["cut_out_ms"].to_numpy()
        self.first_of: IntArray = np.searchsorted(
            grid.spans.corridor, np.arange(len(grid.corridors) + 1)
        )
        """Each corridor's first site, and after them the number of spans."""
        self.lon: FloatArray = np.append(grid.spans.lon, farms["lon"])
        self.lat: FloatArray = np.append(grid.spans.lat, farms["lat"])
        if not len(self.lon):  # The storm must still be shown to lie over the grid.
            self.lon, self.lat = grid.buses["lon"].to_numpy(), grid.buses["lat"].to_numpy()


class Exposure:
    """One member of a storm at every site. What is worked out once serves every trial."""

    def __init__(self, gusts: Gusts, sites: Sites) -> None:
        self.hours, self.gust_ms = gusts.hours, gusts.gust_ms
        self.sites = sites
        self.storms = [slice(*ends) for ends in pairwise([0, *gusts.breaks, len(self.gust_ms)])]
        """The steps of each storm. There is one, unless others follow it."""
        self.peaks_ms = [float(self.gust_ms[steps].max()) for steps in self.storms]
        self.peak_ms = max(self.peaks_ms)
        self._totals: dict[tuple[Fragility, float], FloatArray] = {}
        self._windy: dict[tuple[int, float], list[Interval]] = {}

    @cached_property
    def worst_ms(self) -> FloatArray:
        """Steps × corridors: the worst gust along each."""
        first_of = self.sites.first_of
        return np.maximum.reduceat(self.gust_ms[:, : first_of[-1]], first_of[:-1], axis=1)

    def loading_ms(self, fragility: Fragility) -> FloatArray:
        """The gusts that this curve is read at: steps × corridors, or steps × sites."""
        return self.worst_ms if fragility.each == "circuit" else self.gust_ms

    def total_hazard(self, fragility: Fragility, shift_ms: float) -> FloatArray:
        """Over the whole storm, for each column of `loading_ms`."""
        if (fragility, shift_ms) not in self._totals:
            loading_ms = self.loading_ms(fragility)
            total = np.zeros(loading_ms.shape[1])
            if fragility.per == "storm":
                for steps in self.storms:
                    total += fragility.hazard(loading_ms[steps].max(axis=0), shift_ms)
            else:
                for step_ms, hours in zip(loading_ms, np.diff(self.hours), strict=True):
                    total += fragility.hazard(step_ms, shift_ms) * hours
            self._totals[fragility, shift_ms] = total
        return self._totals[fragility, shift_ms]

    def gust_at(self, site: int, hour: float) -> float:
        step = np.searchsorted(self.hours, hour, side="right") - 1
        return float(self.gust_ms[step, site]) if site >= 0 and step < len(self.gust_ms) else 0.0

    def windy_spells(self, site: int, above_ms: float) -> list[Interval]:
        if site < 0:
            return []
        if (site, above_ms) not in self._windy:
            _, start, end = self._runs(self.gust_ms[:, [site]] > above_ms)
            self._windy[site, above_ms] = list(zip(start.tolist(), end.tolist(), strict=True))
        return self._windy[site, above_ms]

    @cached_property
    def cut_outs(self) -> Outages:
        """When wind farms stand still, by their rows in `Grid.sources`."""
        first, farms = self.sites.first_of[-1], len(self.sites.farm_source)
        farm, start, end = self._runs(
            self.gust_ms[:, first : first + farms] > self.sites.cut_out_ms
        )
        return Outages(self.sites.farm_source[farm], start, end)

    def _runs(self, windy: BoolArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """The column, start and end of each unbroken run of true steps."""
        column, step = np.diff(windy.T, prepend=False, append=False).nonzero()
        return column[::2], self.hours[step[::2]], self.hours[step[1::2]]


class ExposureCache:
    """Trials take the members of an ensemble in turn."""

    def __init__(self, field: GustField, sites: Sites) -> None:
        self.field = field
        self.sites = sites
        steps = len(field.at(sites.lon[:1], sites.lat[:1], 0).gust_ms)
        SITE_GUSTS.check(steps * len(sites.lon), "storm", "shorten it, or raise grid.span_km")
        self._room = max(_KEPT_BYTES // (4 * steps * len(sites.lon)), 1)
        self._kept: dict[int, Exposure] = {}

    def exposure(self, trial: int) -> Exposure:
        member = trial % self.field.members
        if member not in self._kept:
            if len(self._kept) >= self._room:
                self._kept.popitem()  # Members come round in a cycle, so the newest is needed last.
            gusts = self.field.at(self.sites.lon, self.sites.lat, member)
            _check(gusts, len(self.sites.lon))
            self._kept[member] = Exposure(gusts, self.sites)
        return self._kept[member]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}


def _check(gusts: Gusts, sites: int) -> None:
    if gusts.gust_ms.shape != (len(gusts.hours) - 1, sites) or not gusts.gust_ms.min() >= 0:
        raise InputError("The gust field must give a gust of 0 or more at each step and place.")
    if gusts.hours[0] != 0 or not (np.diff(gusts.hours) > 0).all():
        raise InputError("The gust field's hours must rise from 0.")
