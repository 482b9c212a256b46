"""The clock that records are kept on, and what was out at each moment of it."""

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.inputs.dates import TimeArray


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
    return np.asarray(by_its_end - np.bincount(step, weights * part, steps + 1), float)[:steps]


def joined(starts: FloatArray, ends: FloatArray, gap: float = 0) -> tuple[FloatArray, FloatArray]:
    """Spells that are no more than `gap` apart, made one. Starts and ends are each in order."""
    apart = starts[1:] > ends[:-1] + gap
    return np.append(starts[:1], starts[1:][apart]), np.append(ends[:-1][apart], ends[-1:])


def epoch_hours(times: TimeArray) -> FloatArray:
    """Hours since 1970 in UTC, which is the clock of everything in this folder. NaT becomes NaN."""
    hours: FloatArray = (times.astype("datetime64[ms]") - np.datetime64(0, "s")) / np.timedelta64(
        1, "h"
    )
    return hours


def as_times(hours: FloatArray) -> pd.DatetimeIndex:
    """Back from `epoch_hours`, to the second."""
    return pd.to_datetime(np.round(np.asarray(hours) * 3600).astype(np.int64), unit="s", utc=True)


def dated(table: pd.DataFrame, in_utc: bool) -> pd.DataFrame:
    """With every column of epoch hours as times, so that `start_hour` becomes `start`.

    On a clock that nobody has named, the times must not claim to be in UTC.
    """
    names = {name: name.removesuffix("_hour") for name in table if name.endswith("_hour")}
    times = {name: as_times(table[name]).tz_convert("UTC" if in_utc else None) for name in names}
    return table.assign(**times).rename(columns=names)
