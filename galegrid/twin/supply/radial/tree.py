"""A radial grid laid out in a row, so that all that lies beyond a bus is one unbroken stretch.

The row is the order of a depth-first walk. Place 0 is the grid above the infeeds, and every other
place is a bus, together with the *link* that feeds it: one circuit or infeed, or several side by
side. A bus that the intact grid does not feed has no place.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, IntArray
from galegrid.inputs.errors import InputError, listing
from galegrid.networks.feeders.trees import downstream_sums, grow_from
from galegrid.networks.grid import Grid

_RIVAL_SHARE = 0.1
"""A source with less than this share of the largest's capacity is plainly a generator."""
_TO_OPEN = 'In a table of lines, a tie needs the status "open".'


@dataclass(frozen=True)
class RadialTree:
    bus: IntArray
    """The row of `Grid.buses` at each place; -1 at place 0."""
    end: IntArray
    """The first place that does not lie beyond each place."""
    ways: IntArray
    """How many circuits or infeeds each link has. It fails when all of them are out."""
    feeder: IntArray
    """Each place's feeder: the branch from an infeed's bus on which it lies."""
    circuit_place: IntArray
    """The place that each circuit feeds; -1 if it feeds none."""
    source_place: IntArray
    """The same for each source; -1 unless it is an infeed."""


def radial_tree(grid: Grid) -> RadialTree:
    from galegrid.networks.topology import island_of  # Workers are spared pandapower.

    row_of, above = grid.buses.index.get_indexer, len(grid.buses)
    start, end = row_of(grid.circuits.from_bus), row_of(grid.circuits.to_bus)
    infeed = _infeeds(grid, island_of(above, start, end))
    # Every source is a link from above; one that is no infeed leads back there.
    start = np.concatenate([start, np.full(len(infeed), above)])
    end = np.concatenate([end, np.where(infeed, row_of(grid.sources.bus), above)])

    nodes, parent = grow_from(above, start, end)
    size = downstream_sums(parent, np.ones(len(nodes))).astype(int)
    walk = _depth_first_places(parent, size)
    place = np.full(above + 1, -1)
    place[nodes] = walk
    by_place = np.argsort(walk)

    near, far = np.sort([place[start], place[end]], axis=0)
    fed = np.where(near < far, far, -1)
    _refuse_loops(grid, (fed >= 0) & (walk[parent][by_place][far] != near))
    return RadialTree(
        bus=np.concatenate([[-1], nodes[by_place][1:]]),
        end=(walk + size)[by_place],
        ways=np.bincount(fed[fed >= 0], minlength=len(nodes)),
        feeder=np.cumsum(parent[parent][by_place] == 0),
        circuit_place=fed[: len(grid.circuits)],
        source_place=fed[len(grid.circuits) :],
    )


def _infeeds(grid: Grid, island: IntArray) -> BoolArray:
    """The external grids, and the largest source of each island that has none.

    A wind farm is the last choice, however large.
    """
    sources = grid.sources.reset_index(drop=True)
    sources["island"] = island[grid.buses.index.get_indexer(sources.bus)]
    able = sources[sources.capacity_mw > 0]
    external = able[able.element == "ext_grid"]
    alone = able[~able.island.isin(external.island)]
    alone = alone.assign(is_farm=np.isfinite(alone.cut_out_ms))
    ranked = alone.sort_values(["is_farm", "capacity_mw"], ascending=[True, False], kind="stable")
    _refuse_rivals(grid, ranked[~ranked.is_farm])
    infeed = np.zeros(len(sources), dtype=bool)
    infeed[[*external.index, *ranked.drop_duplicates("island").index]] = True
    return infeed


def _refuse_rivals(grid: Grid, ranked: pd.DataFrame) -> None:
    """Behind a tie that was left closed, a second substation would pass for a generator."""
    largest = ranked.groupby("island")[["bus", "capacity_mw"]].transform("first")
    rival = (ranked.bus != largest.bus) & (ranked.capacity_mw >= _RIVAL_SHARE * largest.capacity_mw)
    if rival.any():
        first, second = grid.buses.name[[largest.bus[rival].iloc[0], ranked.bus[rival].iloc[0]]]
        raise InputError(
            f"{grid.name}: the radial engine needs one infeed to each feeder, but the sources at "
            f"{first} and {second} are joined. If both are substations, open the tie between them. "
            "If one is a generator, leave it out, since it would go dark with its feeder. "
            f"{_TO_OPEN}"
        )


def _depth_first_places(parent: IntArray, size: IntArray) -> IntArray:
    places, next_free = [0], [1]
    for above, width in zip(parent[1:].tolist(), size[1:].tolist(), strict=True):
        places.append(next_free[above])
        next_free.append(next_free[above] + 1)
        next_free[above] += width
    return np.array(places)


def _refuse_loops(grid: Grid, closes_loop: BoolArray) -> None:
    if closes_loop.any():
        names = grid.circuits.name[closes_loop[: len(grid.circuits)]]
        raise InputError(
            f"{grid.name}: the radial engine needs one path to each bus, but line {listing(names)} "
            'closes a loop or joins two infeeds. Open each loop, or set supply.engine = "islands". '
            f"{_TO_OPEN}"
        )
