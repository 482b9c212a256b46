"""Reading recovery times: as durations, or as customers counted in bands of duration."""

import re
from collections.abc import Sequence

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.units import conversion_factor, known_unit
from galegrid.records.log.columns import require_column
from galegrid.records.log.row_counts import RowCounts

_LIMIT = r"(\d+(?:\.\d+)?)[\s_(]*((?:(?!to)[a-z])*)"
_BAND = re.compile(rf"{_LIMIT}\s*(?:-|–|_?to_?|_)\s*{_LIMIT}")
_UNITS = ("s", "min", "h", "days")
_RECOVERED = ("1", "1.0", "true", "yes", "y", "t")
_CENSORED = ("0", "0.0", "false", "no", "n", "f")


def read_durations(
    row_counts: RowCounts, name: str, unit: str | None
) -> tuple[FloatArray, str | None]:
    """Return the durations as written, and their unit if the file or the user gives it."""
    table = row_counts.table
    column = require_column(table, name, "duration")
    stated = known_unit(table.unit(column) or column)
    stated = stated if stated in _UNITS else None  # The m of "duration_m" is no length.
    if unit:
        conversion_factor(unit, "h", "`unit`")  # This refuses a unit that is not one of time.
        if stated and stated != known_unit(unit):
            raise InputError(f"{table.where(column)} is in {stated}. Remove `unit`, or correct it.")
    parsed = table.try_numbers(column)
    row_counts.set_aside(parsed.blank, "no duration")
    row_counts.set_aside(parsed.bad, "unreadable duration")
    row_counts.set_aside(parsed.values <= 0, "duration of zero or less")
    return parsed.values, stated or known_unit(unit or "")


def read_bands(row_counts: RowCounts, bands: Sequence[str]) -> FloatArray:
    """Return each row's mean of the bands' midpoints in hours, weighted by their customers.

    This is eq. 21 of Rød et al. (2020). A band is a column named for its limits, such as "6-12 h"
    or "2-3 days", or else is written "COLUMN=6-12".
    """
    table = row_counts.table
    customer_hours, customers = np.zeros((2, len(table)))
    for band in bands:
        name, _, limits = band.partition("=")
        counts = table.try_numbers(require_column(table, name, "bands"), whole=True)
        row_counts.set_aside(counts.bad | (counts.values < 0), "impossible count of customers")
        customers += np.nan_to_num(counts.values)
        customer_hours += np.nan_to_num(counts.values) * _midpoint_hours(limits or name, name)
    row_counts.set_aside(customers <= 0, "no customers in any band")
    return np.asarray(customer_hours / np.where(customers > 0, customers, np.nan))


def read_recovered(row_counts: RowCounts, name: str | None) -> BoolArray:
    """Return which rows recovered, and were not censored. Without a column, all of them did."""
    table = row_counts.table
    if name is None:
        return np.ones(len(table), dtype=bool)
    column = require_column(table, name, "event")
    row_counts.set_aside(table.try_numbers(column).blank, f"no {column}")
    words = np.array([cell.casefold() for cell in table.text(column)], dtype=object)
    cause = "is not an event flag; write 1 where supply came back and 0 where it was still out"
    table.refuse(row_counts.kept & ~np.isin(words, _RECOVERED + _CENSORED), column, cause)
    return np.isin(words, _RECOVERED)


def _midpoint_hours(limits: str, name: str) -> float:
    def hours(number: str, unit: str) -> float:
        unit = "days" if unit in ("d", "day") else unit or "h"
        return float(number) * conversion_factor(unit, "h", f'`bands` "{name}"')

    if band := _BAND.search(limits.casefold()):
        low, high = hours(band[1], band[2] or band[4]), hours(band[3], band[4])
        if low < high:
            return (low + high) / 2
    raise InputError(f'"{name}" in `bands` does not give its hours. Write it like "{name}=6-12".')
