"""Stratified sampling of years, so that severe years are simulated more often than they occur.

Most years lose no load, and plain Monte Carlo would spend most of its trials on them. Instead, each
year is placed by its *exceedance*: the share of all years whose worst storm is worse than its own.
The exceedance is uniform between 0 and 1, and that range is cut into strata, each 2.5 times rarer
than the last:

    exceedance   1 ──────────── 0.4 ────── 0.16 ─── 0.064 ─ … ─ 0
    probability        60%            24%       9.6%

Trials take the strata in turn, and each stratum is weighted by its true probability. Only the worst
storm is chosen in this way. The others are drawn from the climate given that one, and the whole
year is then simulated. Any figure of a year is therefore estimated without bias, however its storms
interact.
"""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws


@dataclass(frozen=True)
class Strata:
    """A division of years into strata, by how rare their worst storm is."""

    edges: tuple[float, ...]
    """The exceedance at the edges of the strata, falling from 1 to 0."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def chances(self) -> FloatArray:
        """The probability that a year falls in each stratum."""
        return -np.diff(self.edges)

    def draw(self, seed: int, trial: int) -> tuple[int, float]:
        """Return a trial's stratum, and an exceedance drawn uniformly within it.

        The first trial takes a random stratum, so that even part of a round is a fair sample.
        """
        first = int(len(self) * Draws(seed, 0).uniform("first band", 0))
        stratum = (trial + first) % len(self)
        common, rare = self.edges[stratum : stratum + 2]
        return stratum, rare + (common - rare) * Draws(seed, trial).uniform("worst storm", 0)

    def weights(self, stratum: IntArray) -> FloatArray:
        """Return each trial's weight in a mean, given each trial's stratum."""
        counts = np.bincount(stratum, minlength=len(self))
        expected = counts if counts.all() else len(stratum) / len(self)
        return np.asarray((self.chances / expected)[stratum])


STRATA = {
    "plain": Strata((1.0, 0.0)),
    "weighted": Strata((*(0.4**stratum for stratum in range(10)), 0.0)),
}
