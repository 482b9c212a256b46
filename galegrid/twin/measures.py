"""Applying a study's adaptation measures to its grid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.errors import InputError, closest_hint
from galegrid.networks.grid import Grid
from galegrid.twin.section import MeasuresSection


@dataclass(frozen=True)
class AdaptedGrid:
    """A grid with its measures in place. Each array has an entry for each of its corridors.

    Attributes:
        grid: The grid, with a parallel copy added for each redundant corridor.
        route: The corridor whose sites it uses: itself, or the original of a parallel copy.
        shift_ms: How far its fragility curves are moved towards higher gusts.
        responsive: Whether its repairs take their calm-weather time.
        underground: Whether it is buried.
    """

    grid: Grid
    route: IntArray
    shift_ms: FloatArray
    responsive: BoolArray
    underground: BoolArray


def apply_measures(grid: Grid, measures: MeasuresSection) -> AdaptedGrid:
    """Return the adapted grid. A parallel copy is built like its original, with its measures."""
    from galegrid.networks.parallel import with_parallel_corridors

    def has_measure(measure: str) -> BoolArray:
        names, known = getattr(measures, measure), pd.Index(grid.corridors["name"])
        for name in names:
            if name not in known:
                hint = closest_hint(name, known)
                raise InputError(f'measures.{measure}: the grid has no corridor "{name}"{hint}.')
        return np.asarray(known.isin(names))

    doubled = np.flatnonzero(has_measure("redundant"))
    route = np.append(np.arange(len(grid.corridors)), doubled)
    return AdaptedGrid(
        grid=with_parallel_corridors(grid, doubled),
        route=route,
        shift_ms=has_measure("robust")[route] * measures.robust_shift_ms,
        responsive=has_measure("responsive")[route],
        underground=has_measure("underground")[route],
    )
