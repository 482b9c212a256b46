"""Wang's two curves for a weather zone: weather to outages, and outages to hours."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from scipy import optimize, special

from galegrid.arrays import FloatArray

_STEEPEST = 30.0
"""The most by which ln(outages) may change across the data; a lone busy event asks for infinity."""


@dataclass(frozen=True)
class OutageCountCurve:
    """outages = a e^(b x), for an event whose gust or rainfall is x."""

    a: float
    b: float

    def __call__(self, intensity: FloatArray) -> FloatArray:
        return np.asarray(self.a * np.exp(np.minimum(self.b * intensity, 600)))

    @classmethod
    def fit(cls, intensity: FloatArray, outages: FloatArray) -> Self:
        """By Poisson likelihood.

        That keeps events with no outages, which a line through the logarithms cannot, and is not
        ruled by the single largest event, as least squares is. The best slope is the one at which
        the curve and the data agree on the mean intensity of an outage.
        """
        total, span = outages.sum(), np.ptp(intensity)
        if total == 0 or span == 0:
            return cls(float(outages.mean()), 0.0)
        offsets = intensity - outages @ intensity / total

        def gap(b: float) -> float:
            return float(special.softmax(b * offsets) @ offsets)

        limit = float(min(_STEEPEST / span, 500 / np.abs(intensity).max()))
        if gap(-limit) < 0 < gap(limit):
            b = optimize.brentq(gap, -limit, limit)
        else:
            b = limit if gap(limit) <= 0 else -limit
        return cls(float(total * np.exp(-special.logsumexp(b * intensity))), float(b))


@dataclass(frozen=True)
class RestorationTimeCurve:
    """hours = c − a1 e^(−b1 n) − a2 e^(−b2 n), for an event of n outages."""

    c: float
    a1: float
    b1: float
    a2: float
    b2: float

    def __call__(self, outages: FloatArray) -> FloatArray:
        short = self.a1 * np.exp(-self.b1 * outages) + self.a2 * np.exp(-self.b2 * outages)
        return np.asarray(self.c - short)

    @classmethod
    def fit(cls, outages: FloatArray, hours: FloatArray) -> Self:
        """By least squares, held positive and rising.

        Given the two rates the rest is linear, so only the rates are searched: on a coarse grid,
        because the sum of squares has several valleys, and then finely.
        """
        sizes, which, counts = np.unique(outages, return_inverse=True, return_counts=True)
        weights = np.sqrt(counts)
        target = np.bincount(which, hours) / weights

        def solve(log_rates: FloatArray) -> tuple[FloatArray, FloatArray]:
            rises = -np.expm1(-np.outer(sizes, np.exp(log_rates)))
            terms = np.column_stack([weights, weights[:, None] * rises])
            amounts = optimize.nnls(terms, target, maxiter=100)[0]
            return amounts, terms @ amounts - target

        slowest, fastest = np.log(0.1 / sizes[-1]), np.log(2.0)
        pairs = np.array(list(combinations(np.linspace(slowest, fastest, 9)[1:-1], 2)))
        start = min(pairs, key=lambda pair: float(np.square(solve(pair)[1]).sum()))
        found = optimize.minimize(
            lambda pair: np.square(solve(pair)[1]).sum() / (target @ target + 1e-300),
            start,
            method="Nelder-Mead",
            bounds=[(slowest, fastest)] * 2,
            options={"xatol": 0.01, "fatol": 1e-8},
        )
        log_rates = np.sort(found.x)
        (least, a1, a2), (b1, b2) = solve(log_rates)[0], np.exp(log_rates)
        return cls(*map(float, (least + a1 + a2, a1, b1, a2, b2)))
