"""Redundancy: a second corridor beside a first, with the same circuits on towers of its own."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from galegrid.networks.columns import append_rows
from galegrid.networks.grid import Grid, Spans


def with_parallel_corridors(grid: Grid, corridors: Iterable[int]) -> Grid:
    """The grid with a copy of each numbered corridor, appended in the order given.

    Old circuits, corridors and spans keep their numbers and names, and so their random draws.
    """
    originals = pd.Index(list(corridors), dtype=int).unique()
    if originals.empty:
        return grid
    added = grid.corridors.iloc[originals]
    added = added.assign(name=_fresh(added.name, grid.corridors.name))

    place = originals.get_indexer(grid.circuits.corridor)
    copies = grid.circuits.assign(corridor=place)[place >= 0].sort_values("corridor", kind="stable")
    copies.index = len(grid.circuits) + np.arange(len(copies))
    copies["name"] = copies["line"] = _fresh(copies.name, grid.circuits.name)
    net = deepcopy(grid.net)
    for element, rows in copies.groupby("element"):
        names = rows.name.to_numpy()
        corridor = added.name.to_numpy()[rows.corridor]
        branches = net[element].loc[rows.element_index]
        branches = branches.assign(name=names, line=names, corridor=corridor, circuit=rows.index)
        copies.loc[rows.index, "element_index"] = append_rows(net, element, branches)
    copies["corridor"] += len(grid.corridors)

    return replace(
        grid,
        net=net,
        circuits=pd.concat([grid.circuits, copies], ignore_index=True),
        corridors=pd.concat([grid.corridors, added], ignore_index=True),
        spans=_with_copies(grid.spans, originals, len(grid.corridors)),
    )


def _fresh(names: Iterable[str], existing: Iterable[str]) -> list[str]:
    taken, fresh = set(existing), []
    for name in names:
        while name in taken:
            name += " (parallel)"
        taken.add(name)
        fresh.append(name)
    return fresh


def _with_copies(spans: Spans, originals: pd.Index, first_copy: int) -> Spans:
    place = originals.get_indexer(spans.corridor)
    copied = np.flatnonzero(place >= 0)
    copied = copied[np.argsort(place[copied], kind="stable")]
    rows = np.concatenate([np.arange(len(place)), copied])
    corridor = np.concatenate([spans.corridor, first_copy + place[copied]])
    return Spans(spans.lon[rows], spans.lat[rows], spans.length_km[rows], corridor)
