"""The clock that records are kept on, and what was out at each moment of it."""

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray


def mean_open(
    starts: FloatArray, ends: FloatArray, steps: int, weights: FloatArray | None = None
) -> FloatArray:
    """The mean number, or weight, of outages open in each step from time 0. Times are in steps.

    An outage that covers half a step counts half, so the curve's area is exactly the time lost.
    """
    weights = np.ones(len(starts)) if weights is None else weights
    return np.maximum(_passed(starts, steps, weights) - _passed(ends, steps, weights), 0.0)


def _passed(times: FloatArray, steps: int, weights: FloatArray) -> FloatArray:
    """The mean, over each step, of the weight whose time has come."""
    part, whole = np.modf(np.clip(times, 0, steps))
    step = whole.astype(int)
    by_its_end = np.bincount(step, weights, steps + 1).cumsum()
    return (by_its_end - np.bincount(step, weights * part, steps + 1))[:steps]


def epoch_hours(times: pd.Series) -> FloatArray:
    """Hours since 1970 in UTC, which is the clock of everything in this folder. NaT becomes NaN."""
    instants = times if times.dt.tz is None else times.dt.tz_convert(None)
    hours: FloatArray = (instants.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "h")
    return hours


def as_times(hours: FloatArray) -> pd.DatetimeIndex:
    """Back from `epoch_hours`, to the second."""
    return pd.to_datetime(np.round(np.asarray(hours) * 3600).astype(np.int64), unit="s", utc=True)
