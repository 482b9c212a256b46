"""Recoverability: the chance that supply is back by a given time (Rød et al. 2020, eq. 19).

The fitted model's curve is set beside the Kaplan–Meier estimate, which assumes no distribution and
allows for censored rows. A gap between the two shows that the model does not suit the data.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.records.recovery.covariates import Covariate
from galegrid.records.weibull_aft import AftFit, SurvivalData, recoverability

_MOST_ROWS = 2000
_MOST_LEVELS = 6


def curves(fit: AftFit, sample: SurvivalData, covariates: Sequence[Covariate]) -> pd.DataFrame:
    """Return the fitted and the observed curve, then one for each typical value of each covariate.

    A covariate's curve sets it to that value in every row, leaves the others as they are, and
    averages over the rows.
    """
    times = np.linspace(0, np.quantile(sample.durations, 0.95), 101)
    rows = slice(None, None, len(sample.durations) // _MOST_ROWS + 1)
    log_scale = fit.coefficients[0] + sample.design[rows] @ fit.coefficients[1:]

    def curve(shift: FloatArray | float) -> FloatArray:
        by_row = recoverability(times[:, None], log_scale + shift, fit.shape, fit.theta)
        return np.asarray(by_row.mean(axis=1))

    lines = [("", "fitted", curve(0.0)), ("", "observed", _kaplan_meier(sample, times))]
    first = 1
    for covariate in covariates:
        slopes = fit.coefficients[first : (first := first + len(covariate.terms))]
        actual = covariate.columns(covariate.values[rows])
        for label, value in _typical_values(covariate):
            shift = (covariate.columns(np.array([value])) - actual) @ slopes
            lines.append((covariate.name, label, curve(shift)))
    return pd.concat(
        pd.DataFrame({"covariate": name, "value": label, "time": times, "recovered": chances})
        for name, label, chances in lines
    )


def observed_times(sample: SurvivalData) -> dict[str, float | None]:
    """Return the times by which 50% and 90% had recovered, or NaN if too many are censored."""
    times = np.unique(sample.durations)
    reached = np.searchsorted(_kaplan_meier(sample, times), np.array([0.5, 0.9]) - 1e-9)
    return dict(zip(("median", "p90"), np.append(times, np.nan)[reached], strict=True))


def _typical_values(covariate: Covariate) -> Iterator[tuple[str, float]]:
    """Return the commonest levels, or a low, a middle and a high number, each with its label."""
    if covariate.levels:
        counts = np.bincount(covariate.values.astype(int))
        codes = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
        return ((covariate.levels[code], code) for code in codes)
    values = np.unique(covariate.values)
    if len(values) > 3:
        values = np.unique(np.quantile(covariate.values, [0.1, 0.5, 0.9], method="nearest"))
    return ((f"{value:g}", value) for value in values)


def _kaplan_meier(sample: SurvivalData, times: FloatArray) -> FloatArray:
    """Return the Kaplan–Meier estimate of the share recovered by each time."""
    order = np.lexsort((~sample.recovered, sample.durations))
    still_out = np.cumprod(1 - sample.recovered[order] / np.arange(len(order), 0, -1))
    passed = np.searchsorted(sample.durations[order], times, side="right")
    return np.append(0.0, 1 - still_out)[passed]
