"""Estimates and intervals from a stratified sample of years.

Years fall into strata by the rarity of their worst storm, and the rare strata are oversampled (see
`storms/climate/sampling.py`). A year from a stratum with probability p and n sampled years has the
weight w = p / n. For a metric x, the usual stratified estimator is

    mean = Σ w x
    variance = Σ over strata of n / (n − 1) × Σ (w (x − the stratum's mean of x))²

with Student's interval, whose degrees of freedom come from the Welch–Satterthwaite equation.

With several grown grids, each meets years of its own and gives an independent estimate. The scatter
of those estimates covers the differences between grids as well as the randomness of the storms. The
wider of that interval and the stratified one is used.

Losses are rare and skewed. A sample that has missed a bad year is too low, and has too small a
variance as well. So for a metric that is never negative, the interval is widened:

    low = mean − max(reach, s), but not below zero
    high = mean + √(reach² + (3.69 s)²)

Here reach is the half-width of Student's interval, and s is the most that one more year might move
the mean. 3.69 is the upper end of the 95% interval for a Poisson count when none was seen.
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

_POISSON_BOUND = -math.log(0.025)
"""An event that a sample never saw may still be expected up to this many times in it."""


@dataclass(frozen=True)
class WeightedYears:
    """A stratified sample of years, with the estimators for any value measured in each of them.

    The years are in order: all the first grid's, then as many of the second's, and so on. Each grid
    must have met every stratum.

    Attributes:
        strata: The strata, with their true probabilities.
        stratum: The stratum of each year.
        grids: How many grids the years are shared among.
    """

    strata: Strata
    stratum: IntArray
    grids: int = 1

    @cached_property
    def weights(self) -> FloatArray:
        """Each year's weight in a mean. The weights sum to 1."""
        blocks = self.stratum.reshape(self.grids, -1)
        return np.concatenate([self.strata.weights(block) for block in blocks]) / self.grids

    def by_grid(self, values: FloatArray) -> FloatArray:
        """Return each grid's own yearly mean."""
        return np.asarray((self.grids * self.weights * values).reshape(self.grids, -1).sum(axis=1))

    def mean(self, values: FloatArray, unseen: float = 1.0) -> Estimate:
        """Estimate the yearly mean of something that is never negative, with a skewed interval.

        If it was zero in every year, the standard error is NaN and the interval is only an upper
        bound: the highest yearly probability that the sample allows, times `unseen`, which is the
        value assumed for a year that is not zero.
        """
        if not values.any():
            highest_chance = min(_POISSON_BOUND * self.weights.max(), 1.0)
            return Estimate(0.0, math.nan, 0.0, highest_chance * unseen)
        plain, shift = self.signed_mean(values), self._largest_shift(values)
        if math.isnan(plain.se):
            return plain
        reach = plain.high - plain.mean
        low = max(plain.mean - max(reach, shift), 0.0)
        high = plain.mean + math.hypot(reach, _POISSON_BOUND * shift)
        return Estimate(plain.mean, plain.se or shift, low, high)

    def signed_mean(self, values: FloatArray) -> Estimate:
        """Estimate a yearly mean with a symmetric interval, as suits a paired difference."""
        over_years = self._stratified_mean(values)
        if self.grids == 1:
            return over_years
        # A few grids can agree by chance far better than their years allow.
        return max(mean_of(self.by_grid(values)), over_years, key=lambda e: e.high - e.low)

    def chance(self, happened: BoolArray) -> Estimate:
        """Estimate the probability of a year in which something happens.

        Above one half, the years without it are the rare ones, so the interval is built on those.
        """
        if self.weights @ happened <= 0.5:
            hit = self.mean(happened.astype(float))
            return replace(hit, high=float(np.minimum(hit.high, 1)))
        miss = self.mean((~happened).astype(float))
        return Estimate(1 - miss.mean, miss.se, float(np.maximum(1 - miss.high, 0)), 1 - miss.low)

    def return_level(self, values: FloatArray, years: float) -> Estimate:
        """Estimate the level that a year exceeds with a probability of 1 / `years`.

        The interval inverts that of the exceedance probability: its ends are the lowest levels at
        which the low and the high end of that probability fall to 1 / `years`. A level that lies
        beyond the simulated years is NaN.
        """
        levels = np.unique(np.append(values, 0))
        exceeds = cache(lambda rank: self.chance(values > levels[rank]))

        def level(part: str) -> float:
            ranks = range(len(levels))
            rank = bisect_left(ranks, True, key=lambda n: getattr(exceeds(n), part) <= 1 / years)
            return float(np.append(levels, math.nan)[rank])

        middle, low, high = level("mean"), level("low"), level("high")
        if self.weights[values >= middle].min() > 1 / years and middle == levels[-1]:
            return UNKNOWN
        return Estimate(middle, (high - low) / (2 * Z95), low, high)

    @cached_property
    def _counts(self) -> IntArray:
        return np.bincount(self.stratum)

    def _influences(self, values: FloatArray) -> FloatArray:
        """Return how far each year moves the mean, compared with an average year of its stratum."""
        stratum_means = np.bincount(self.stratum, values) / self._counts
        return self.weights * (values - stratum_means[self.stratum])

    def _stratified_mean(self, values: FloatArray) -> Estimate:
        counts = self._counts
        if counts.min() < 2:
            return mean_of(len(values) * self.weights * values)
        parts = np.bincount(self.stratum, self._influences(values) ** 2) * counts / (counts - 1)
        # Welch–Satterthwaite: a variance that comes from one stratum has its degrees of freedom.
        freedom = parts.sum() ** 2 / (parts**2 / (counts - 1)).sum() if parts.any() else len(values)
        return from_error(float(self.weights @ values), math.sqrt(parts.sum()), freedom + 1)

    def _largest_shift(self, values: FloatArray) -> float:
        """Return the most that one more year might move the mean.

        That is the largest influence of any simulated year or, if it is more, the usual loss of the
        mildest stratum that had one, at the weight of a year in the next milder stratum.
        """
        mildest = self.stratum[values > 0].min()
        usual = values[(values > 0) & (self.stratum == mildest)].mean()
        milder = self.weights[self.stratum == mildest - 1].max(initial=0)
        return float(max(np.abs(self._influences(values)).max(), milder * usual))
