"""Station records, reduced to what a climate is fitted to: each station's highest gust each day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.coordinates import position_columns, read_positions
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.limits import Limit
from galegrid.inputs.tables import Table, read_table
from galegrid.inputs.units import factor, speed_unit

YEAR_DAYS = 365.25
FULL_YEAR_DAYS = 300
"""A station needs this many days in a year for its annual maximum to count."""
FEWEST_STATIONS = 4
SUMMIT_M = 500.0
"""Stations this far above the median one are on summits, where no line runs."""

_STRONGEST_MS = 120.0
_STATION_DAYS = Limit(100_000_000, "station-days")
_STATIONS = Limit(3000, "stations")
_STATION_NAMES = ("station", "station_id", "src_id", "site", "id", "name")
_GUST_NAMES = ("gust", "wind_gust", "max_gust", "max_gust_speed", "peak_gust")


@dataclass(frozen=True)
class Records:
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

    def only(self, stations: Sequence[int]) -> "Records":
        """The stations at these positions."""
        kept = list(stations)
        return replace(
            self, gust_ms=self.gust_ms.iloc[:, kept], lon=self.lon[kept], lat=self.lat[kept]
        )


def read_records(
    path: Path, stations: Path | None = None, unit: str | None = None, crs: str | None = None
) -> Records:
    table = read_table(path)
    gust_ms, notes = _daily_maxima(table, unit)
    places = _places(read_table(stations) if stations else table, crs)
    if len(unplaced := gust_ms.columns.difference(places.index)):
        raise InputError(
            f"{path.name}: station {listing(unplaced)} is not in {(stations or path).name}. "
            "Add its position, or remove its rows."
        )
    places = places.loc[gust_ms.columns]
    summit = places.elevation_m > places.elevation_m.fillna(0).median() + SUMMIT_M
    short = gust_ms.count() < FULL_YEAR_DAYS
    for reason, left_out in {"stand on summits": summit, "have under a year": short}.items():
        if left_out.any():
            names = listing(places.index[left_out])
            notes.append(f"{left_out.sum()} stations {reason}, and are left out: {names}.")
    places = places[~summit & ~short]
    gust_ms = gust_ms[places.index]
    gust_ms.loc[gust_ms.count(axis=1) < FEWEST_STATIONS] = np.nan
    records = Records(
        path.name, gust_ms, places.lon.to_numpy(), places.lat.to_numpy(), tuple(notes)
    )
    if records.annual_maxima().count().gt(0).sum() < FEWEST_STATIONS:
        raise InputError(
            f"{path.name}: a climate needs at least {FEWEST_STATIONS} stations that report "
            f"together on {FULL_YEAR_DAYS} days of a calendar year, calm days too. Give a fuller "
            "record, or use climate.catalogue."
        )
    return records.only(np.flatnonzero(gust_ms.count() > 0).tolist())


def _daily_maxima(table: Table, unit: str | None) -> tuple[pd.DataFrame, list[str]]:
    column = table.require("the gusts", *_GUST_NAMES)
    unit = speed_unit(table.unit(column), unit, table.where(column), "climate.unit")
    gust_ms = table.numbers(column, blank_ok=True) * factor(unit, "m/s", table.where(column))
    impossible = (gust_ms < 0) | (gust_ms > _STRONGEST_MS)
    table.refuse(impossible, column, f"is not a possible gust in {unit}; correct it, or blank it")
    day = table.times(
        table.require("the times", "time", "date", "datetime", "timestamp", "ob_time")
    )
    rows = pd.DataFrame(
        {"day": day.astype("datetime64[D]"), "station": _names(table), "gust_ms": gust_ms}
    )[gust_ms > 0]
    if rows.empty:
        raise InputError(f"{table.where(column)} holds no gust above zero. Give another column.")
    stations = rows.station.nunique()
    _STATIONS.check(stations, table.path.name, "keep those around the grid")
    days = (rows.day.max() - rows.day.min()).days
    _STATION_DAYS.check(days * stations, table.path.name, "check its first and last dates")
    notes = [f"The gusts in {table.path.name} are read in {unit}."]
    if silent := len(table) - len(rows):
        notes.append(
            f"{silent:,} of them are zero or blank, and are taken as missing, not as calm."
        )
    return rows.groupby(["day", "station"]).gust_ms.max().unstack().asfreq("D"), notes


def _places(table: Table, crs: str | None) -> pd.DataFrame:
    if position_columns(table) is None:
        raise InputError(
            f"{table.path.name} has no positions. Add lon and lat, or give a table of them as "
            "climate.stations."
        )
    lon, lat = read_positions(table, crs, setting="climate.crs")
    height = table.find("elevation", "altitude")
    elevation_m = table.quantity(height, "m", blank_ok=True) if height else np.nan
    places = pd.DataFrame({"lon": lon, "lat": lat, "elevation_m": elevation_m}, index=_names(table))
    return places.groupby(level=0).first()


def _names(table: Table) -> pd.Index:
    return pd.Index(table.text(table.require("the stations", *_STATION_NAMES), blank_ok=False))
