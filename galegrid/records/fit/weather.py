"""Reading the gusts and the precipitation for `records fit`, as a study reads its storm."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.tables import read_table
from galegrid.inputs.units import conversion_factor, known_unit
from galegrid.records.fit.stations import Hazard, Station, stations_of, with_periods
from galegrid.records.log.columns import DAY_ORDER, named
from galegrid.storms.readers.stations import with_mean_winds
from galegrid.storms.readers.table_columns import WeatherTable
from galegrid.storms.section import StormSection

# A day's total comes first: hourly reports may hold running totals, which would add up twice.
_RAIN = (
    "daily precipitation", "total precip", "total precipitation", "precipitation", "precip", "prcp",
    "precip amount", "hourly precipitation", "rainfall", "rain", "total rain",
)  # fmt: skip
_HIGHEST = {"wind": 120.0, "precipitation": 2000.0}
_OPTIONS = {
    "stations": "--stations", "variable": "--gust-column", "unit": "--gust-unit", "crs": "--crs",
    "gust_factor": "--gust-factor", "timezone": "--weather-timezone", "day_first": DAY_ORDER,
}  # fmt: skip


@dataclass(frozen=True)
class WeatherReading:
    """How to read the weather files. Each field is needed only if the files do not say."""

    stations: Path | None = None
    gust_column: str | None = None
    gust_unit: str | None = None
    gust_factor: float | None = None
    rain_column: str | None = None
    rain_unit: str | None = None
    crs: str | None = None
    timezone: str | None = None
    day_first: bool | None = None

    def __post_init__(self) -> None:
        if self.gust_factor is not None and not 1 <= self.gust_factor <= 3:
            raise InputError(f"--gust-factor is {self.gust_factor:g}. Give a number from 1 to 3.")

    def as_storm(self) -> StormSection:
        same = ("stations", "gust_factor", "crs", "timezone", "day_first")
        settings = {name: getattr(self, name) for name in same}
        return StormSection.model_construct(
            variable=self.gust_column, unit=self.gust_unit, **settings
        )


@dataclass(frozen=True, eq=False)
class StationWeather:
    stations: dict[Hazard, list[Station]]
    notes: list[str]
    """How the files were read."""
    cautions: list[str]


def read_weather(paths: Sequence[Path], how: WeatherReading, log_in_utc: bool) -> StationWeather:
    """Files may split the record by station, by year or by hazard."""
    frames: dict[Hazard, list[pd.DataFrame]] = {"wind": [], "precipitation": []}
    with _in_terms_of_options():
        files = [WeatherTable(read_table(path), how.as_storm(), strict=False) for path in paths]
        _check_options(files, how)
        for file in files:
            if not file.clock.columns:
                file.table.require("the time", "time")
            for hazard, rows, ending in _readings(file, how):
                # A file may mix hourly and daily rows, so each hazard has its own steps.
                if len(rows := _possible(rows, hazard, file)):
                    rows = with_periods(rows, how.timezone, ending)
                    frames[hazard].append(_aligned(rows, file, how.timezone, log_in_utc))
    found = {
        hazard: stations_of(pd.concat(some, ignore_index=True))
        for hazard, some in frames.items()
        if some
    }
    if not any(found.values()):
        names = listing(path.name for path in paths)
        raise InputError(f"{names}: no station has a gust or a rainfall above zero. Check them.")
    stations = {hazard: some for hazard, some in found.items() if some}
    notes = dict.fromkeys(note for file in files for note in file.notes)
    doubts = dict.fromkeys(doubt for file in files for doubt in file.doubts)
    return StationWeather(stations, list(notes), list(doubts))


@contextmanager
def _in_terms_of_options() -> Iterator[None]:
    """The reader's messages name a study's settings, and this command's user has options."""
    try:
        yield
    except InputError as error:
        setting = rf"\bstorm\.({'|'.join(_OPTIONS)})\b( =)?"
        raise InputError(re.sub(setting, lambda found: _OPTIONS[found[1]], str(error))) from None


def _check_options(files: Sequence[WeatherTable], how: WeatherReading) -> None:
    """Each must apply to some file, though with one hazard to a file it need not to all."""
    for name, option in ((how.gust_column, "--gust-column"), (how.rain_column, "--rain-column")):
        if name and not any(file.table.find(name) for file in files):
            named(files[0].table, name, option)
    if how.gust_factor and not any(file.has_wind and file.wind.gust_factor for file in files):
        raise InputError("--gust-factor is for a mean wind, and the weather has none. Remove it.")


def _readings(file: WeatherTable, how: WeatherReading) -> list[tuple[Hazard, pd.DataFrame, bool]]:
    """The rows of each hazard that the file has, and whether a stamp ends its period."""
    found: list[tuple[Hazard, pd.DataFrame, bool]] = []
    rain = _rain_columns(file, how)
    if file.has_wind and not (rain and rain == file.station_columns):
        rows, ending = file.gusts("the weather")
        gust_ms = with_mean_winds(rows)[0]["gust_ms"]
        # A station that is not measuring writes 0, and no event has its peak in a calm.
        found.append(("wind", rows.assign(value=gust_ms.where(gust_ms != 0)), ending))
    if rain:
        depths = [file.numbers(column) * _to_mm(file, column, how.rain_unit) for column in rain]
        found.append(("precipitation", file.rows(rain, depths), True))
        source = "a column for each station" if file.station_columns else f'"{rain[0]}"'
        file.notes.append(f"Precipitation is read from {source} in the weather.")
    if not found:
        raise InputError(
            f"{file.table.path.name} has no gusts and no precipitation. Name one of its columns "
            f"with --gust-column or --rain-column: {listing(file.table.columns, 12)}."
        )
    return found


def _rain_columns(file: WeatherTable, how: WeatherReading) -> list[str]:
    if not file.station_columns:
        column = file.table.find(*([how.rain_column] if how.rain_column else _RAIN))
        return [column] if column else []
    if file.rain_columns or not how.rain_unit or any(map(file.unit, file.station_columns)):
        return file.rain_columns
    if how.gust_unit:
        raise InputError(
            f"{file.table.path.name} could hold gusts or precipitation. Put the unit in its "
            f'columns\' names, as in "{file.station_columns[0]} (mm)".'
        )
    return file.station_columns


def _to_mm(file: WeatherTable, column: str, asked: str | None) -> float:
    where = file.table.where(column)
    if not (unit := file.unit(column) or asked):
        raise InputError(f"{where} has no unit. Give --rain-unit: mm, cm or inches.")
    if asked and known_unit(asked) != known_unit(unit):
        raise InputError(f"{where} is in {unit}, but --rain-unit says {asked}. Remove it.")
    return conversion_factor(unit, "mm", where)


def _possible(rows: pd.DataFrame, hazard: Hazard, file: WeatherTable) -> pd.DataFrame:
    """The rows with a reading. Services write -9999 or 999 for one that they lack."""
    wrong = (rows["value"] < 0) | (rows["value"] > _HIGHEST[hazard])
    if wrong.any():
        count = f"{wrong.sum():,} impossible values of {hazard}"
        file.doubts.append(f"{file.table.path.name}: {count} count as missing.")
    return rows[rows["value"].notna() & ~wrong]


def _aligned(
    rows: pd.DataFrame, file: WeatherTable, zone: str | None, log_in_utc: bool
) -> pd.DataFrame:
    """On the log's clock. With no zone, a day is more likely local, and an hour in UTC."""
    bare = rows["offset_hours"].isna()
    if (zone or not bare.all()) and not log_in_utc:
        raise unaligned(file.table.path)
    if zone and bare.any():
        file.notes.append(f"The weather's times are taken to be in {zone}.")
    if zone or not log_in_utc or not bare.any():
        return rows
    days = rows["daily"] & bare
    taken = "days are taken as local, by longitude" if days.all() else "times are taken as UTC"
    file.doubts.append(
        f"The weather has no time zone, so its {taken}. If that is wrong, give --weather-timezone."
    )
    ahead = days * np.round(rows["lon"] / 15)
    return rows.assign(start=rows["start"] - ahead, end=rows["end"] - ahead)


def unaligned(path: Path) -> InputError:
    return InputError(
        f"The times in {path.name} are tied to UTC, and the log's are not. Give the log's zone "
        "with --timezone."
    )
