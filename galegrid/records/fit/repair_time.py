"""Fitting repair time to a storm's severity, in two levels (Jasiūnas et al. 2023, 3.3–3.4).

The log is cut into periods: storms, and the calm days of each quarter. At the first level, each
period's outage durations get their own Weibull distribution, by maximum likelihood. At the second,
the Weibull parameters are fitted as straight lines in P, the period's peak number of open faults:

    scale = scale_hours + scale_hours_per_fault × P
    shape = max(shape + shape_per_fault × P, min_shape)

The lines are fitted by least squares, weighted by each period's outages, and their intervals come
from the jackknife over periods.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import optimize

from galegrid.agents.repair_fitted_section import WeibullSection
from galegrid.arrays import FloatArray
from galegrid.records.fit.cross_validation import half_width_95, r_squared, split_folds
from galegrid.records.log.clock import as_datetimes, mean_open
from galegrid.records.weibull_aft import NoMaximumError, SurvivalData, fit_aft
from galegrid.results.summaries.records import SeveritySummary

FEWEST_OUTAGES = 20
"""A period needs this many outages to get a Weibull distribution."""
_FEWEST_PERIODS = 4
"""With fewer periods than this, repair times are taken not to depend on severity."""
_SEVEREST = 3
"""So many of the severest periods are left out of the shape's line, which they would flatten."""


@dataclass(frozen=True)
class SeverityFit:
    """The second level of the model.

    Attributes:
        settings: The two lines, as the settings of a study's repair model.
        intervals: The 95% interval of each setting. NaN if the periods are too few for a slope.
        scale_r2: The R² of the scale's line, weighted by outages as the line is.
    """

    settings: WeibullSection
    intervals: dict[str, tuple[float, float]]
    scale_r2: float

    def summary(self) -> SeveritySummary:
        """Return the fit as `summary.json` stores it."""
        return SeveritySummary(
            settings=self.settings.model_dump(),
            intervals={name: list(ends) for name, ends in self.intervals.items()},
            scale_r2=self.scale_r2,
        )


def fit_periods(outages: pd.DataFrame, storm_faults: float) -> pd.DataFrame:
    """Return a row for each period, with its Weibull scale and shape, or NaN if it has none.

    A storm is a run of UTC days that each have an hour with more than `storm_faults` open. The
    other days of a quarter are one calm period. An outage belongs to the day on which it starts.
    """
    midnight = outages["start_hour"].min() // 24 * 24
    starts, ends = (outages[name].to_numpy() - midnight for name in ("start_hour", "end_hour"))
    day_count = int(starts.max() // 24) + 1
    peaks = mean_open(starts, ends, 24 * day_count).reshape(day_count, 24).max(axis=1)
    dates = as_datetimes(midnight + 24.0 * np.arange(day_count))
    stormy = peaks > storm_faults
    storm_number = np.cumsum(np.diff(stormy.astype(int), prepend=0) > 0)
    # Storms are numbered below zero, and calm quarters above it.
    period = np.where(stormy, -storm_number, 4 * dates.year + dates.quarter)

    rows = []
    for number, hours in pd.Series(ends - starts).groupby(period[(starts // 24).astype(int)]):
        days = period == number
        scale_hours, shape = _fit_weibull(hours.to_numpy())
        row = {
            "kind": "storm" if number < 0 else "calm",
            "start_hour": midnight + 24.0 * days.argmax(),
            "days": days.sum(),
            "outages": len(hours),
            "peak_faults": peaks[days].max(),
            "mean_hours": hours.mean(),
        }
        rows.append(row | {"scale_hours": scale_hours, "shape": shape})
    return pd.DataFrame(rows).sort_values("start_hour", ignore_index=True)


def fit_severity(periods: pd.DataFrame) -> SeverityFit | None:
    """Fit the lines. Return None if no period has a Weibull, or they give impossible settings."""
    columns = ["peak_faults", "outages", "scale_hours", "shape"]
    points = periods.dropna()[columns].to_numpy(float)
    if len(points) == 0:
        return None
    lines = _fit_lines(points, len(points))
    try:
        settings = WeibullSection(**lines)
    except ValidationError:
        return None
    if len(points) < _FEWEST_PERIODS:
        return SeverityFit(settings, dict.fromkeys(lines, (np.nan, np.nan)), np.nan)
    # Refits that were all held at a bound would agree, and the interval would have no width.
    subsets = (np.delete(points, fold, axis=0) for fold in split_folds(len(points)))
    refits = pd.DataFrame([_fit_lines(subset, len(points), bounded=False) for subset in subsets])
    intervals = {
        name: (max(value - half, -np.inf if name == "shape_per_fault" else 0), value + half)
        for (name, value), half in zip(lines.items(), half_width_95(refits.to_numpy()), strict=True)
    }
    peaks, outages, scales, _ = points.T
    line = settings.scale_hours + settings.scale_hours_per_fault * peaks
    return SeverityFit(settings, intervals, r_squared(scales, line, outages))


def _fit_weibull(hours: FloatArray) -> tuple[float, float]:
    """Return the scale and the shape, or NaN if the durations are too few or do not vary."""
    hours = hours[hours > 0]
    if len(hours) < FEWEST_OUTAGES:
        return np.nan, np.nan
    try:
        fit = fit_aft(SurvivalData(hours, np.ones(len(hours), bool), np.empty((len(hours), 0))))
    except NoMaximumError:
        return np.nan, np.nan
    return float(np.exp(fit.coefficients[0])), fit.shape


def _fit_lines(points: FloatArray, periods: int, *, bounded: bool = True) -> dict[str, float]:
    """Return the settings of the two lines.

    Args:
        points: Each period's peak faults, outages, Weibull scale and Weibull shape.
        periods: How many periods the full fit has, so that a jackknife refit takes the same form.
        bounded: Keep the scale positive, and its slope from falling below zero.
    """
    peaks, outages, scales, shapes = points[np.argsort(points[:, 0], kind="stable")].T
    sloped = periods >= _FEWEST_PERIODS and np.ptp(peaks) > 0
    weights = np.sqrt(outages)
    terms = np.column_stack([weights, weights * peaks * sloped])
    # No outage may take negative time, in a calm or in a storm beyond the record.
    bounds = ([scales.min() / 10, 0] if bounded else -np.inf, np.inf)
    scale, scale_slope = optimize.lsq_linear(terms, weights * scales, bounds, method="bvls").x
    milder = slice(-_SEVEREST if periods >= _FEWEST_PERIODS + _SEVEREST else None)
    shape, shape_slope = np.linalg.lstsq(terms[milder], (weights * shapes)[milder])[0]
    return {
        "scale_hours": float(scale),
        "scale_hours_per_fault": float(scale_slope),
        "shape": float(shape),
        "shape_per_fault": float(shape_slope),
        "min_shape": float(min(shapes[-2], shape) if sloped else shape),
    }
