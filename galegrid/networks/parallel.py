"""Add redundancy to a grid by duplicating corridors, each copy on towers of its own."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from galegrid.networks.columns import append_rows
from galegrid.networks.grid import Grid, Spans


def with_parallel_corridors(grid: Grid, corridors: Iterable[int]) -> Grid:
    """Return the grid with a copy of each numbered corridor, appended in the order given.

    Existing circuits, corridors and spans keep their numbers and names, and so their random draws.
    """
    originals = pd.Index(list(corridors), dtype=int).unique()
    if originals.empty:
        return grid
    added = grid.corridors.iloc[originals]
    added = added.assign(name=_copy_names(added.name, grid.corridors.name))

    # Until the end, `copies.corridor` counts among the added corridors only.
    copies = grid.circuits.assign(corridor=originals.get_indexer(grid.circuits.corridor))
    copies = copies[copies.corridor >= 0].sort_values("corridor", kind="stable")
    copies.index = len(grid.circuits) + np.arange(len(copies))
    copies["name"] = copies["line"] = _copy_names(copies.name, grid.circuits.name)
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
        spans=_with_copied_spans(grid.spans, originals, len(grid.corridors)),
    )


def _copy_names(names: Iterable[str], existing: Iterable[str]) -> list[str]:
    """Append " (parallel)" to each name until it is unique."""
    taken, new_names = set(existing), []
    for name in names:
        while name in taken:
            name += " (parallel)"
        taken.add(name)
        new_names.append(name)
    return new_names


def _with_copied_spans(spans: Spans, originals: pd.Index, first_copy: int) -> Spans:
    copy_number = originals.get_indexer(spans.corridor)
    copied = np.flatnonzero(copy_number >= 0)
    copied = copied[np.argsort(copy_number[copied], kind="stable")]
    rows = np.concatenate([np.arange(len(copy_number)), copied])
    corridor = np.concatenate([spans.corridor, first_copy + copy_number[copied]])
    return Spans(spans.lon[rows], spans.lat[rows], spans.length_km[rows], corridor)
