"""Weather stations' readings, put on one clock.

Stations report at their own times, fall silent, and write 0 for what they did not measure. A
reading bridges a short gap; over a longer one the station has no value, and its neighbours stand in
for it.
"""

import numpy as np
import pandas as pd

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.dates import TimeArray
from galegrid.inputs.earth import KM_PER_DEGREE, extent
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import TIME_STEPS
from galegrid.storms.readers.readings import (
    NO_TIME,
    SHORTEN_WINDOW,
    Readings,
    check_size,
    no_times_error,
)
from galegrid.storms.readers.table_times import DAILY, DAY, day_ends
from galegrid.storms.readers.window import Window
from galegrid.storms.section import StormSection

_WINDY_MS = 10.0
_SHORT_GAP = pd.Timedelta(hours=3)


def station_readings(
    rows: pd.DataFrame,
    lon: FloatArray,
    lat: FloatArray,
    period_ending: bool,
    window: Window,
    section: StormSection,
    where: str,
) -> Readings:
    """`rows` come from `WeatherTable.gusts`, with `point`, which indexes `lon` and `lat`."""
    coverage = extent(lon, lat)
    rows = rows[window.contains(lon, lat, section.reach_km / KM_PER_DEGREE / 2)[rows["point"]]]
    if rows.empty:
        raise window.uncovered_error(where, coverage)
    interval = _usual_interval(rows)
    notes = []
    if interval >= DAILY:
        rows = rows.assign(time=day_ends(rows, section.timezone, period_ending))
        period_ending, interval = True, DAY
        notes.append("There is one reading a day, taken as the highest gust of that calendar day.")
    offered = rows["time"].to_numpy("datetime64[s]")
    rows = rows[window.contains_time(offered, period_ending)]
    if rows.empty:
        raise no_times_error(offered, where)
    if rows["member"].nunique() > 1 and rows.duplicated(["point", "time"]).any():
        raise InputError(f"{where} has an ensemble at stations; keep one member")
    rows, cleaning = _cleaned(rows)
    if interval and rows["time"].nunique() > 3 * (np.ptp(rows["time"]) / interval + 1):
        interval = max(interval.round("min"), pd.Timedelta(minutes=1))
        snap = rows["time"].dt.ceil if period_ending else rows["time"].dt.floor
        rows = rows.assign(time=snap(interval))
        notes.append(
            "The stations keep different clocks, so a step takes each one's highest reading."
        )

    stamps = np.unique(rows["time"].to_numpy("datetime64[s]"))
    points, station = np.unique(rows["point"], return_inverse=True)
    TIME_STEPS.check(len(stamps), where, SHORTEN_WINDOW)
    check_size(len(stamps), len(points), where)
    gust_ms = np.full((len(stamps), len(points)), np.nan, dtype=np.float32)
    step = np.searchsorted(stamps, rows["time"].to_numpy("datetime64[s]"))
    np.fmax.at(gust_ms, (step, station), rows["gust_ms"].to_numpy(np.float32))
    false = _false_zeros(gust_ms) if interval < DAY else gust_ms == 0
    if false.any():
        gust_ms[false] = np.nan
        cleaning.append(
            f"{false.sum():,} readings of exactly 0 are taken as missing, not as calms."
        )
    if len(stamps) > 1:
        gust_ms, gaps = _held(gust_ms, stamps, max(interval, _SHORT_GAP), period_ending)
        cleaning += gaps
    notes.append(
        f"Readings come from {np.isfinite(gust_ms).any(axis=0).sum():,} of the stations. An asset "
        f"takes a mean of those within {section.reach_km:g} km, weighted by nearness, which "
        "smooths out the highest gusts."
    )
    period_starts = stamps - DAY.to_numpy() if interval == DAY else np.full(len(stamps), NO_TIME)
    return Readings(
        lon[points],
        lat[points],
        gust_ms[None],
        stamps,
        period_starts.astype("datetime64[s]"),
        period_ending,
        coverage,
        at_stations=True,
        notes=notes + cleaning,
    )


def _usual_interval(rows: pd.DataFrame) -> pd.Timedelta:
    times = rows[["point", "time"]].drop_duplicates().sort_values("time")
    gaps = times.groupby("point")["time"].diff().dropna()
    return pd.Timedelta(gaps.median() if len(gaps) else 0)


def with_mean_winds(rows: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Airports report a gust only when it stands well above the mean wind. Also counts the rest."""
    from_mean = (rows["gust_ms"].fillna(0) == 0) & (rows["mean_ms"] >= 0)
    return rows.assign(gust_ms=rows["gust_ms"].mask(from_mean, rows["mean_ms"])), from_mean.sum()


def _cleaned(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    rows, from_mean = with_mean_winds(rows)
    repeats = rows.dropna(subset="gust_ms").duplicated(["point", "time"]).sum()
    notes = {
        f"In {from_mean:,} readings with no gust, the mean wind is used as it stands.": from_mean,
        f"Where {repeats:,} readings repeat a station and time, the highest is kept.": repeats,
    }
    return rows, [note for note, applies in notes.items() if applies]


def _false_zeros(gust_ms: FloatArray) -> BoolArray:
    """A zero is no calm at a station that never reads more, nor amid wind in space or time."""
    moving = pd.DataFrame(gust_ms).where(gust_ms > 0)
    dead = moving.isna().all().to_numpy()
    windy_elsewhere = (moving.max(axis=1) > _WINDY_MS).to_numpy()[:, None]
    windy_around = ((moving.ffill() > _WINDY_MS) & (moving.bfill() > _WINDY_MS)).to_numpy()
    return np.asarray((gust_ms == 0) & (dead | windy_elsewhere | windy_around))


def _held(
    gust_ms: FloatArray, stamps: TimeArray, longest: pd.Timedelta, period_ending: bool
) -> tuple[FloatArray, list[str]]:
    """Carry each reading over the stamps at which its station says nothing, for a while."""
    if period_ending:  # A maximum describes the time before its stamp.
        gust_ms, stamps = gust_ms[::-1], stamps[::-1]
    read = ~np.isnan(gust_ms)
    last = np.maximum.accumulate(np.where(read, np.arange(len(stamps))[:, None], 0), axis=0)
    last = np.maximum(last, read.argmax(axis=0))  # A station may join a little after the first.
    fresh = np.abs(stamps[:, None] - stamps[last]) < (longest * 0.95).to_numpy()
    held = np.where(fresh, np.take_along_axis(gust_ms, last, axis=0), np.nan)
    silent = np.isnan(held[:, read.any(axis=0)])
    notes = []
    if (~read & ~np.isnan(held)).any():
        hours = longest / pd.Timedelta(hours=1)
        notes.append(f"A reading holds until its station's next, for up to {hours:.3g} h.")
    if silent.any():
        notes.append(
            f"Stations are silent for {silent.mean():.1%} of their steps; neighbours stand in."
        )
    return held[::-1] if period_ending else held, notes
