"""Estimates from weighted years.

On one grid, the error of a mean is that of a stratified sample. On grown grids, each grid meets
years of its own and gives one estimate. Those are independent, so their scatter holds the spread
between grids as well as the luck of the storms.

Losses are rare and lopsided. A sample that has missed a bad year is too low, and looks too sure of
it as well, so the upper end of an interval also allows for years that were not seen.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.results.estimates import Z95, Estimate, from_error, mean_of
from galegrid.storms.climate.sampling import Strata

UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)

_UNSEEN = -math.log(0.025)
"""What never came in a sample may be due this many times, as a 95% interval ends."""


@dataclass(frozen=True)
class WeightedYears:
    """Years in order: the first grid's, then as many of the second's, and so on.

    Each grid has met every band.
    """

    bands: Strata
    band: IntArray
    grids: int = 1

    @cached_property
    def weights(self) -> FloatArray:
        """What each year counts for in a mean."""
        blocks = self.band.reshape(self.grids, -1)
        return np.concatenate([self.bands.weights(block) for block in blocks]) / self.grids

    def by_grid(self, values: FloatArray) -> FloatArray:
        """Each grid's own yearly mean."""
        return np.asarray((self.grids * self.weights * values).reshape(self.grids, -1).sum(axis=1))

    def mean(self, values: FloatArray, unseen: float = 1.0) -> Estimate:
        """Of something never negative. If every year had none, the error is unknown, and the
        interval reaches what a year with `unseen` of it would add at the highest chance left."""
        if not values.any():
            return Estimate(0.0, math.nan, 0.0, min(_UNSEEN * self.weights.max(), 1.0) * unseen)
        plain, sway = self.signed_mean(values), self._sway(values)
        if math.isnan(plain.se):
            return plain
        reach = plain.high - plain.mean
        low, high = plain.mean - max(reach, sway), plain.mean + math.hypot(reach, _UNSEEN * sway)
        return Estimate(plain.mean, plain.se or sway, max(low, 0.0), high)

    def signed_mean(self, values: FloatArray) -> Estimate:
        """With Student's even interval, as suits a difference between paired years."""
        over_years = self._stratified(values)
        if self.grids == 1:
            return over_years
        # A few grids can agree by chance far better than their years allow.
        return max(mean_of(self.by_grid(values)), over_years, key=lambda e: e.high - e.low)

    def chance(self, happened: BoolArray) -> Estimate:
        """Of a year in which it happens. Near certainty, the other years are the rare ones."""
        if self.weights @ happened <= 0.5:
            hit = self.mean(happened.astype(float))
            return replace(hit, high=float(np.minimum(hit.high, 1)))
        miss = self.mean((~happened).astype(float))
        return Estimate(1 - miss.mean, miss.se, float(np.maximum(1 - miss.high, 0)), 1 - miss.low)

    def return_level(self, values: FloatArray, years: float) -> Estimate:
        """What is passed once in so many years, between the levels for which that chance is one
        end or the other of its interval. NaN stands for what lies beyond the years simulated."""
        levels = np.unique(np.append(values, 0))
        passed = cache(lambda rank: self.chance(values > levels[rank]))

        def level(part: str) -> float:
            ranks = range(len(levels))
            rank = bisect_left(ranks, True, key=lambda n: getattr(passed(n), part) <= 1 / years)
            return float(np.append(levels, math.nan)[rank])

        middle, low, high = level("mean"), level("low"), level("high")
        if self.weights[values >= middle].min() > 1 / years and middle == levels[-1]:
            return UNKNOWN
        return Estimate(middle, (high - low) / (2 * Z95), low, high)

    @cached_property
    def _counts(self) -> IntArray:
        return np.bincount(self.band)

    def _swings(self, values: FloatArray) -> FloatArray:
        """How far each year moves the mean, against the average year of its band."""
        return self.weights * (values - (np.bincount(self.band, values) / self._counts)[self.band])

    def _stratified(self, values: FloatArray) -> Estimate:
        counts = self._counts
        if counts.min() < 2:
            return mean_of(len(values) * self.weights * values)
        parts = np.bincount(self.band, self._swings(values) ** 2) * counts / (counts - 1)
        # Welch and Satterthwaite: an error that rests on one band has only that band's freedom.
        freedom = parts.sum() ** 2 / (parts**2 / (counts - 1)).sum() if parts.any() else len(values)
        return from_error(float(self.weights @ values), math.sqrt(parts.sum()), freedom + 1)

    def _sway(self, values: FloatArray) -> float:
        """The most that one more year might add: as much as any has moved the mean, or the mildest
        losing band's usual loss, were it to come in the next milder band."""
        mildest = self.band[values > 0].min()
        usual = values[(values > 0) & (self.band == mildest)].mean()
        milder = self.weights[self.band == mildest - 1].max(initial=0)
        return float(max(np.abs(self._swings(values)).max(), milder * usual))
