"""Arithmetic on the times of outages, which are held as hours since 1970 ("epoch hours")."""

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.inputs.dates import TimeArray

Intervals = tuple[FloatArray, FloatArray]
"""The starts and the ends of some intervals of time."""


def mean_open(
    starts: FloatArray, ends: FloatArray, steps: int, weights: FloatArray | None = None
) -> FloatArray:
    """Return the mean number, or total weight, of the outages open in each step from time 0.

    Times are measured in steps. An outage that covers half a step counts half, so the area under
    the curve is exactly the time lost.
    """
    weights = np.ones(len(starts)) if weights is None else weights
    return np.maximum(_mean_past(starts, steps, weights) - _mean_past(ends, steps, weights), 0.0)


def _mean_past(times: FloatArray, steps: int, weights: FloatArray) -> FloatArray:
    """Return the mean, over each step, of the total weight of the times that have passed."""
    fraction, whole = np.modf(np.clip(times, 0, steps))
    step = whole.astype(int)
    by_step_end = np.bincount(step, weights, steps + 1).cumsum()
    return np.asarray(by_step_end - np.bincount(step, weights * fraction, steps + 1), float)[:steps]


def merge_intervals(starts: FloatArray, ends: FloatArray, gap: float = 0) -> Intervals:
    """Merge the intervals that are no more than `gap` apart. Starts and ends must be sorted."""
    apart = starts[1:] > ends[:-1] + gap
    return np.append(starts[:1], starts[1:][apart]), np.append(ends[:-1][apart], ends[-1:])


def epoch_hours(times: TimeArray) -> FloatArray:
    """Return times as hours since 1970. NaT becomes NaN."""
    elapsed = times.astype("datetime64[ms]") - np.datetime64(0, "s")
    return np.asarray(elapsed / np.timedelta64(1, "h"))


def as_datetimes(hours: FloatArray) -> pd.DatetimeIndex:
    """Return epoch hours as UTC datetimes, to the nearest second."""
    return pd.to_datetime(np.round(np.asarray(hours) * 3600).astype(np.int64), unit="s", utc=True)


def with_datetimes(table: pd.DataFrame, in_utc: bool) -> pd.DataFrame:
    """Return the table with its epoch hours as datetimes, so that `start_hour` becomes `start`.

    Unless `in_utc`, the datetimes are naive, since the log's time zone is unknown.
    """
    names = {name: name.removesuffix("_hour") for name in table if name.endswith("_hour")}
    zone = "UTC" if in_utc else None
    times = {name: as_datetimes(table[name]).tz_convert(zone) for name in names}
    return table.assign(**times).rename(columns=names)
