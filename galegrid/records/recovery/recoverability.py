"""Recoverability: the chance that supply is back by a given time (Rød et al. 2020, eq. 19)."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.records.recovery.covariates import Covariate
from galegrid.records.weibull_aft import AftFit, SurvivalData, recoverability

_MOST_ROWS = 2000
_MOST_LEVELS = 6


def recoverability_curves(
    fit: AftFit, sample: SurvivalData, covariates: Sequence[Covariate]
) -> pd.DataFrame:
    """The model's curve beside the observed one, then a curve for each value of each covariate.

    A curve sets one covariate in every row, leaves the others as they are, and averages the rows.
    """
    times = np.linspace(0, np.quantile(sample.durations, 0.95), 101)
    rows = slice(None, None, len(sample.durations) // _MOST_ROWS + 1)
    log_scale = fit.coefficients[0] + sample.design[rows] @ fit.coefficients[1:]

    def curve(shift: FloatArray | float) -> FloatArray:
        each = recoverability(times[:, None], log_scale + shift, fit.shape, fit.theta)
        return np.asarray(each.mean(axis=1))

    curves = [("", "fitted", curve(0.0)), ("", "observed", _kaplan_meier(sample, times))]
    first = 1
    for covariate in covariates:
        slopes = fit.coefficients[first : (first := first + len(covariate.terms))]
        own = covariate.columns(covariate.values[rows])
        for label, value in _typical(covariate):
            shift = (covariate.columns(np.array([value])) - own) @ slopes
            curves.append((covariate.name, label, curve(shift)))
    return pd.concat(
        pd.DataFrame({"covariate": name, "value": label, "time": times, "recovered": chances})
        for name, label, chances in curves
    )


def observed_times(sample: SurvivalData) -> dict[str, float]:
    """By when half, and nine in ten, had recovered. NaN if too many are censored to tell."""
    times = np.unique(sample.durations)
    reached = np.searchsorted(_kaplan_meier(sample, times), np.array([0.5, 0.9]) - 1e-9)
    return dict(zip(("median", "p90"), np.append(times, np.nan)[reached], strict=True))


def _typical(covariate: Covariate) -> Iterator[tuple[str, float]]:
    """The commonest levels; or a low, a middle and a high number."""
    if covariate.levels:
        counts = np.bincount(covariate.values.astype(int))
        codes = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
        return ((covariate.levels[code], code) for code in codes)
    values = np.unique(covariate.values)
    if len(values) > 3:
        values = np.unique(np.quantile(covariate.values, [0.1, 0.5, 0.9], method="nearest"))
    return ((f"{value:g}", value) for value in values)


def _kaplan_meier(sample: SurvivalData, times: FloatArray) -> FloatArray:
    order = np.lexsort((~sample.recovered, sample.durations))
    still_out = np.cumprod(1 - sample.recovered[order] / np.arange(len(order), 0, -1))
    passed = np.searchsorted(sample.durations[order], times, side="right")
    return np.append(0.0, 1 - still_out)[passed]
