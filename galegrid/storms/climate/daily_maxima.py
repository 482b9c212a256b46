"""Station records, reduced to what a climate is fitted to: each station's highest gust each day."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.limits import Limit
from galegrid.inputs.tables import Table, read_table
from galegrid.storms.readers.station_list import read_places
from galegrid.storms.readers.table_columns import WeatherTable
from galegrid.storms.section import StormSection

YEAR_DAYS = 365.25
FULL_YEAR_DAYS = 300
"""A station needs this many days in a year for its annual maximum to count."""
FEWEST_STATIONS = 4
SUMMIT_M = 500.0
"""Stations this far above the median one are on summits, where no line runs."""

_STRONGEST_MS = 120.0
_STATION_DAYS = Limit(100_000_000, "station-days")
_STATIONS = Limit(3000, "stations")
_STATION = ["lon", "lat", "name"]


@dataclass(frozen=True)
class DailyMaxima:
    source: str
    gust_ms: pd.DataFrame
    """Every day × stations; NaN where a station did not report."""
    lon: FloatArray
    lat: FloatArray
    notes: tuple[str, ...] = ()

    @property
    def years(self) -> float:
        """How long the stations kept watch."""
        return float(self.gust_ms.notna().any(axis=1).sum() / YEAR_DAYS)

    @property
    def description(self) -> str:
        first, last = self._year_of_day[[0, -1]]
        return f"{len(self.lon)} stations in {self.source}, {first} to {last}"

    @property
    def _year_of_day(self) -> IntArray:
        return np.asarray(self.gust_ms.index.year)

    def annual_maxima(self) -> pd.DataFrame:
        """Years × stations; NaN where a station missed too much of the year."""
        years = self.gust_ms.groupby(self._year_of_day)
        return years.max().where(years.count() >= FULL_YEAR_DAYS)


def read_daily_maxima(
    path: Path, stations: Path | None = None, unit: str | None = None, crs: str | None = None
) -> DailyMaxima:
    with as_climate_settings():
        section = StormSection.model_construct(stations=stations, unit=unit, crs=crs)
        gust_ms, notes = _daily_maxima(WeatherTable(read_table(path), section))
        elevation_m = _elevations_m(read_table(stations or path), gust_ms.columns, crs)
    summit = elevation_m > np.median(np.nan_to_num(elevation_m)) + SUMMIT_M
    short = gust_ms.count().to_numpy() < FULL_YEAR_DAYS
    for reason, left_out in {"stand on summits": summit, "have under a year": short}.items():
        if left_out.any():
            names = listing(name or f"{x:g}, {y:g}" for x, y, name in gust_ms.columns[left_out])
            notes.append(f"Stations that {reason} ({names}) are left out.")
    gust_ms = gust_ms.loc[:, ~summit & ~short]
    gust_ms = gust_ms.where(gust_ms.count(axis=1) >= FEWEST_STATIONS, axis=0)
    gust_ms = gust_ms.dropna(axis=1, how="all")
    lon, lat = (gust_ms.columns.get_level_values(axis).to_numpy() for axis in ("lon", "lat"))
    records = DailyMaxima(path.name, gust_ms, lon, lat, tuple(notes))
    if records.annual_maxima().count().gt(0).sum() < FEWEST_STATIONS:
        raise InputError(
            f"{path.name}: a climate needs at least {FEWEST_STATIONS} stations that report "
            f"together on {FULL_YEAR_DAYS} days of a calendar year, calm days too. Give a fuller "
            "record, or use climate.catalogue."
        )
    return records


@contextmanager
def as_climate_settings() -> Iterator[None]:
    """The readers of storms serve the climate too, whose section has these settings of theirs."""
    try:
        yield
    except InputError as error:
        message = re.sub(r"storm\.(unit|crs|stations)\b", r"climate.\1", str(error))
        raise InputError(message) from error


def _daily_maxima(file: WeatherTable) -> tuple[pd.DataFrame, list[str]]:
    name = file.table.path.name
    rows, _ = file.gusts(name)
    if not file.clock.columns:
        raise InputError(f"{name} has no times. Add a column of dates, or use climate.catalogue.")
    if len(impossible := rows[(rows.gust_ms < 0) | (rows.gust_ms > _STRONGEST_MS)]):
        first = impossible.iloc[0]
        raise InputError(
            f"{name}, station {first['name']}, {first['time']:%Y-%m-%d}: {first['gust_ms']:.0f} "
            "m/s is not a possible gust. Check the unit, or blank the reading."
        )
    heard = rows[rows.gust_ms > 0]
    if heard.empty:
        raise InputError(f"{name} holds no gust above zero. Give a record of gusts.")
    day, stations = heard.time.dt.floor("D"), len(heard.drop_duplicates(_STATION))
    _STATIONS.check(stations, name, "keep those around the grid")
    _STATION_DAYS.check((day.max() - day.min()).days * stations, name, "check its dates")
    notes = [*file.notes, *file.doubts]
    if silent := len(rows) - len(heard):
        notes.append(f"Its {silent:,} zero or blank gusts are taken as missing, not as calm.")
    maxima = heard.assign(time=day).groupby(["time", *_STATION]).gust_ms.max()
    return maxima.unstack(_STATION).asfreq("D"), notes


def _elevations_m(table: Table, stations: pd.Index, crs: str | None) -> FloatArray:
    if not (column := table.find("elevation", "altitude")):
        return np.zeros(len(stations))
    given = read_places(table, crs).assign(elevation_m=table.quantity(column, "m", blank_ok=True))
    return np.asarray(given.groupby(_STATION).elevation_m.first().reindex(stations))
