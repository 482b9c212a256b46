"""Years of readings, sorted into stations. Each reading gets the period that it covers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.records.log.clock import epoch_hours
from galegrid.storms.readers.table_times import DAILY, DAY, day_ends

Hazard = Literal["wind", "precipitation"]

_MOVED_DEGREES = 0.05
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Station:
    """One station's readings of one hazard, in order of time."""

    name: str
    lon: float
    lat: float
    start_hours: FloatArray
    end_hours: FloatArray
    values: FloatArray
    """The highest gust in m/s, or the depth in mm, between a start and its end."""

    def hours_from_reading(self, hours: FloatArray) -> FloatArray:
        """How long each of these times is from the nearest period that the station measured."""
        after = np.searchsorted(self.start_hours, hours)
        since = hours - np.append(-np.inf, self.end_hours)[after]
        until = np.append(self.start_hours, np.inf)[after] - hours
        return np.asarray(np.minimum(since, until).clip(0))


def with_periods(rows: pd.DataFrame, zone: str | None, ending: bool) -> pd.DataFrame:
    """With `start` and `end` in hours, and `daily`.

    A daily reading covers the day of its stamp. Any other covers its station's usual step: the one
    up to its stamp if `ending`, and otherwise the one that follows.
    """

    def usual(times: pd.Series) -> float:
        gaps = np.diff(np.unique(times))
        return float(np.median(gaps)) if len(gaps) else DAY / _HOUR

    rows = rows.assign(hour=epoch_hours(rows["time"].to_numpy()))
    steps = rows.groupby(["lon", "lat"])["hour"].transform(usual)
    daily = steps >= DAILY / _HOUR
    midnights = epoch_hours(day_ends(rows, zone).to_numpy())
    ends = np.where(daily, midnights, rows["hour"] + steps * (not ending))
    return rows.assign(start=ends - steps.mask(daily, DAY / _HOUR), end=ends, daily=daily)


def stations_of(rows: pd.DataFrame) -> list[Station]:
    """A station is a position, give or take a small move. One with only zeros is not measuring."""
    stations: list[Station] = []
    places = rows[["lon", "lat"]].to_numpy()
    first = rows.groupby("name")[["lon", "lat"]].transform("first").to_numpy()
    moved = (rows["name"] != "").to_numpy() & (np.abs(places - first).max(axis=1) < _MOVED_DEGREES)
    rows[["lon", "lat"]] = np.where(moved[:, None], first, places)
    for (lon, lat), own in rows.groupby(["lon", "lat"], sort=False):
        name = own["name"].iloc[0]
        if not name or any(name == other.name for other in stations):
            name = f"{name} ({lon:.3f}, {lat:.3f})".strip()
        if own["value"].any():
            stations.append(Station(name, lon, lat, *_once_each(own)))
    return stations


def _once_each(readings: pd.DataFrame) -> FloatArray:
    """Files may overlap, and a day's rain must not be added to that of its hours."""
    ordered = readings.sort_values(["start", "end", "value"], ascending=[True, False, False])
    new = ordered["end"] > ordered["end"].cummax().shift(fill_value=-np.inf)
    return np.asarray(ordered.loc[new, ["start", "end", "value"]], float).T
