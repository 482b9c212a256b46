"""Finding the columns of an outage log, under the names that utilities give them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.coordinates import LON_NAMES, position_columns, to_lon_lat
from galegrid.inputs.errors import InputError, closest_hint, format_list
from galegrid.inputs.tables import ParsedColumn, ParsedTimes, Table
from galegrid.inputs.units import conversion_factor

_TIME_STEMS = {
    "start": ("start", "outage start", "begin", "off", "started", "interruption start", "out"),
    "end": (
        "end", "outage end", "restored", "restoration", "outage restoration", "restore", "on",
        "ended", "interruption end", "finish",
    ),
}  # fmt: skip
_FORMS = ("{}", "{} datetime", "{} time", "{} timestamp", "{} at", "time {}", "{} date", "date {}")
"""The ways in which a stem becomes the name of a column."""
_NAMES = {
    "duration": ("duration", "outage duration"),
    "customers": (
        "customers", "customers out", "num customers out", "customers affected", "num customers",
        "customers interrupted", "affected customers", "customer count", "number of customers",
        "cust affected", "consumers",
    ),
    "cause": ("cause", "outage cause", "cause category", "cause description", "cause code"),
    "region": ("region", "region name", "district", "area"),
}  # fmt: skip
_ROLES = (*_TIME_STEMS, *_NAMES, "lon", "lat")


@dataclass(frozen=True)
class LogColumns:
    """A log's table, read by the role that each column plays, such as "start" or "customers".

    Attributes:
        table: The log.
        chosen: The columns that the user named, by role. The others are found by their usual names.
    """

    table: Table
    chosen: Mapping[str, str]

    def __post_init__(self) -> None:
        if unknown := [role for role in self.chosen if role not in _ROLES]:
            raise InputError(f'`columns` has no role "{unknown[0]}". Use {format_list(_ROLES, 9)}.')
        if "end" in self.chosen and "duration" in self.chosen:
            raise InputError("`columns` names both an end and a duration. Give one of them.")

    def find(self, role: str) -> str | None:
        """Return the column that plays this role, or None if there is none."""
        if role in self.chosen:
            return self._chosen_column(role, self.chosen[role])
        if role in _TIME_STEMS:
            names = [form.format(stem) for stem in _TIME_STEMS[role] for form in _FORMS]
            return self.table.find(*(name + end for name in names for end in ("", "utc", "local")))
        return self.table.find(*_NAMES.get(role, ()))

    def require(self, role: str) -> str:
        """Return the column that plays this role, or raise an `InputError`."""
        if column := self.find(role):
            return column
        raise InputError(
            f"{self.table.path.name} has no column that looks like an outage's {role}. Name it "
            f'with `columns={{"{role}": "NAME"}}`. '
            f"Its columns are {format_list(self.table.columns, 12)}."
        )

    def times(self, role: str, zone: str | None, day_first: bool | None) -> ParsedTimes:
        """Read the "start" or the "end", from a date beside a time of day or from one column."""

        def read(column: str, clock: str | None = None) -> ParsedTimes:
            return self.table.try_times(
                column, clock, zone=zone, day_first=day_first, setting="`day_first`"
            )

        asked = self.chosen.get(role, "")
        if "+" in asked and asked not in self.table.columns:
            return read(*(self._chosen_column(role, name) for name in asked.split("+", 1)))
        for stem in () if asked else _TIME_STEMS[role]:
            date = self.table.find(f"{stem} date", f"date {stem}")
            clock = self.table.find(f"{stem} time", f"time {stem}")
            if date and clock and not np.isnat((times := read(date, clock)).values).all():
                return times
        return read(self.require(role))

    def find_duration(self) -> str | None:
        """Return the column of durations, if the user named it or the log has no end times."""
        if "duration" not in self.chosen and ("end" in self.chosen or self.find("end")):
            return None
        return self.find("duration")

    def hours(self, column: str) -> ParsedColumn[FloatArray]:
        """Read a column of durations, and convert it from its own unit to hours."""
        where = self.table.where(column)
        if not (unit := self.table.unit(column)):
            raise InputError(f'{where} has no unit. Put one in its name, as in "duration (min)".')
        parsed = self.table.try_numbers(column)
        return replace(parsed, values=parsed.values * conversion_factor(unit, "h", where))

    def positions(self, crs: str | None) -> tuple[FloatArray, FloatArray] | None:
        """Return each row's longitude and latitude, or None if the log has no such columns.

        A missing or impossible position is NaN. So is 0, 0, which logs write for "unknown".
        """
        pair = position_columns(self.table)
        if "lon" in self.chosen or "lat" in self.chosen:
            pair = self.require("lon"), self.require("lat")
        if pair is None:
            return None
        x, y = (self.table.try_numbers(column).values for column in pair)
        given: BoolArray = np.isfinite(x + y) & ((x != 0) | (y != 0))
        degrees = given & (np.abs(x) <= 360) & (np.abs(y) <= 90)
        if degrees.sum() > given.sum() / 2:
            given, crs = degrees, None if pair[0] == self.table.find(*LON_NAMES) else crs
        x, y = np.where(given, x, np.nan), np.where(given, y, np.nan)
        return to_lon_lat(x, y, crs, self.table.path.name, "`crs`")

    def _chosen_column(self, role: str, name: str) -> str:
        return require_column(self.table, name, f"columns={ {role: self.chosen[role]}!r}")


def require_column(table: Table, name: str, argument: str) -> str:
    """Return the column that the user named in `argument`, or raise an `InputError`."""
    if column := name if name in table.columns else table.find(name):
        return column
    raise InputError(
        f'{table.path.name} has no column "{name}"{closest_hint(name, table.columns)}, which '
        f"`{argument}` names. Its columns are {format_list(table.columns, 12)}."
    )
