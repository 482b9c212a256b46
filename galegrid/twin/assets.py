"""What the wind can break, as arrays: conductors in one group and towers in another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from galegrid.agents.fault import FaultKind
from galegrid.arrays import FloatArray, IntArray, KeyArray, expand_ranges
from galegrid.draws import keys_of, subkeys
from galegrid.twin.exposure import Exposure, Sites
from galegrid.twin.fragility import Fragility
from galegrid.twin.measures import AdaptedGrid


class AtRisk(NamedTuple):
    asset: IntArray
    key: KeyArray
    chance: FloatArray


@dataclass(frozen=True, eq=False)
class Assets:
    kind: FaultKind
    fragility: Fragility
    key: KeyArray
    corridor: IntArray
    circuit: IntArray
    """-1 for a tower."""
    column: IntArray
    """Where its gusts stand in `Exposure.loading_ms`."""
    weight: FloatArray
    """What multiplies the curve's hazard: length, forest."""
    shift_ms: FloatArray

    def at_risk(self, exposure: Exposure) -> AtRisk:
        if exposure not in self._at_risk:
            chance = self.chance(exposure)
            # No draw is smaller than this, so leaving the rest out changes nothing.
            (asset,) = (chance > 2.0**-53).nonzero()
            self._at_risk[exposure] = AtRisk(asset, self.key[asset], chance[asset])
        return self._at_risk[exposure]

    @cached_property
    def _at_risk(self) -> WeakKeyDictionary[Exposure, AtRisk]:
        return WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_at_risk"}

    def chance(self, exposure: Exposure) -> FloatArray:
        """That each fails at least once in this storm."""
        hazard = np.zeros(len(self.key))
        for shift_ms in np.unique(self.shift_ms).tolist():
            alike = self.shift_ms == shift_ms
            hazard[alike] = exposure.total_hazard(self.fragility, shift_ms)[self.column[alike]]
        return -np.expm1(-hazard * self.weight)

    def hazard_so_far(self, exposure: Exposure, chosen: IntArray) -> FloatArray:
        """Chosen assets × step edges: the hazard met up to the end of each step, from 0."""
        gust_ms = exposure.loading_ms(self.fragility)[:, self.column[chosen]].T
        hazard = self.fragility.hazard(gust_ms, self.shift_ms[chosen, None])
        hazard *= self.weight[chosen, None]
        so_far = np.zeros((len(chosen), len(exposure.hours)))
        if self.fragility.per == "storm":
            for steps in exposure.storms:
                worst = np.maximum.accumulate(hazard[:, steps], axis=1)
                so_far[:, 1:][:, steps] = so_far[:, [steps.start]] + worst
        else:
            np.cumsum(hazard * np.diff(exposure.hours), axis=1, out=so_far[:, 1:])
        return so_far


def conductors(adapted: AdaptedGrid, sites: Sites, fragility: Fragility) -> Assets:
    circuits, corridors = adapted.grid.circuits, adapted.grid.corridors
    corridor = circuits["corridor"].to_numpy()
    (circuit,) = np.isin(corridor, np.flatnonzero(~adapted.underground)).nonzero()
    corridor = corridor[circuit]
    key = keys_of(f"line {name}" for name in circuits["name"].to_numpy()[circuit])
    weight = corridors["exposure"].to_numpy()[corridor]
    column = adapted.route[corridor]
    if fragility.each == "km":
        owner, number, column = _by_span(column, sites)
        key, corridor, circuit = subkeys(key[owner], number), corridor[owner], circuit[owner]
        weight = weight[owner] * adapted.grid.spans.length_km[column]
    shift_ms = adapted.shift_ms[corridor]
    return Assets("line", fragility, key, corridor, circuit, column, weight, shift_ms)


def towers(adapted: AdaptedGrid, sites: Sites, fragility: Fragility) -> Assets:
    corridors = adapted.grid.corridors
    (corridor,) = (corridors["on_towers"].to_numpy(dtype=bool) & ~adapted.underground).nonzero()
    key = keys_of(f"towers {name}" for name in corridors["name"].to_numpy()[corridor])
    owner, number, site = _by_span(adapted.route[corridor], sites)
    weight = adapted.grid.spans.length_km[site] if fragility.each == "km" else np.ones(len(site))
    key, corridor, circuit = subkeys(key[owner], number), corridor[owner], np.full(len(site), -1)
    shift_ms = adapted.shift_ms[corridor]
    return Assets("tower", fragility, key, corridor, circuit, site, weight, shift_ms)


def _by_span(route: IntArray, sites: Sites) -> tuple[IntArray, IntArray, IntArray]:
    """For each span of each of these routes: which route, its number along it, and its site."""
    owner, site = expand_ranges(sites.first_of[route], sites.first_of[route + 1])
    return owner, site - sites.first_of[route][owner], site
