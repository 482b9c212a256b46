"""Put weather stations' readings onto one set of time steps.

Stations report at their own times, miss reports, and write 0 for what they did not measure. Such
zeros are first turned into blanks. A reading is then carried across a short gap. Over a longer gap
the station has no value, and the interpolation uses its neighbours instead.
"""

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.dates import TimeArray
from galegrid.inputs.errors import InputError
from galegrid.storms.readers.readings import NO_TIME, Readings, check_size, no_times_error
from galegrid.storms.readers.table_times import DAILY, DAY, day_ends
from galegrid.storms.readers.window import Window
from galegrid.storms.section import StormSection

_WINDY_MS = 10.0
_SHORT_GAP = pd.Timedelta(hours=3)


def station_readings(
    rows: pd.DataFrame, period_ending: bool, window: Window, section: StormSection, where: str
) -> Readings:
    """Return the stations' gusts at each time in the window.

    Args:
        rows: The rows of `WeatherTable.gusts`, with a column `point` that numbers the stations.
        period_ending: Whether each reading describes the time before its stamp.
        window: The period to keep.
        section: The study's `[storm]` section.
        where: What messages should call the storm.
    """
    interval = _usual_interval(rows)
    notes = []
    if interval >= DAILY:
        rows = rows.assign(time=day_ends(rows, section.timezone, period_ending))
        period_ending, interval = True, DAY
        notes.append("There is one reading a day, taken as the highest gust of that calendar day.")
    all_stamps = rows["time"].to_numpy("datetime64[s]")
    rows = rows[window.contains_time(all_stamps, period_ending)]
    if rows.empty:
        raise no_times_error(all_stamps, where)
    if rows["member"].nunique() > 1 and rows.duplicated(["point", "time"]).any():
        raise InputError(f"{where} holds several ensemble members for one station; keep one member")
    rows, cleaning = _fill_from_mean_winds(rows)
    if interval and rows["time"].nunique() > 3 * (np.ptp(rows["time"]) / interval + 1):
        interval = max(interval.round("min"), pd.Timedelta(minutes=1))
        snap = rows["time"].dt.ceil if period_ending else rows["time"].dt.floor
        rows = rows.assign(time=snap(interval))
        notes.append("Report times differ, so each step takes each station's highest reading.")

    stamps, step = np.unique(rows["time"].to_numpy("datetime64[s]"), return_inverse=True)
    _, first_row, station = np.unique(rows["point"], return_index=True, return_inverse=True)
    lon, lat = (rows[axis].to_numpy()[first_row] for axis in ("lon", "lat"))
    check_size(len(stamps), len(lon), where, times=len(stamps))
    gust_ms = np.full((len(stamps), len(lon)), np.nan, dtype=np.float32)
    np.fmax.at(gust_ms, (step, station), rows["gust_ms"].to_numpy(np.float32))
    zeros = _false_calms(gust_ms) if interval < DAY else gust_ms == 0
    if zeros.any():
        gust_ms[zeros] = np.nan
        cleaning.append(f"{zeros.sum():,} readings of exactly 0 are taken as missing, not as calm.")
    if len(stamps) > 1:
        gust_ms, gap_notes = _fill_gaps(gust_ms, stamps, max(interval, _SHORT_GAP), period_ending)
        cleaning += gap_notes
    notes.append(
        f"Readings come from {np.isfinite(gust_ms).any(axis=0).sum():,} of the stations. An asset "
        f"takes a mean of those within {section.reach_km:g} km, weighted by nearness, which "
        "smooths out the highest gusts."
    )
    notes += cleaning
    starts = stamps - np.timedelta64(1, "D") if interval == DAY else np.full(len(stamps), NO_TIME)
    return Readings(lon, lat, gust_ms[None], stamps, starts, period_ending, notes, at_stations=True)


def _usual_interval(rows: pd.DataFrame) -> pd.Timedelta:
    """Return the median time between a station's readings, or 0 if none has more than one."""
    times = rows[["point", "time"]].drop_duplicates().sort_values("time")
    gaps = times.groupby("point")["time"].diff().dropna()
    return pd.Timedelta(gaps.median() if len(gaps) else 0)


def with_mean_winds(rows: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Return the rows with the mean wind in place of each blank or zero gust, and their count.

    Airports report a gust only when it stands well above the mean wind.
    """
    from_mean = (rows["gust_ms"].fillna(0) == 0) & (rows["mean_ms"] >= 0)
    return rows.assign(gust_ms=rows["gust_ms"].mask(from_mean, rows["mean_ms"])), from_mean.sum()


def _fill_from_mean_winds(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Apply `with_mean_winds`, and return notes on that and on any repeated readings."""
    rows, count = with_mean_winds(rows)
    notes = []
    if count:
        notes.append(f"In {count:,} readings with no gust, the mean wind is used as it stands.")
    if repeats := rows.dropna(subset="gust_ms").duplicated(["point", "time"]).sum():
        notes.append(f"Where {repeats:,} readings repeat a station and time, the highest is kept.")
    return rows, notes


def _false_calms(gust_ms: FloatArray) -> BoolArray:
    """Return which zeros, in an array of times × stations, must stand for missing readings.

    They are those at a station that never reads more, those at a time when another station is
    windy, and those between two windy readings.
    """
    positive = pd.DataFrame(gust_ms).where(gust_ms > 0)
    dead = positive.isna().all().to_numpy()
    windy_elsewhere = (positive.max(axis=1) > _WINDY_MS).to_numpy()[:, None]
    windy_around = ((positive.ffill() > _WINDY_MS) & (positive.bfill() > _WINDY_MS)).to_numpy()
    return np.asarray((gust_ms == 0) & (dead | windy_elsewhere | windy_around))


def _fill_gaps(
    gust_ms: FloatArray, stamps: TimeArray, longest: pd.Timedelta, period_ending: bool
) -> tuple[FloatArray, list[str]]:
    """Carry each reading over the times that its station misses, for up to `longest`."""
    if period_ending:  # A maximum describes the time before its stamp, so it is carried backwards.
        gust_ms, stamps = gust_ms[::-1], stamps[::-1]
    read = ~np.isnan(gust_ms)
    last = np.maximum.accumulate(np.where(read, np.arange(len(stamps))[:, None], 0), axis=0)
    last = np.maximum(last, read.argmax(axis=0))  # A station may join a little after the first.
    fresh = np.abs(stamps[:, None] - stamps[last]) < (longest * 0.95).to_numpy()
    filled = np.where(fresh, np.take_along_axis(gust_ms, last, axis=0), np.nan)
    notes = []
    if (~read & ~np.isnan(filled)).any():
        hours = longest / pd.Timedelta(hours=1)
        notes.append(f"A reading holds until the same station's next one, for up to {hours:.3g} h.")
    if (missed := np.isnan(filled[:, read.any(axis=0)])).any():
        notes.append(f"Stations miss {missed.mean():.1%} of their steps; neighbours fill the gaps.")
    return filled[::-1] if period_ending else filled, notes
