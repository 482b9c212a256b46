"""How far to trust a fitted curve: its error on events it never saw, and its resampled twins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws

Curve = TypeVar("Curve", bound=Callable[[FloatArray], FloatArray])
Fitter = Callable[[FloatArray, FloatArray], Curve]

FOLDS = 20
RESAMPLES = 200


@dataclass(frozen=True)
class Scores:
    r2: float
    r2_left_out: float
    """Below zero, the curve predicts new events worse than their mean does."""
    error_left_out: float
    """The mean absolute error."""


def scores(fit: Fitter[Curve], x: FloatArray, y: FloatArray) -> Scores:
    """Events come in order of time, and each of twenty runs of them is left out in turn."""
    unseen = np.empty(len(x))
    for fold in np.array_split(np.arange(len(x)), min(FOLDS, len(x))):
        unseen[fold] = fit(np.delete(x, fold), np.delete(y, fold))(x[fold])
    unseen = np.minimum(unseen, 1e100)  # So that its square is finite.
    return Scores(
        r_squared(y, fit(x, y)(x)), r_squared(y, unseen), float(np.abs(y - unseen).mean())
    )


def r_squared(
    observed: FloatArray, predicted: FloatArray, weights: FloatArray | None = None
) -> float:
    """NaN if the observations do not vary."""
    spread, error = (
        np.average(np.square(observed - guess), weights=weights)
        for guess in (np.average(observed, weights=weights), predicted)
    )
    return float(1 - error / spread) if spread else np.nan


def resamples(size: int, purpose: str) -> Iterator[IntArray]:
    """Bootstrap picks of rows. They are the same in every run."""
    generator = Draws(0, 0).generator(purpose)
    return (generator.integers(size, size=size) for _ in range(RESAMPLES))


def interval(values: FloatArray) -> FloatArray:
    """The middle 95% of resampled values, along the first axis."""
    return np.quantile(values, [0.025, 0.975], axis=0)
