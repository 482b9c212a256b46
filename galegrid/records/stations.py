"""Years of gusts and precipitation at weather stations."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.coordinates import position_columns, read_positions
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.tables import ParsedTimes, Table, read_table
from galegrid.inputs.units import factor, known_unit, speed_unit
from galegrid.records.columns import DAY_ORDER, named
from galegrid.records.timeline import epoch_hours
from galegrid.storms.section import StormSection
from galegrid.storms.tabular import STAMP_NAMES, STATION_NAMES, station_keys
from galegrid.storms.variables import choose_wind, mean_speed

Hazard = Literal["wind", "precipitation"]

# A day's total comes first: hourly reports may hold running totals, which would add up twice.
_RAIN = (
    "daily precipitation", "total precip", "total precipitation", "precipitation", "precip", "prcp",
    "precip amount", "hourly precipitation", "rainfall", "rain", "total rain",
)  # fmt: skip
_HIGHEST = {"wind": 120.0, "precipitation": 2000.0}
_DAILY_HOURS = 20
_MOVED_DEGREES = 0.05


@dataclass(frozen=True)
class WeatherReading:
    """How to read the weather files. Each field is needed only if the files do not say."""

    stations: Path | None = None
    gust_column: str | None = None
    gust_unit: str | None = None
    rain_column: str | None = None
    rain_unit: str | None = None
    timezone: str | None = None
    day_first: bool | None = None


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


@dataclass(frozen=True, eq=False)
class Weather:
    stations: dict[Hazard, list[Station]]
    is_gust: bool
    """False if some of the wind is a mean speed."""
    cautions: list[str]


def read_weather(paths: Sequence[Path], how: WeatherReading, log_in_utc: bool) -> Weather:
    """Files may split the record by station, by year or by hazard."""
    frames: dict[Hazard, list[pd.DataFrame]] = {"wind": [], "precipitation": []}
    cautions: list[str] = []
    is_gust = True
    for table in map(read_table, paths):
        columns, gusty = _measured(table, how)
        rows = _places(table, how)
        for hazard, column in columns.items():
            values, remarks = _values(table, hazard, column, how)
            # A file may mix hourly and daily rows, so each column has its own steps.
            if (given := np.isfinite(values)).any():
                starts, ends, notes = _periods(table.take(given), rows[given], how, log_in_utc)
                frames[hazard].append(
                    rows[given].assign(start=starts, end=ends, value=values[given])
                )
                cautions += notes
            cautions += remarks
        is_gust = is_gust and gusty
    found = {
        hazard: _stations(pd.concat(parts, ignore_index=True))
        for hazard, parts in frames.items()
        if parts
    }
    if not any(found.values()):
        names = listing(path.name for path in paths)
        raise InputError(
            f"{names}: no station has a gust or a rainfall above zero. Check the files."
        )
    stations = {hazard: some for hazard, some in found.items() if some}
    return Weather(stations, is_gust, list(dict.fromkeys(cautions)))


def _measured(table: Table, how: WeatherReading) -> tuple[dict[Hazard, str], bool]:
    """The column of each hazard that the table has, and whether its wind is a gust."""
    winds = _winds(table, how.gust_column)
    if len(winds) > 1:
        raise InputError(
            f"{table.path.name} has several winds ({listing(winds)}). Choose with --gust-column."
        )
    rain = table.find(*([how.rain_column] if how.rain_column else _RAIN))
    columns: dict[Hazard, str] = {"wind": next(iter(winds))} if winds else {}
    if rain:
        columns["precipitation"] = rain
    # With one hazard to a file, the column that was named for the other is rightly absent.
    for name, option in ((how.gust_column, "--gust-column"), (how.rain_column, "--rain-column")):
        if name and not columns:
            named(table, name, option)
    if not columns or not len(table):
        raise InputError(
            f"{table.path.name} has no gusts and no precipitation. Name one of its columns with "
            f"--gust-column or --rain-column: {listing(table.columns, 12)}."
        )
    return columns, all(winds.values())


def _winds(table: Table, wanted: str | None) -> dict[str, bool]:
    """The columns that could be the wind, and whether each is a gust."""
    if wanted:
        return {column: True} if (column := table.find(wanted)) else {}
    gusts = {}
    for column in table.columns:
        with suppress(InputError):  # It is no wind at all.
            if choose_wind({column: set()}, StormSection.model_construct(), "").gust_factor is None:
                gusts[column] = True
    return gusts or ({mean: False} if (mean := mean_speed(table.columns)) else {})


def _values(
    table: Table, hazard: Hazard, column: str, how: WeatherReading
) -> tuple[FloatArray, list[str]]:
    where, stated = table.where(column), table.unit(column)
    if hazard == "wind":
        scale = factor(speed_unit(stated, how.gust_unit, where, "--gust-unit"), "m/s", where)
    else:
        scale = _to_mm("inches" if re.search(r"[_ (]in\)?$", column) else stated, how, where)
    parsed = table.try_numbers(column)
    # Weather services write T for a trace, M for missing and <31 for a gust too light to record.
    words = pd.Series(table.text(column))
    values = np.where(words.isin(["T", "Trace"]), 0, parsed.values * scale)
    unreadable = parsed.bad & ~words.str.fullmatch(r"T|Trace|M|<\d+").to_numpy(bool)
    if unreadable.sum() > np.isfinite(values).sum():
        table.refuse(unreadable, column, "is not a number; put the unit in the column's name")
    wrong = unreadable | (values < 0) | (values > _HIGHEST[hazard])
    notes = [f"{where}: {wrong.sum():,} unreadable or impossible values count as missing."]
    return np.where(wrong, np.nan, values), notes if wrong.any() else []


def _to_mm(stated: str | None, how: WeatherReading, where: str) -> float:
    if not (unit := stated or how.rain_unit):
        raise InputError(f"{where} has no unit. Give --rain-unit: mm, cm or inches.")
    if how.rain_unit and known_unit(how.rain_unit) != known_unit(unit):
        raise InputError(f"{where} is in {unit}, but --rain-unit says {how.rain_unit}. Remove it.")
    return factor(unit, "mm", where)


def _places(table: Table, how: WeatherReading) -> pd.DataFrame:
    """Each row's station: its name and position."""
    listed, at = table, np.arange(len(table))
    if not position_columns(table):
        if how.stations is None:
            raise InputError(
                f"{table.path.name} has no positions. Add lon and lat, or give --stations, a list "
                "of the stations with theirs."
            )
        listed = read_table(how.stations)
        column = table.require("the station", *STATION_NAMES, "id", "name")
        key = listed.require("the station", column, *STATION_NAMES, "id", "name")
        known = station_keys(listed, key)
        listed.refuse(known.duplicated(), key, "is listed twice; keep one")
        at = known.get_indexer(station_keys(table, column))
        table.refuse(at < 0, column, f"is not in {how.stations.name}; add it there")
    lon, lat = _degrees(listed)
    rows = pd.DataFrame({"lon": lon[at], "lat": lat[at]})
    if label := listed.find("station name", "name", *STATION_NAMES):
        return rows.assign(name=listed.text(label)[at])
    return rows.assign(name="")


def _degrees(table: Table) -> tuple[FloatArray, FloatArray]:
    east, _ = position_columns(table) or (None, None)
    if east and np.nanmedian(np.abs(table.numbers(east))) > 360:
        raise InputError(f"{table.where(east)} is not in degrees. Give the stations lon and lat.")
    return read_positions(table)


def _periods(
    table: Table, rows: pd.DataFrame, how: WeatherReading, log_in_utc: bool
) -> tuple[FloatArray, FloatArray, list[str]]:
    """A daily reading covers the day of its stamp, and any other the step up to its stamp."""
    date, clock = table.find("date", "yyyymmdd"), table.find("time", "hour")
    column = table.find(*STAMP_NAMES) or date or table.require("the time", "time", "date time")
    station = rows.groupby(["lon", "lat"]).ngroup().to_numpy()
    zone = None if "utc" in column.casefold() else how.timezone

    def read(zone: str | None) -> ParsedTimes:
        times = table.try_times(
            column,
            clock if column == date else None,
            zone=zone,
            day_first=how.day_first,
            setting=DAY_ORDER,
            series=station,
        )
        table.refuse(
            np.isnat(times.values), column, "is not a time; write it like 2025-03-05 08:40"
        )
        return times

    stamps = read(zone)
    hours = epoch_hours(stamps.values)
    absolute = bool(stamps.has_offset.any() or how.timezone or "utc" in column.casefold())
    if absolute and not log_in_utc:
        raise unaligned(table.path)
    steps = _usual_steps(hours, station)
    daily = steps >= _DAILY_HOURS
    starts = np.where(daily, hours - epoch_hours(read(None).values) % 24, hours - steps)
    if absolute or not log_in_utc:
        return starts, starts + np.where(daily, 24, steps), []
    starts = starts - daily * np.round(rows["lon"].to_numpy() / 15)
    taken = "days are taken as local, by longitude" if daily.all() else "times are taken as UTC"
    note = (
        f"The weather has no time zone, so its {taken}. If that is wrong, give --weather-timezone."
    )
    return starts, starts + np.where(daily, 24, steps), [note]


def unaligned(path: Path) -> InputError:
    return InputError(
        f"The times in {path.name} are tied to UTC, and the log's are not. Give the log's zone "
        "with --timezone."
    )


def _usual_steps(hours: FloatArray, station: IntArray) -> FloatArray:
    """For each row, the median time between its station's readings."""

    def usual(times: pd.Series) -> float:
        gaps = np.diff(np.unique(times))
        return float(np.median(gaps)) if len(gaps) else 24.0

    return np.asarray(pd.Series(hours).groupby(station).transform(usual))


def _stations(rows: pd.DataFrame) -> list[Station]:
    """A station is a position, give or take a small move. One with only zeros is not measuring."""
    stations: list[Station] = []
    places = rows[["lon", "lat"]].to_numpy()
    first = rows.groupby("name")[["lon", "lat"]].transform("first").to_numpy()
    moved = (rows["name"] != "").to_numpy() & (np.abs(places - first).max(axis=1) < _MOVED_DEGREES)
    rows[["lon", "lat"]] = np.where(moved[:, None], first, places)
    for (lon, lat), own in rows.groupby(["lon", "lat"], sort=False):
        readings = own.groupby("start")[["end", "value"]].max()  # Files may overlap.
        name = own["name"].iloc[0]
        if not name or any(name == other.name for other in stations):
            name = f"{name} ({lon:.3f}, {lat:.3f})".strip()
        if readings["value"].any():
            starts = readings.index.to_numpy()
            ends = np.maximum.accumulate(readings["end"].to_numpy())
            stations.append(Station(name, lon, lat, starts, ends, readings["value"].to_numpy()))
    return stations
