"""Outage time against the severity of the storm, in two levels (Jasiūnas et al. 2023, 3.3–3.4).

The log is cut into storm periods and calm quarters. Each gets its own Weibull. The Weibulls' scales
and shapes are then fitted as straight lines in the period's peak number of open faults.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import optimize

from galegrid.agents.repair_fitted_section import WeibullSection
from galegrid.arrays import FloatArray
from galegrid.records.fit.cross_validation import folds, r_squared, reach_95
from galegrid.records.log.clock import as_times, mean_open
from galegrid.records.weibull_aft import NoMaximumError, SurvivalData, fit_aft

FEWEST_OUTAGES = 20
"""In a period, for its Weibull to count."""
FEWEST_PERIODS = 4
"""For a slope. With fewer, repair times are taken not to depend on severity."""
_SPARED = 3
"""The severest periods are kept out of the shape's line, which they would flatten."""


@dataclass(frozen=True)
class SeverityFit:
    settings: WeibullSection
    intervals: dict[str, tuple[float, float]]
    """For each setting, from leaving out periods in turn."""
    scale_r2: float
    """Weighted by outages, as the line is."""


def fit_periods(outages: pd.DataFrame, storm_faults: float) -> pd.DataFrame:
    """A row for each period. Its scale and shape are NaN where it has too few outages.

    A storm is a run of UTC days that each have an hour with more than `storm_faults` open. The
    other days of a quarter are one calm period. An outage belongs to the day on which it starts.
    """
    midnight = outages["start_hour"].min() // 24 * 24
    starts, ends = (outages[name].to_numpy() - midnight for name in ("start_hour", "end_hour"))
    count = int(starts.max() // 24) + 1
    peaks = mean_open(starts, ends, 24 * count).reshape(count, 24).max(axis=1)
    dates = as_times(midnight + 24.0 * np.arange(count))
    stormy = peaks > storm_faults
    storm_number = np.cumsum(np.diff(stormy.astype(int), prepend=0) > 0)
    period = np.where(stormy, -storm_number, 4 * dates.year + dates.quarter)

    rows = []
    for number, hours in pd.Series(ends - starts).groupby(period[(starts // 24).astype(int)]):
        days = period == number
        scale_hours, shape = _weibull(hours.to_numpy())
        rows.append(
            {
                "kind": "storm" if number < 0 else "calm",
                "start_hour": midnight + 24.0 * days.argmax(),
                "days": days.sum(),
                "outages": len(hours),
                "peak_faults": peaks[days].max(),
                "mean_hours": hours.mean(),
                "scale_hours": scale_hours,
                "shape": shape,
            }
        )
    return pd.DataFrame(rows).sort_values("start_hour", ignore_index=True)


def fit_severity(periods: pd.DataFrame) -> SeverityFit | None:
    """None if no period has a Weibull, or if the lines describe no possible repair."""
    columns = ["peak_faults", "outages", "scale_hours", "shape"]
    points = periods.dropna()[columns].to_numpy(float)
    if len(points) == 0:
        return None
    lines = _lines(points, len(points))
    try:
        settings = WeibullSection(**lines)
    except ValidationError:
        return None
    if len(points) < FEWEST_PERIODS:
        return SeverityFit(settings, dict.fromkeys(lines, (np.nan, np.nan)), np.nan)
    # Refits that were all held at a bound would agree, and the interval would have no width.
    parts = folds(len(points))
    others = [_lines(np.delete(points, part, axis=0), len(points), held=False) for part in parts]
    reaches = reach_95(pd.DataFrame(others).to_numpy())
    intervals = {
        name: (max(value - reach, -np.inf if name == "shape_per_fault" else 0), value + reach)
        for (name, value), reach in zip(lines.items(), reaches, strict=True)
    }
    peaks, outages, scales, _ = points.T
    line = settings.scale_hours + settings.scale_hours_per_fault * peaks
    return SeverityFit(settings, intervals, r_squared(scales, line, outages))


def _weibull(hours: FloatArray) -> tuple[float, float]:
    hours = hours[hours > 0]
    if len(hours) < FEWEST_OUTAGES:
        return np.nan, np.nan
    try:
        fit = fit_aft(SurvivalData(hours, np.ones(len(hours), bool), np.empty((len(hours), 0))))
    except NoMaximumError:
        return np.nan, np.nan
    return float(np.exp(fit.coefficients[0])), fit.shape


def _lines(points: FloatArray, periods: int, *, held: bool = True) -> dict[str, float]:
    """The second level, weighted by each period's outages.

    `periods` counts those left out too, so that a refit has the same form as the fit.
    """
    peaks, outages, scales, shapes = points[np.argsort(points[:, 0], kind="stable")].T
    sloped = periods >= FEWEST_PERIODS and np.ptp(peaks) > 0
    weights = np.sqrt(outages)
    terms = np.column_stack([weights, weights * peaks * sloped])
    # No outage may take negative time, in a calm or in a storm beyond the record.
    least = ([scales.min() / 10, 0] if held else -np.inf, np.inf)
    scale, scale_slope = optimize.lsq_linear(terms, weights * scales, least, method="bvls").x
    milder = slice(-_SPARED if periods >= FEWEST_PERIODS + _SPARED else None)
    shape, shape_slope = np.linalg.lstsq(terms[milder], (weights * shapes)[milder])[0]
    return {
        "scale_hours": float(scale),
        "scale_hours_per_fault": float(scale_slope),
        "shape": float(shape),
        "shape_per_fault": float(shape_slope),
        "min_shape": float(min(shapes[-2], shape) if sloped else shape),
    }
