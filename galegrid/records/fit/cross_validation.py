"""Blocked k-fold cross-validation of a fitted curve, with jackknife intervals.

The events, in order of time, are cut into at most 20 blocks, the folds. Neighbours in time are
alike, so random folds would flatter the curve. It is fitted again without each fold in turn, and
those fits serve twice. Each predicts the fold that it never saw, which gives the out-of-sample
scores. Their spread gives the jackknife standard error, and Student's t makes that an interval.

With a dozen storms, the bootstrap's "95%" intervals would miss the truth twice as often as these.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.results.estimates import jackknife_se, student_95

Curve = TypeVar("Curve", bound=Callable[[FloatArray], FloatArray])

_FOLDS = 20
_CEILING = 1e100
"""A wild curve is cut off here, so that its square is finite."""


@dataclass(frozen=True)
class CurveScores:
    """How well a curve fits its data, and how well it predicts data that it has not seen.

    Attributes:
        r2: The in-sample R².
        r2_left_out: The out-of-sample R². Below zero, the data's mean predicts better.
        error_left_out: The out-of-sample mean absolute error.
    """

    r2: float
    r2_left_out: float
    error_left_out: float


@dataclass(frozen=True, eq=False)
class CrossValidatedFit(Generic[Curve]):
    """A fitted curve, with the refits that show how far to trust it.

    Attributes:
        curve: The curve fitted to all the data.
        fold_fits: For each fold, the curve fitted without it.
        scores: The in-sample and out-of-sample scores.
        x_range: The least and the greatest x in the data.
    """

    curve: Curve
    fold_fits: list[Curve]
    scores: CurveScores
    x_range: tuple[float, float]

    @classmethod
    def fit(
        cls, fit_curve: Callable[[FloatArray, FloatArray], Curve], x: FloatArray, y: FloatArray
    ) -> Self:
        """Call `fit_curve` on all the points, which are in order of time, and without each fold."""
        folds, curve = split_folds(len(x)), fit_curve(x, y)
        fold_fits = [fit_curve(np.delete(x, fold), np.delete(y, fold)) for fold in folds]
        by_fold = [refit(x[fold]) for refit, fold in zip(fold_fits, folds, strict=True)]
        predicted = np.minimum(np.concatenate(by_fold), _CEILING)
        error = float(np.abs(y - predicted).mean())
        scores = CurveScores(r_squared(y, curve(x)), r_squared(y, predicted), error)
        return cls(curve, fold_fits, scores, (x.min(), x.max()))

    def confidence_band(self, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the curve at x and the ends of its 95% interval, which is symmetric in ln y."""
        values = np.array([curve(x) for curve in (self.curve, *self.fold_fits)])
        half_width = half_width_95(np.log(values[1:].clip(1 / _CEILING, _CEILING)))
        factor = np.exp(np.minimum(half_width, np.log(_CEILING)))
        y = np.minimum(values[0], _CEILING)
        return y, y / factor, y * factor


def split_folds(size: int) -> list[IntArray]:
    """Return the row numbers of each fold, a block of consecutive rows."""
    return np.array_split(np.arange(size), min(_FOLDS, size))


def half_width_95(left_out: FloatArray) -> FloatArray:
    """Return half the width of the 95% jackknife interval, given a row of values for each refit."""
    # The fitted slope takes one more degree of freedom than a mean would.
    return student_95(len(left_out) - 1) * jackknife_se(left_out)


def r_squared(actual: FloatArray, fitted: FloatArray, weights: FloatArray | None = None) -> float:
    """Return the coefficient of determination, or NaN if the actual values do not vary."""
    variance = np.average(np.square(actual - np.average(actual, weights=weights)), weights=weights)
    error = np.average(np.square(actual - fitted), weights=weights)
    return float(1 - error / variance) if variance else np.nan
