"""A climate made of the user's own footprints, each of which recurs once in the catalogue's span.

Footprints have no clock, so they borrow the season, heading and durations fitted to Britain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import GustCells
from galegrid.storms.climate.parameters import Timing
from galegrid.storms.field import Storm


@dataclass(frozen=True)
class Catalogue:
    footprints: tuple[Storm, ...]
    """Fields of one step, the worst first."""
    years: float
    timing: Timing
    middle: tuple[float, float]

    @property
    def storms_a_year(self) -> float:
        return len(self.footprints) / self.years

    def over(self, cells: GustCells) -> "_Footprints":
        return _Footprints(
            np.array([_peaks(storm, cells) for storm in self.footprints]), self.years
        )


@dataclass(frozen=True)
class _Footprints:
    peak_ms: FloatArray
    years: float

    def __call__(self, rarity: FloatArray, heading_deg: FloatArray, draws: Draws) -> FloatArray:
        rank: IntArray = np.minimum(rarity * self.years, len(self.peak_ms) - 1).astype(int)
        return self.peak_ms[rank]


def worst_first(footprints: Sequence[Storm], cells: GustCells) -> tuple[Storm, ...]:
    """By a high power of the gust, as damage goes. The order bears only on sampling's speed."""
    return tuple(sorted(footprints, key=lambda storm: -np.mean(_peaks(storm, cells) ** 8)))


def _peaks(storm: Storm, cells: GustCells) -> FloatArray:
    peak_ms: FloatArray = storm.field.at(cells.lon, cells.lat, 0).gust_ms[0].astype(float)
    if lacking := np.isnan(peak_ms).sum():
        raise InputError(
            f"{storm.name} has no gust for {lacking:,} of the grid's {len(peak_ms):,} cells. Give "
            "a footprint that covers all the land that the grid stands on or may grow on."
        )
    return peak_ms
