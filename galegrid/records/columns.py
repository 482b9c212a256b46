"""Finding the columns of an outage log, under the names that utilities give them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.coordinates import LON_NAMES, position_columns, to_lon_lat
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import ParsedTimes, Table, name_key
from galegrid.inputs.units import factor

_STEMS = {
    "start": ("start", "outage start", "begin", "off", "started", "interruption start", "out"),
    "end": (
        "end", "outage end", "restored", "restoration", "outage restoration", "restore", "on",
        "ended", "interruption end", "finish",
    ),
}  # fmt: skip
_FORMS = ("{}", "{} datetime", "{} time", "{} timestamp", "{} at", "time {}", "{} date", "date {}")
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
DAY_ORDER = "--day-first or --month-first"
ROLES = (*_STEMS, *_NAMES, "lon", "lat")


@dataclass(frozen=True)
class Columns:
    table: Table
    chosen: Mapping[str, str]
    """The user's own word on which column plays a role."""

    def __post_init__(self) -> None:
        if unknown := [role for role in self.chosen if role not in ROLES]:
            raise InputError(f'--column has no role "{unknown[0]}". Use {listing(ROLES, 9)}.')

    def find(self, role: str) -> str | None:
        if role in self.chosen:
            return named(self.table, self.chosen[role], f"--column {role}")
        if role in _STEMS:
            names = [form.format(stem) for stem in _STEMS[role] for form in _FORMS]
            return self.table.find(*(name + end for name in names for end in ("", "utc", "local")))
        return self.table.find(*_NAMES.get(role, ()))

    def require(self, role: str) -> str:
        if column := self.find(role):
            return column
        raise InputError(
            f"{self.table.path.name} has no column that looks like an outage's {role}. Name it "
            f"with --column {role}=NAME. Its columns are {listing(self.table.columns, 12)}."
        )

    def times(self, role: str, zone: str | None, day_first: bool | None) -> ParsedTimes:
        """From a date beside a time of day if there is such a pair, or else from one column."""

        def read(column: str, clock: str | None = None) -> ParsedTimes:
            in_utc = name_key(clock or column).endswith("utc")
            times = self.table.try_times(
                column,
                clock,
                zone=None if in_utc else zone,
                day_first=day_first,
                setting=DAY_ORDER,
            )
            return replace(times, has_offset=times.has_offset | in_utc)

        for stem in () if role in self.chosen else _STEMS[role]:
            date = self.table.find(f"{stem} date", f"date {stem}")
            clock = self.table.find(f"{stem} time", f"time {stem}")
            if date and clock and not np.isnat((times := read(date, clock)).values).all():
                return times
        return read(self.require(role))

    def hours(self, column: str) -> FloatArray:
        where = self.table.where(column)
        if not (unit := self.table.unit(column)):
            raise InputError(f'{where} has no unit. Put one in its name, as in "duration (min)".')
        return self.table.try_numbers(column).values * factor(unit, "h", where)

    def positions(self, crs: str | None) -> tuple[FloatArray, FloatArray] | None:
        """NaN where a row has none, or an impossible one. Logs write 0, 0 for unknown."""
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
        return to_lon_lat(x, y, crs, self.table.path.name, "--crs")


def named(table: Table, name: str, option: str) -> str:
    """The column that the user asked for."""
    if column := name if name in table.columns else table.find(name):
        return column
    raise InputError(
        f'{table.path.name} has no column "{name}"{closest(name, table.columns)}, which {option} '
        f"names. Its columns are {listing(table.columns, 12)}."
    )
