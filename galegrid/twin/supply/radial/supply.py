"""Loss of load on radial feeders: a fault darkens all that lies beyond it.

With the buses in depth-first order, a fault darkens one stretch of the row, and the demand of any
stretch is the difference of two running totals. A trial's faults cut the row into pieces whose
buses all go dark and come back together, so the work follows the faults and not the grid's size.

Flow limits are ignored, no switch is moved, and a generator on a dark feeder supplies nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue
from galegrid.arrays import FloatArray, IntArray, expand_ranges
from galegrid.networks.grid import DemandSteps, Grid
from galegrid.twin.intervals import union
from galegrid.twin.supply.losses import Losses, Outages
from galegrid.twin.supply.radial.repair_priority import RadialQueue
from galegrid.twin.supply.radial.tree import RadialTree, radial_tree

_UNITS = 1e9
"""Totals are whole billionths, so what is restored cancels exactly what was lost."""
_CUSTOMERS, _CAPACITY, _PROFILES = 0, 1, slice(2, None)

_Times = list[tuple[float, float]]


@dataclass(frozen=True)
class _Darkness:
    """Pieces of the row, each in one region, and the spells for which each piece is dark."""

    first: IntArray
    stop: IntArray
    spells: Outages


class RadialSupply:
    def __init__(self, grid: Grid, demand: DemandSteps) -> None:
        self._tree = tree = radial_tree(grid)
        self._demand = demand
        self._bus_count = len(grid.buses)
        by_place = _amounts(grid, tree, demand.factor.shape[1])[tree.bus]
        by_place[0] = 0
        self._totals = np.zeros((len(by_place) + 1, by_place.shape[1]), dtype=np.int64)
        np.cumsum(np.rint(by_place * _UNITS).astype(np.int64), axis=0, out=self._totals[1:])
        self._total_mw = self._totals[:, _PROFILES].sum(axis=1) / _UNITS
        region, names = grid.buses.region.factorize(sort=True)
        self._region, self._region_count = region[tree.bus], len(names)
        self._borders = np.flatnonzero(np.diff(self._region)) + 1

    def losses(self, circuits_out: Outages, sources_out: Outages, end_hour: float) -> Losses:
        dark = self._darkness(circuits_out, sources_out, end_hour)
        spells, changes = dark.spells, self._demand.hours
        hours = np.unique(
            np.concatenate(
                [[0.0, end_hour], spells.start_hour, spells.end_hour, changes[changes < end_hour]]
            )
        )
        amounts = self._totals[dark.stop] - self._totals[dark.first]
        steps = np.searchsorted(hours, [spells.start_hour, spells.end_hour])
        regions = self._region[dark.first][spells.item]

        def while_dark(amount: IntArray) -> FloatArray:
            change = np.zeros((len(hours), self._region_count), dtype=np.int64)
            np.add.at(change, (steps[0], regions), amount[spells.item])
            np.subtract.at(change, (steps[1], regions), amount[spells.item])
            return np.cumsum(change[:-1], axis=0) / _UNITS

        factor = self._demand.factor[np.searchsorted(changes, hours[:-1], side="right") - 1]
        lost_mw = np.zeros((len(factor), self._region_count))
        for amount, multiple in zip(amounts[:, _PROFILES].T, factor.T, strict=True):
            lost_mw += while_dark(amount) * multiple[:, None]
        customers_out = while_dark(amounts[:, _CUSTOMERS])
        customers = amounts[:, _CUSTOMERS] / _UNITS
        longest_hours = np.zeros(len(customers))
        np.maximum.at(longest_hours, spells.item, spells.end_hour - spells.start_hour)
        return Losses(
            hours=hours,
            lost_mw=lost_mw.sum(axis=1),
            customers_out=customers_out.sum(axis=1),
            cut_off_mw=while_dark(amounts[:, _CAPACITY]).sum(axis=1),
            region_lost_mw=lost_mw,
            region_customers_out=customers_out,
            bus_ens_mwh=self._bus_ens_mwh(dark, factor * np.diff(hours)[:, None], steps),
            customers_hit=float(customers.sum()),
            longest_out=(longest_hours, customers),
        )

    def load_first(self, faults: Sequence[Fault]) -> Callable[[], JobQueue]:
        return partial(RadialQueue, self._tree, self._total_mw)

    def dark_buses(self, circuits_out: Outages, sources_out: Outages, end_hour: float) -> Outages:
        """When each row of `Grid.buses` is without supply. One bus's spells do not overlap."""
        dark = self._darkness(circuits_out, sources_out, end_hour)
        piece = dark.spells.item
        spell, places = expand_ranges(dark.first[piece], dark.stop[piece])
        return Outages(
            self._tree.bus[places], dark.spells.start_hour[spell], dark.spells.end_hour[spell]
        )

    def _darkness(self, circuits_out: Outages, sources_out: Outages, end_hour: float) -> _Darkness:
        links_out = _links_out(self._tree, circuits_out, sources_out, end_hour)
        starts, times = _cut_row(self._tree, links_out)
        # Of several stretches that start at one place, all but the last are empty.
        edges = np.union1d(starts, self._borders)
        stretch = np.searchsorted(starts, edges[:-1], side="right") - 1
        counts = np.array([len(spells) for spells in times])
        dark = counts[stretch] > 0
        last = np.cumsum(counts)[stretch[dark]]
        piece, rows = expand_ranges(last - counts[stretch[dark]], last)
        start, end = np.reshape([spell for spells in times for spell in spells], (-1, 2))[rows].T
        return _Darkness(edges[:-1][dark], edges[1:][dark], Outages(piece, start, end))

    def _bus_ens_mwh(self, dark: _Darkness, mwh_per_mw: FloatArray, steps: IntArray) -> FloatArray:
        so_far = np.cumsum(np.pad(mwh_per_mw, ((1, 0), (0, 0))), axis=0)
        by_piece = np.zeros((len(dark.first), so_far.shape[1]))
        np.add.at(by_piece, dark.spells.item, so_far[steps[1]] - so_far[steps[0]])
        piece, places = expand_ranges(dark.first, dark.stop)
        demand_mw = (self._totals[places + 1, _PROFILES] - self._totals[places, _PROFILES]) / _UNITS
        ens_mwh = np.zeros(self._bus_count)
        ens_mwh[self._tree.bus[places]] = (demand_mw * by_piece[piece]).sum(axis=1)
        return ens_mwh


def _amounts(grid: Grid, tree: RadialTree, profiles: int) -> FloatArray:
    """What each bus stands to lose: customers, generating capacity, and each profile's demand."""
    row_of, loads = grid.buses.index.get_indexer, grid.loads
    amounts = np.zeros((len(grid.buses), _PROFILES.start + profiles))
    rows = row_of(loads.bus)
    np.add.at(amounts[:, _CUSTOMERS], rows, np.nan_to_num(loads.customers.to_numpy()))
    np.add.at(amounts[:, _PROFILES], (rows, loads.profile.to_numpy()), loads.demand_mw.to_numpy())
    local = grid.sources[(tree.source_place < 0) & np.isfinite(grid.sources.capacity_mw)]
    np.add.at(amounts[:, _CAPACITY], row_of(local.bus), local.capacity_mw.to_numpy())
    return amounts


def _links_out(tree: RadialTree, circuits: Outages, sources: Outages, end_hour: float) -> Outages:
    """When each place's link has none of its ways left, in order of place and time."""
    place_of_way = np.concatenate([tree.circuit_place, tree.source_place])
    way = np.concatenate([circuits.item, len(tree.circuit_place) + sources.item]).astype(int)
    start = np.concatenate([circuits.start_hour, sources.start_hour])
    end = np.minimum(np.concatenate([circuits.end_hour, sources.end_hour]), end_hour)
    real = (start < end) & (place_of_way[way] >= 0)
    ways_out = _overlaps(Outages(way[real], start[real], end[real]), np.ones(real.sum(), dtype=int))
    place = place_of_way[ways_out.item]
    return _overlaps(Outages(place, ways_out.start_hour, ways_out.end_hour), tree.ways[place])


def _overlaps(spells: Outages, needed: IntArray) -> Outages:
    """The times at which an item has at least as many spells under way as each says it needs."""
    item, needed = np.tile(spells.item, 2), np.tile(needed, 2)
    hour = np.concatenate([spells.start_hour, spells.end_hour])
    step = np.repeat([1, -1], len(spells.item))
    # The sort is stable, so at a tie starts come first and spells that touch are joined.
    order = np.lexsort((hour, item))
    change = np.diff((np.cumsum(step[order]) >= needed[order]).astype(int), prepend=0)
    opens, closes = order[change > 0], order[change < 0]
    lasting = hour[opens] < hour[closes]
    return Outages(item[opens][lasting], hour[opens][lasting], hour[closes][lasting])


def _cut_row(tree: RadialTree, links_out: Outages) -> tuple[list[int], list[_Times]]:
    """Where each stretch starts, and when it is dark: while any link on its path is out."""
    own: dict[int, _Times] = {}
    for place, start, end in zip(
        links_out.item.tolist(),
        links_out.start_hour.tolist(),
        links_out.end_hour.tolist(),
        strict=True,
    ):
        own.setdefault(place, []).append((start, end))
    stretches: list[tuple[int, _Times]] = [(0, [])]
    row_end = len(tree.end)
    path: list[tuple[int, _Times]] = [(row_end + 1, [])]
    for place in [*own, row_end]:
        while path[-1][0] <= place:
            stretches.append((path.pop()[0], path[-1][1]))
        if place < row_end:
            path.append((int(tree.end[place]), union(path[-1][1] + own[place])))
        stretches.append((place, path[-1][1]))
    return [start for start, _ in stretches], [times for _, times in stretches]
