"""Sorting weather readings into stations, and giving each reading the period that it covers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.records.log.clock import epoch_hours
from galegrid.storms.readers.table_times import DAILY, DAY, day_ends

Hazard = Literal["wind", "precipitation"]

_MOVE_DEGREES = 0.05
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Station:
    """One station's readings of one hazard, in order of time.

    Attributes:
        name: Its name, which includes its position if the name is missing or already taken.
        lon: Its longitude in degrees.
        lat: Its latitude in degrees.
        start_hours: When each reading's period starts, in hours since 1970.
        end_hours: When each period ends.
        values: The highest gust in m/s, or the depth in mm, in each period.
    """

    name: str
    lon: float
    lat: float
    start_hours: FloatArray
    end_hours: FloatArray
    values: FloatArray

    def hours_from_reading(self, hours: FloatArray) -> FloatArray:
        """Return how long each time is from the nearest period that the station measured."""
        after = np.searchsorted(self.start_hours, hours)
        since = hours - np.append(-np.inf, self.end_hours)[after]
        until = np.append(self.start_hours, np.inf)[after] - hours
        return np.asarray(np.minimum(since, until).clip(0))


def with_periods(rows: pd.DataFrame, zone: str | None, stamp_is_end: bool) -> pd.DataFrame:
    """Return the readings with each one's `start` and `end` in epoch hours, and `daily`.

    A daily reading covers the day of its time stamp. Any other covers its station's usual step: the
    one up to the stamp if `stamp_is_end`, and otherwise the one that follows it.
    """

    def usual_step(times: pd.Series) -> float:
        gaps = np.diff(np.unique(times))
        return float(np.median(gaps)) if len(gaps) else DAY / _HOUR

    rows = rows.assign(hour=epoch_hours(rows["time"].to_numpy()))
    steps = rows.groupby(["lon", "lat"])["hour"].transform(usual_step)
    daily = steps >= DAILY / _HOUR
    midnights = epoch_hours(day_ends(rows, zone).to_numpy())
    ends = np.where(daily, midnights, rows["hour"] + steps * (not stamp_is_end))
    return rows.assign(start=ends - steps.mask(daily, DAY / _HOUR), end=ends, daily=daily)


def group_stations(rows: pd.DataFrame) -> list[Station]:
    """Group readings into stations by position, and drop any station that reads only zeros.

    A named station that moves a little, as when it is surveyed again, stays one station.
    """
    stations: list[Station] = []
    positions = rows[["lon", "lat"]].to_numpy()
    first = rows.groupby("name")[["lon", "lat"]].transform("first").to_numpy()
    same = (rows["name"] != "").to_numpy() & (np.abs(positions - first).max(axis=1) < _MOVE_DEGREES)
    rows[["lon", "lat"]] = np.where(same[:, None], first, positions)
    for (lon, lat), readings in rows.groupby(["lon", "lat"], sort=False):
        name = readings["name"].iloc[0]
        if not name or any(name == other.name for other in stations):
            name = f"{name} ({lon:.3f}, {lat:.3f})".strip()
        if readings["value"].any():
            stations.append(Station(name, lon, lat, *_without_overlaps(readings)))
    return stations


def _without_overlaps(readings: pd.DataFrame) -> FloatArray:
    """Return the starts, ends and values, without any reading whose period lies within another's.

    Files may overlap, and a day's rain must not be added to that of its hours.
    """
    ordered = readings.sort_values(["start", "end", "value"], ascending=[True, False, False])
    new = ordered["end"] > ordered["end"].cummax().shift(fill_value=-np.inf)
    return np.asarray(ordered.loc[new, ["start", "end", "value"]], float).T
