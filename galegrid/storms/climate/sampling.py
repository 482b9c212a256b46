"""Severe years, sampled more often and weighted back.

Years fall into bands by how rare their worst storm is, each band 2.5 times rarer than the last.
Trials take the bands in turn, and a band counts for its true chance. Only the worst storm is
chosen: the others follow from the climate given that one, and the year is then simulated whole.
So any figure of a year, however its storms interact, is estimated without bias.
"""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws


@dataclass(frozen=True)
class Strata:
    edges: tuple[float, ...]
    """The share of years with a worse storm than each edge, falling from 1 to 0."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def chances(self) -> FloatArray:
        return -np.diff(self.edges)

    def draw(self, seed: int, trial: int) -> tuple[int, float]:
        """A trial's band, and the share of years with a worse storm than its worst.

        The turn starts at a random band, so that even a part of a turn is a fair sample.
        """
        band = (trial + int(len(self) * Draws(seed, 0).uniform("first band", 0))) % len(self)
        common, rare = self.edges[band : band + 2]
        return band, rare + (common - rare) * Draws(seed, trial).uniform("worst storm", 0)

    def weights(self, band: IntArray) -> FloatArray:
        """What each of these trials counts for in a mean."""
        counts = np.bincount(band, minlength=len(self))
        expected = counts if counts.all() else len(band) / len(self)
        weights: FloatArray = (self.chances / expected)[band]
        return weights


STRATA = {
    "plain": Strata((1.0, 0.0)),
    "weighted": Strata((*(0.4**band for band in range(10)), 0.0)),
}
