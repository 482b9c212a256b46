"""A climate that is made of the user's own footprints.

Each footprint recurs, on average, once in the number of years that the catalogue stands for. With
the footprints ranked from the worst, a storm of rarity r (see `year`) is the one of rank
⌊r × years⌋. Footprints have no timing, so they borrow the season, heading and durations that were
fitted to Great Britain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import GustCells
from galegrid.storms.climate.parameters import StormTiming
from galegrid.storms.climate.year import FootprintSampler
from galegrid.storms.field import Storm


@dataclass(frozen=True)
class Catalogue:
    """A `StormSource` that draws its storms from a fixed set of footprints.

    Attributes:
        footprints: Storms of one step each, the worst first.
        years: How many years the catalogue stands for.
        timing: When storms come and how they move.
        middle: The longitude and latitude of the middle of the grid.
    """

    footprints: tuple[Storm, ...]
    years: float
    timing: StormTiming
    middle: tuple[float, float]

    @property
    def storms_a_year(self) -> float:
        """The mean number of storms in a year."""
        return len(self.footprints) / self.years

    def footprint_sampler(self, cells: GustCells) -> FootprintSampler:
        """Return the function that picks storms' footprints over these cells."""
        peak_ms = np.array([_peaks(storm, cells) for storm in self.footprints])

        def sample(rarity: FloatArray, heading_deg: FloatArray, draws: Draws) -> FloatArray:
            rank: IntArray = np.minimum(rarity * self.years, len(peak_ms) - 1).astype(int)
            return peak_ms[rank]

        return sample


def sort_worst_first(footprints: Sequence[Storm], cells: GustCells) -> tuple[Storm, ...]:
    """Sort footprints by the mean 8th power of their gusts, which is a rough guide to damage.

    The order affects only how fast stratified sampling converges, and not what it converges to.
    """
    return tuple(sorted(footprints, key=lambda storm: -np.mean(_peaks(storm, cells) ** 8)))


def _peaks(storm: Storm, cells: GustCells) -> FloatArray:
    peak_ms: FloatArray = storm.field.at(cells.lon, cells.lat, 0).gust_ms[0].astype(float)
    if lacking := np.isnan(peak_ms).sum():
        raise InputError(
            f"{storm.name} has no gust for {lacking:,} of the grid's {len(peak_ms):,} cells. Give "
            "a footprint that covers all the land that the grid stands on or may grow on."
        )
    return peak_ms
