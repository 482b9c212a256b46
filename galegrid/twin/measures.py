"""A grid with its adaptation measures in place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.errors import InputError, closest
from galegrid.networks.grid import Grid
from galegrid.twin.section import MeasuresSection


@dataclass(frozen=True)
class AdaptedGrid:
    """The arrays have an entry for each corridor of this grid, parallel copies included."""

    grid: Grid
    route: IntArray
    """The corridor whose sites it shares: itself, or the one beside which it was built."""
    shift_ms: FloatArray
    responsive: BoolArray
    underground: BoolArray


def apply_measures(grid: Grid, measures: MeasuresSection) -> AdaptedGrid:
    """A parallel corridor is built as its original was, and shares its other measures."""
    from galegrid.networks.parallel import with_parallel_corridors

    def marked(measure: str) -> BoolArray:
        return _marked(grid, getattr(measures, measure), f"measures.{measure}")

    doubled = np.flatnonzero(marked("redundant"))
    route = np.append(np.arange(len(grid.corridors)), doubled)
    return AdaptedGrid(
        grid=with_parallel_corridors(grid, doubled),
        route=route,
        shift_ms=marked("robust")[route] * measures.robust_shift_ms,
        responsive=marked("responsive")[route],
        underground=marked("underground")[route],
    )


def _marked(grid: Grid, names: Sequence[str], key: str) -> BoolArray:
    known = pd.Index(grid.corridors["name"])
    for name in names:
        if name not in known:
            raise InputError(f'{key}: the grid has no corridor "{name}"{closest(name, known)}.')
    return np.asarray(known.isin(names))
