"""How far to trust a fit: fit it again without each part of its data in turn.

The same fits give its error on events that it never saw, and its intervals, by the jackknife. With
a dozen storms, the bootstrap's "95%" intervals would miss the truth twice as often as these do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.results.estimates import jackknife_se, student_95

Curve = TypeVar("Curve", bound=Callable[[FloatArray], FloatArray])

_FOLDS = 20
_VAST = 1e100
"""A wild curve is cut off here, so that its square is finite."""


@dataclass(frozen=True)
class Scores:
    r2: float
    r2_left_out: float
    """Below zero, the curve predicts new events worse than their mean does."""
    error_left_out: float
    """The mean absolute error."""


@dataclass(frozen=True, eq=False)
class CrossValidatedFit(Generic[Curve]):
    curve: Curve
    others: list[Curve]
    """Each is fitted without one of the folds."""
    scores: Scores
    span: tuple[float, float]
    """The least and the most x in the data."""

    @classmethod
    def fit(
        cls, fit: Callable[[FloatArray, FloatArray], Curve], x: FloatArray, y: FloatArray
    ) -> Self:
        parts = folds(len(x))
        curve, others = fit(x, y), [fit(np.delete(x, part), np.delete(y, part)) for part in parts]
        unseen = np.concatenate([one(x[part]) for one, part in zip(others, parts, strict=True)])
        unseen = np.minimum(unseen, _VAST)
        error = float(np.abs(y - unseen).mean())
        scores = Scores(r_squared(y, curve(x)), r_squared(y, unseen), error)
        return cls(curve, others, scores, (x.min(), x.max()))

    def band(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The curve and the ends of its 95% interval, which is even in the logarithm."""
        values = np.array([curve(x) for curve in (self.curve, *self.others)])
        reach = reach_95(np.log(values[1:].clip(1 / _VAST, _VAST)))
        times = np.exp(np.minimum(reach, np.log(_VAST)))
        y = np.minimum(values[0], _VAST)
        return y, y / times, y * times


def folds(size: int) -> list[IntArray]:
    """The rows, which come in order of time, cut into runs. Neighbours in time are alike."""
    return np.array_split(np.arange(size), min(_FOLDS, size))


def reach_95(left_out: FloatArray) -> FloatArray:
    """How far a 95% interval reaches on each side. A fitted slope takes a degree of freedom."""
    return student_95(len(left_out) - 1) * jackknife_se(left_out)


def r_squared(
    observed: FloatArray, predicted: FloatArray, weights: FloatArray | None = None
) -> float:
    """NaN if the observations do not vary."""
    spread, error = (
        np.average(np.square(observed - guess), weights=weights)
        for guess in (np.average(observed, weights=weights), predicted)
    )
    return float(1 - error / spread) if spread else np.nan
