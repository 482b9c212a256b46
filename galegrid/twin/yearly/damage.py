"""A grid as a year's storms meet it, and the damage that each storm does.

Two things make a year cheap. Neighbouring spans in one cell share a site. And a storm's peaks, with
each asset's own draw, already show which few assets could fail, so only those are followed hour by
hour.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws, subkey
from galegrid.storms.climate.cells import cells_of
from galegrid.storms.climate.year import YearOfStorms
from galegrid.twin.assets import Assets
from galegrid.twin.damage import Damage, Vulnerability
from galegrid.twin.exposure import Exposure, Sites
from galegrid.twin.supply.losses import Outages


class YearlyAssets:
    """A grid's assets, with one site for each stretch of a corridor that lies in one cell."""

    def __init__(self, sites: Sites, vulnerability: Vulnerability, cell_km: float) -> None:
        self.cells, cell = cells_of(sites.lon, sites.lat, cell_km)
        begins = np.diff(cell, prepend=-1, append=-1) != 0
        begins[sites.first_of] = True
        begins[sites.first_of[-1] :] = True  # Each wind farm keeps a site of its own.
        (edges,) = begins.nonzero()
        middle = (edges[:-1] + edges[1:]) // 2
        self.sites = _only(sites, middle)
        self.cell_of_site: IntArray = cell[middle]
        self.vulnerability = _regrouped(vulnerability, vulnerability.groups, edges)
        places = zip(self.sites.lon.tolist(), self.sites.lat.tolist(), strict=True)
        self.cell_at = dict(zip(places, self.cell_of_site.tolist(), strict=True))

    def cut_outs(self, storms: YearOfStorms) -> Outages:
        first, source = self.sites.first_of[-1], self.sites.farm_source
        cells = self.cell_of_site[first : first + len(source)]
        farm, start_hour, end_hour = storms.spells_above(cells, self.sites.cut_out_ms)
        return Outages(source[farm], start_hour, end_hour)

    def damage(self, storms: YearOfStorms, seed: int, year: int) -> Iterator[Damage]:
        """Of each storm that may break something. Each numbers its sites in its own way."""
        groups, worst_ms = self.vulnerability.groups, storms.peak_ms.max(axis=1)
        harmful = sum((group.fragility.hazard(worst_ms) for group in groups), np.zeros(len(storms)))
        for storm in np.flatnonzero(harmful).tolist():
            draws = Draws(seed, subkey(year, storm))
            suspects = (self._suspects(group, storms, storm, draws) for group in groups)
            if at_risk := [group for group in suspects if group]:
                followed = self._followed(at_risk, storms.peak_ms[storm])
                gusts = storms.gusts(storm, self.cell_of_site[followed])
                exposure = Exposure(gusts, _only(self.sites, followed))
                yield Damage(_regrouped(self.vulnerability, at_risk, followed), exposure, draws)

    def _suspects(
        self, group: Assets, storms: YearOfStorms, storm: int, draws: Draws
    ) -> Assets | None:
        """Those that would fail if the peak blew throughout: all that can, with these draws."""
        most = group.fragility.hazard(storms.peak_ms[storm])[self.cell_of_site]
        if group.fragility.each == "circuit":
            first_of = self.sites.first_of
            most = np.maximum.reduceat(most[: first_of[-1]], first_of[:-1])
        if group.fragility.per == "hour":
            most *= storms.hours_over_grid(storm)
        (exposed,) = (most > 0).take(group.column).nonzero()
        # A chance is never more than its hazard.
        bound = most[group.column[exposed]] * group.weight[exposed]
        chosen = exposed[draws.uniforms("failure", group.key[exposed]) < bound]
        arrays: dict[str, Any] = {
            n: v[chosen] for n, v in vars(group).items() if isinstance(v, np.ndarray)
        }
        return replace(group, **arrays) if len(chosen) else None

    def _followed(self, at_risk: Sequence[Assets], peak_ms: FloatArray) -> IntArray:
        """The sites of these assets, and the windiest site, which repair models may ask about."""
        if any(group.fragility.each == "circuit" for group in at_risk):
            return np.arange(len(self.cell_of_site))
        windiest = peak_ms[self.cell_of_site].argmax(axis=0, keepdims=True)
        return np.unique(np.concatenate([windiest, *(group.column for group in at_risk)]))


def _only(sites: Sites, kept: IntArray) -> Sites:
    fewer = copy(sites)
    fewer.lon, fewer.lat = sites.lon[kept], sites.lat[kept]
    fewer.first_of = np.searchsorted(kept, sites.first_of)
    return fewer


def _regrouped(
    vulnerability: Vulnerability, groups: Sequence[Assets], firsts: IntArray
) -> Vulnerability:
    """With these groups, for fewer sites: each stands for the old ones from one of `firsts` on."""
    moved = (
        group
        if group.fragility.each == "circuit"
        else replace(group, column=np.searchsorted(firsts, group.column, side="right") - 1)
        for group in groups
    )
    return replace(vulnerability, groups=tuple(moved))
