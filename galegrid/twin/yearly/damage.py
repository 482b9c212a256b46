"""The damage that each of a year's storms does, found without following every asset.

The model is that of `twin/damage.py`. Two things make it cheap enough for thousands of years:

1. The climate gives gusts for the cells of a map, so neighbouring spans in one cell share a site.
2. An asset's hazard can be no more than if the storm's peak gust blew throughout. An asset whose
   draw survives that bound cannot fail, so only the other few are followed hour by hour. They then
   meet the same draws again, so this screening changes no fault.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws, subkey
from galegrid.storms.climate.cells import find_cells
from galegrid.storms.climate.year import YearOfStorms
from galegrid.twin.assets import Assets
from galegrid.twin.damage import Damage, Vulnerability
from galegrid.twin.exposure import Exposure, Sites
from galegrid.twin.supply.losses import Outages


class YearlyAssets:
    """A grid's assets, with one site for each stretch of a corridor that lies in one cell.

    Attributes:
        cells: The cells of the climate's map that hold a site.
        sites: The merged sites. Each lies at the middle span of its stretch.
        cell_of_site: The cell of each merged site.
        vulnerability: The assets, with their columns pointing at the merged sites.
        cell_at: The cell of each merged site, looked up by its longitude and latitude.
    """

    def __init__(self, sites: Sites, vulnerability: Vulnerability, cell_km: float) -> None:
        self.cells, cell = find_cells(sites.lon, sites.lat, cell_km)
        is_first = np.diff(cell, prepend=-1, append=-1) != 0
        is_first[sites.first_site] = True
        is_first[sites.first_site[-1] :] = True  # Each wind farm keeps a site of its own.
        (edges,) = is_first.nonzero()
        middle = (edges[:-1] + edges[1:]) // 2
        self.sites = _select_sites(sites, middle)
        self.cell_of_site: IntArray = cell[middle]
        groups = _renumber_sites(vulnerability.groups, edges)
        self.vulnerability = replace(vulnerability, groups=groups)
        positions = zip(self.sites.lon.tolist(), self.sites.lat.tolist(), strict=True)
        self.cell_at = dict(zip(positions, self.cell_of_site.tolist(), strict=True))

    def cut_outs(self, storms: YearOfStorms) -> Outages:
        """Return the intervals of the year when wind farms stop for high wind."""
        first, source = self.sites.first_site[-1], self.sites.farm_source
        cells = self.cell_of_site[first : first + len(source)]
        farm, start_hour, end_hour = storms.intervals_above(cells, self.sites.cut_out_ms)
        return Outages(source[farm], start_hour, end_hour)

    def damage(self, storms: YearOfStorms, seed: int, year: int) -> Iterator[Damage]:
        """Yield the `Damage` of each storm that may break something.

        Each keeps only the sites that it needs, so `Fault.site` means nothing outside its storm.
        """
        groups, worst_ms = self.vulnerability.groups, storms.peak_ms.max(axis=1)
        hazard = sum((group.fragility.hazard(worst_ms) for group in groups), np.zeros(len(storms)))
        for storm in np.flatnonzero(hazard).tolist():
            draws = Draws(seed, subkey(year, storm))
            candidates = (self._candidates(group, storms, storm, draws) for group in groups)
            if at_risk := [group for group in candidates if group]:
                needed = self._sites_needed(at_risk, storms.peak_ms[storm])
                gusts = storms.gusts(storm, self.cell_of_site[needed])
                exposure = Exposure(gusts, _select_sites(self.sites, needed))
                renumbered = _renumber_sites(at_risk, needed)
                yield Damage(replace(self.vulnerability, groups=renumbered), exposure, draws)

    def _candidates(
        self, group: Assets, storms: YearOfStorms, storm: int, draws: Draws
    ) -> Assets | None:
        """Return the assets that could fail if the peak gust blew throughout, or None if none."""
        peak_hazard = group.fragility.hazard(storms.peak_ms[storm])[self.cell_of_site]
        if group.fragility.each == "circuit":
            first_site = self.sites.first_site
            peak_hazard = np.maximum.reduceat(peak_hazard[: first_site[-1]], first_site[:-1])
        if group.fragility.per == "hour":
            peak_hazard *= storms.hours_over_grid(storm)
        (exposed,) = (peak_hazard > 0).take(group.column).nonzero()
        # A chance, 1 − exp(−H), is never more than its hazard H.
        bound = peak_hazard[group.column[exposed]] * group.weight[exposed]
        chosen = exposed[draws.uniforms("failure", group.key[exposed]) < bound]
        fields = vars(group).items()
        arrays: dict[str, Any] = {k: v[chosen] for k, v in fields if isinstance(v, np.ndarray)}
        return replace(group, **arrays) if len(chosen) else None

    def _sites_needed(self, at_risk: Sequence[Assets], peak_ms: FloatArray) -> IntArray:
        """Return these assets' sites, and the windiest site, whose gust repair models may use."""
        if any(group.fragility.each == "circuit" for group in at_risk):
            return np.arange(len(self.cell_of_site))
        windiest = peak_ms[self.cell_of_site].argmax(axis=0, keepdims=True)
        return np.unique(np.concatenate([windiest, *(group.column for group in at_risk)]))


def _select_sites(sites: Sites, kept: IntArray) -> Sites:
    selected = copy(sites)
    selected.lon, selected.lat = sites.lon[kept], sites.lat[kept]
    selected.first_site = np.searchsorted(kept, sites.first_site)
    return selected


def _renumber_sites(groups: Sequence[Assets], first_sites: IntArray) -> tuple[Assets, ...]:
    """Point assets at fewer sites. New site i stands for the old ones from `first_sites[i]` on."""
    return tuple(
        group
        if group.fragility.each == "circuit"  # Its columns are corridors, which do not change.
        else replace(group, column=np.searchsorted(first_sites, group.column, side="right") - 1)
        for group in groups
    )
