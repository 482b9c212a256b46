"""Estimates from weighted years.

On one grid, the error of a mean is that of a stratified sample. On grown grids, each grid meets
years of its own and gives one estimate. Those are independent, so their scatter holds the spread
between grids as well as the luck of the storms.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.results.estimates import Z95, Estimate, from_error, mean_of
from galegrid.storms.climate.sampling import Bands

_UNSEEN = -math.log(0.025)
"""An event that never came in n tries has a chance below this over n, as a 95% interval ends."""


@dataclass(frozen=True)
class Sample:
    """Years in order: the first grid's, then as many of the second's, and so on."""

    bands: Bands
    band: IntArray
    grids: int = 1

    @cached_property
    def weights(self) -> FloatArray:
        """What each year counts for in a mean."""
        blocks = self.band.reshape(self.grids, -1)
        return np.concatenate([self.bands.weights(block) for block in blocks]) / self.grids

    @property
    def unseen_chance(self) -> float:
        """The most that the yearly chance of something can be, if no year had it."""
        counts = np.bincount(self.band, minlength=len(self.bands))
        if not counts.all():
            return 1.0
        return min(_UNSEEN * float((self.bands.chances / counts).max()), 1.0)

    def by_grid(self, values: FloatArray) -> FloatArray:
        """Each grid's own yearly mean."""
        return np.asarray((self.grids * self.weights * values).reshape(self.grids, -1).sum(axis=1))

    def mean(self, values: FloatArray, unseen: float = 1.0) -> Estimate:
        """Of something never negative. If every year had none, the error is unknown, and the
        interval reaches what a year with `unseen` of it would add at the highest chance left."""
        if not values.any():
            return Estimate(0.0, math.nan, 0.0, self.unseen_chance * unseen)
        if self.grids > 1:
            return mean_of(self.by_grid(values), least=0)
        counts = np.bincount(self.band, minlength=len(self.bands))
        if counts.min() < 2:
            return mean_of(len(values) * self.weights * values, least=0)
        deviations = values - (np.bincount(self.band, values) / counts)[self.band]
        parts = np.bincount(self.band, (self.weights * deviations) ** 2) * counts / (counts - 1)
        # Welch and Satterthwaite: an error that rests on one band has only that band's freedom.
        freedom = parts.sum() ** 2 / (parts**2 / (counts - 1)).sum() if parts.any() else len(values)
        return from_error(float(self.weights @ values), math.sqrt(parts.sum()), freedom + 1, 0)

    def return_level(self, values: FloatArray, years: float) -> Estimate:
        """What is passed once in so many years, with Woodruff's interval.

        NaN stands for whatever lies beyond the years simulated.
        """
        order = np.argsort(-values, kind="stable")
        chance_above = np.cumsum(self.weights[order])

        def level(chance: float) -> float:
            rank = int(np.searchsorted(chance_above, chance, side="right"))
            return math.nan if rank == 0 else float(np.append(values[order], 0)[rank])

        middle = level(1 / years)
        if math.isnan(middle):
            return Estimate(math.nan, math.nan, math.nan, math.nan)
        # The year at the level counts too, since it may be the one that weighs most.
        passed = self.mean(((values >= middle) & (values > 0)).astype(float))
        reach = passed.high - passed.mean
        low, high = level(1 / years + reach), level(1 / years - reach)
        return Estimate(middle, (high - low) / (2 * Z95), low, high)
