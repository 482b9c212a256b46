"""The one reader of weather in tables: where, when and how much, for each reading.

A table is long, with a row for each place and time, or wide, with a row for each time and a column
for each station. A study's storm and `records fit` both read through this, so a file means the same
to each.
"""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.inputs.coordinates import position_columns
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.tables import Table
from galegrid.inputs.units import conversion_factor, known_unit, speed_unit
from galegrid.storms.readers.station_list import KEY_NAMES, STATION_NAMES, StationList, read_places
from galegrid.storms.readers.table_times import TimeColumns
from galegrid.storms.readers.wind_variables import (
    WindVariables,
    any_wind,
    choose_wind,
    is_period_ending,
    mean_speed,
)
from galegrid.storms.section import StormSection

_DEPTHS = ("mm", "cm", "inches")
_RAIN = re.compile(r"(?<![a-z])(rain(fall)?|precip(itation)?)(?![a-z])", re.IGNORECASE)
_MEMBER = ("member", "realization", "ensemble_member", "number")
_SPEEDS = ("m/s", "km/h", "kn", "mph")
_NO_READING = re.compile(r"<\s*\d+|[\d.]+s")
"""Weather services write <31 for a gust too light to record, and mark a suspect value with s."""


class WeatherTable:
    def __init__(self, table: Table, section: StormSection, *, strict: bool = True) -> None:
        """Unless `strict`, a few unreadable cells count as missing, and `doubts` says so."""
        if not len(table):
            raise InputError(f"{table.path.name} has a header and no rows; add the readings")
        self.table, self._section, self._strict = table, section, strict
        self.clock = TimeColumns(table, section)
        self.notes: list[str] = []
        """What was read."""
        self.doubts = list(table.notes)
        """What was assumed, or lost."""
        self.station_columns: list[str] = []
        """Empty unless the table is wide."""
        self._places = self._find_places()

    @property
    def rain_columns(self) -> list[str]:
        """Those of the stations' columns whose name or unit says that they hold a depth."""
        return [c for c in self.station_columns if self.unit(c) in _DEPTHS or _RAIN.search(c)]

    @property
    def has_wind(self) -> bool:
        if self.station_columns:
            return self.station_columns != self.rain_columns
        wanted = self._section.variable
        return bool(self.table.find(wanted)) if wanted else any_wind(self.table.columns)

    def rows(self, columns: list[str], values: list[FloatArray]) -> pd.DataFrame:
        """Each cell's `lon`, `lat`, `name`, `time`, `offset_hours` and `value`."""
        where = self._places
        if self.station_columns:
            where = where.loc[np.repeat(columns, len(self.table))].reset_index(drop=True)
        when = pd.concat([self._times] * len(columns), ignore_index=True)
        return pd.concat([where, when], axis=1).assign(value=np.concatenate(values))

    def gusts(self, where: str) -> tuple[pd.DataFrame, bool]:
        """`rows` with `gust_ms`, `mean_ms` and `member`; and whether a stamp ends its period."""
        wind = self.wind
        speeds, units = zip(*map(self._speeds, wind.names), strict=True)
        if self.station_columns:
            rows = self.rows(list(wind.names), list(speeds)).assign(mean_ms=np.nan, member="")
            note = WindVariables(wind.names[:1], wind.gust_factor).note(set(units), where)
            note += " The other stations' columns are read alike." * (len(wind.names) > 1)
        else:
            speed_ms = np.hypot(*speeds) if len(speeds) == 2 else speeds[0]
            member = self.table.find(*_MEMBER)
            rows = self.rows([wind.names[0]], [speed_ms]).assign(
                mean_ms=np.nan if (speed_ms > 0).all() else self._mean_ms(wind, units[0]),
                member=self.table.text(member) if member else "",
            )
            note = wind.note(set(units), where)
        (self.doubts if wind.gust_factor else self.notes).append(note)
        rows["gust_ms"] = rows.pop("value") * (wind.gust_factor or 1)
        # A bare date names its day, whatever the column's name says of times.
        named = wind.names[0] if self.clock.tells_the_hour else ""
        return rows, is_period_ending(named, self._section.stamps)

    def numbers(self, column: str) -> FloatArray:
        """NaN where there is no reading. A trace of rain, T, is zero."""
        parsed = self.table.try_numbers(column)
        words = pd.Series(self.table.take(parsed.bad).text(column), dtype=object)
        trace, unreadable = parsed.bad.copy(), parsed.bad.copy()
        trace[parsed.bad] = words.isin(["T", "Trace"])
        unreadable[parsed.bad] = [not _NO_READING.fullmatch(word) for word in words]
        unreadable &= ~trace
        if self._strict or unreadable.sum() > np.isfinite(parsed.values).sum():
            self.table.take(unreadable).numbers(column)
        if unreadable.any():
            count = f"{unreadable.sum():,} unreadable values"
            self.doubts.append(f"{self.table.where(column)}: {count} count as missing.")
        return np.where(trace, 0.0, parsed.values)

    def unit(self, column: str) -> str | None:
        return "inches" if re.search(r"[_ (]in\)?$", column) else self.table.unit(column)

    @cached_property
    def wind(self) -> WindVariables:
        if not self.station_columns:
            columns: dict[str, set[str]] = {name: set() for name in self.table.columns}
            return choose_wind(columns, self._section, self.table.path.name)
        names = tuple(name for name in self.station_columns if name not in self.rain_columns)
        if not names:
            raise InputError(f"{self.table.path.name} has only depths of rain; give the gusts")
        return WindVariables(names, self._section.gust_factor)

    def _speeds(self, column: str) -> tuple[FloatArray, str]:
        where = self.table.where(column)
        unit = speed_unit(self.unit(column), self._section.unit, where, "storm.unit")
        return self.numbers(column) * conversion_factor(unit, "m/s", where), unit

    def _mean_ms(self, wind: WindVariables, gust_unit: str) -> FloatArray | float:
        others = [name for name in self.table.columns if name not in wind.names]
        speeds = [name for name in others if known_unit(self.unit(name) or gust_unit) in _SPEEDS]
        if wind.gust_factor or not (mean := mean_speed(speeds)):
            return np.nan
        scale = conversion_factor(self.unit(mean) or gust_unit, "m/s", self.table.where(mean))
        return self.table.try_numbers(mean).values * scale

    def _find_places(self) -> pd.DataFrame:
        """One for each row, or in a wide table for each station's column."""
        table, section = self.table, self._section
        key, placed = table.find(*KEY_NAMES), position_columns(table) is not None
        if section.stations is None or (placed and not key):
            if not placed and (table.find(*STATION_NAMES) or self.clock.columns):
                raise InputError(
                    f"{table.path.name} has no positions; add lon and lat, or set storm.stations "
                    "to a list of the stations with theirs"
                )
            return read_places(table, section.crs)
        listed = StationList(section.stations, section.crs)
        if key:
            return listed.of_rows(table, key)
        others = [c for c in table.columns if c not in self.clock.columns and not self._idle(c)]
        found = listed.of_columns(others)
        if unknown := [f'"{column}"' for column in others if column not in found.index]:
            raise InputError(
                f'{table.path.name} has no column "station", so each column should be a station; '
                f"but {section.stations.name} lacks {listing(unknown)}. Add them there, or remove "
                "them here"
            )
        self.station_columns = list(found.index)
        return found

    def _idle(self, column: str) -> bool:
        """An empty column, or the row numbers that pandas writes under no name."""
        return column == "column 1" or not any(self.table.text(column))

    @cached_property
    def _times(self) -> pd.DataFrame:
        series = self._places.groupby(["lon", "lat"]).ngroup().to_numpy()
        return self.clock.read(None if self.station_columns else series)
