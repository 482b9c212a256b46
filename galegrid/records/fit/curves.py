"""The two curves of a weather zone, in the forms of Wang et al. (2026), and how each is fitted.

    fragility     outages = a e^(bx)                           x is the gust or the precipitation
    restoration   hours   = c − a₁ e^(−b₁n) − a₂ e^(−b₂n)      n is the number of outages

The paper does not say how it fits them. Here the first is a Poisson regression, and the second is
fitted by separable least squares (variable projection).
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy import optimize, special

from galegrid.arrays import FloatArray

_STEEPEST = 30.0
"""The most that ln(outages) may change over the data. One busy event would make it infinite."""


@dataclass(frozen=True)
class OutageCountCurve:
    """The expected outages, a e^(bx), in an event whose peak gust or total precipitation is x."""

    a: float
    b: float

    def __call__(self, intensity: FloatArray) -> FloatArray:
        return np.asarray(self.a * np.exp(np.minimum(self.b * intensity, 600)))

    @classmethod
    def fit(cls, intensity: FloatArray, outages: FloatArray) -> Self:
        """Fit the curve by Poisson maximum likelihood.

        That keeps events with no outages, which a line through the logarithms cannot, and is not
        dominated by the single largest event, as least squares is. The best slope b is the root of
        the score equation: the curve and the data agree on the mean intensity of an outage.
        """
        total, spread = outages.sum(), np.ptp(intensity)
        if total == 0 or spread == 0:
            return cls(float(outages.mean()), 0.0)
        offsets = intensity - outages @ intensity / total

        def score(b: float) -> float:
            return float(special.softmax(b * offsets) @ offsets)

        limit = float(min(_STEEPEST / spread, 500 / np.abs(intensity).max()))
        if score(-limit) < 0 < score(limit):
            b = optimize.brentq(score, -limit, limit)
        else:
            b = limit if score(limit) <= 0 else -limit
        return cls(float(total * np.exp(-special.logsumexp(b * intensity))), float(b))


@dataclass(frozen=True)
class RestorationTimeCurve:
    """The expected hours, c − a1 e^(−b1 n) − a2 e^(−b2 n), of an event of n outages."""

    c: float
    a1: float
    b1: float
    a2: float
    b2: float

    def __call__(self, outages: FloatArray) -> FloatArray:
        decay = self.a1 * np.exp(-self.b1 * outages) + self.a2 * np.exp(-self.b2 * outages)
        return np.asarray(self.c - decay)

    @classmethod
    def fit(cls, outages: FloatArray, hours: FloatArray) -> Self:
        """Fit the curve by least squares, constrained to be positive and rising.

        Given the two rates, the rest is a non-negative linear problem, so only the rates are
        searched. The sum of squares has several local minima, so a coarse grid finds the start
        for the Nelder–Mead search.
        """
        sizes, size_index, counts = np.unique(outages, return_inverse=True, return_counts=True)
        weights = np.sqrt(counts)
        target = np.bincount(size_index, hours) / weights

        def solve(log_rates: FloatArray) -> tuple[FloatArray, float]:
            """Return the best amplitudes at these rates, and their sum of squared residuals."""
            rises = -np.expm1(-np.outer(sizes, np.exp(log_rates)))
            terms = np.column_stack([weights, weights[:, None] * rises])
            amplitudes = optimize.nnls(terms, target, maxiter=100)[0]
            return amplitudes, np.square(terms @ amplitudes - target).sum()

        slowest, fastest = np.log(0.1 / sizes[-1]), np.log(2.0)
        pairs = np.array(list(combinations(np.linspace(slowest, fastest, 9)[1:-1], 2)))
        optimum = optimize.minimize(
            lambda pair: solve(pair)[1] / (target @ target + 1e-300),
            min(pairs, key=lambda pair: solve(pair)[1]),
            method="Nelder-Mead",
            bounds=[(slowest, fastest)] * 2,
            options={"xatol": 0.01, "fatol": 1e-8},
        )
        log_rates = np.sort(optimum.x)
        (at_zero, a1, a2), (b1, b2) = solve(log_rates)[0], np.exp(log_rates)
        return cls(*map(float, (at_zero + a1 + a2, a1, b1, a2, b2)))
