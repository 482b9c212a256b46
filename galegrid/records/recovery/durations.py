"""The recovery times of a table: as durations, or as customers counted in bands of duration."""

import re
from collections.abc import Sequence

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.units import conversion_factor, known_unit
from galegrid.records.log.columns import named
from galegrid.records.log.row_counts import RowCounts

_LIMIT = r"(\d+(?:\.\d+)?)[\s_(]*((?:(?!to)[a-z])*)"
_BAND = re.compile(rf"{_LIMIT}\s*(?:-|–|_?to_?|_)\s*{_LIMIT}")
_UNITS = ("s", "min", "h", "days")
_ENDED = {"1", "1.0", "true", "yes", "y", "t"}
_CENSORED = {"0", "0.0", "false", "no", "n", "f"}


def read_durations(ledger: RowCounts, name: str, unit: str | None) -> tuple[FloatArray, str | None]:
    """The durations as they are written, and their unit if the file or the user gives it."""
    table = ledger.table
    column = named(table, name, "--duration")
    stated = known_unit(table.unit(column) or column)
    stated = stated if stated in _UNITS else None  # The m of "duration_m" is no length.
    if unit:
        conversion_factor(unit, "h", "--unit")
        if stated and stated != known_unit(unit):
            raise InputError(f"{table.where(column)} is in {stated}. Remove --unit, or correct it.")
    parsed = table.try_numbers(column)
    ledger.set_aside(parsed.blank, "no duration")
    ledger.set_aside(parsed.bad, "unreadable duration")
    ledger.set_aside(parsed.values <= 0, "duration of zero or less")
    return parsed.values, stated or known_unit(unit or "")


def read_bands(ledger: RowCounts, bands: Sequence[str]) -> FloatArray:
    """Rød's eq. 21: the mean of the bands' midpoints in hours, weighted by their customers.

    A band is a column named for its limits, such as `6-12 h` or `2-3 days`, or else `COLUMN=6-12`.
    """
    customer_hours, customers = np.zeros((2, len(ledger.table)))
    for band in bands:
        name, _, limits = band.partition("=")
        counts = ledger.table.try_numbers(named(ledger.table, name, "--bands"), whole=True)
        ledger.set_aside(counts.bad | (counts.values < 0), "impossible count of customers")
        customers += np.nan_to_num(counts.values)
        customer_hours += np.nan_to_num(counts.values) * _midpoint_hours(limits or name, name)
    ledger.set_aside(customers <= 0, "no customers in any band")
    hours: FloatArray = customer_hours / np.where(customers > 0, customers, np.nan)
    return hours


def read_recovered(ledger: RowCounts, name: str | None) -> BoolArray:
    table = ledger.table
    if name is None:
        return np.ones(len(table), dtype=bool)
    column = named(table, name, "--event")
    ledger.set_aside(table.try_numbers(column).blank, f"no {column}")
    words = np.array([cell.casefold() for cell in table.text(column)], dtype=object)
    table.refuse(
        ledger.kept & ~np.isin(words, [*_ENDED, *_CENSORED]),
        column,
        "is not an event flag; write 1 where supply came back and 0 where it was still out",
    )
    return np.isin(words, list(_ENDED))


def _midpoint_hours(limits: str, name: str) -> float:
    def hours(number: str, unit: str) -> float:
        usual = "days" if unit in ("d", "day") else unit or "h"
        return float(number) * conversion_factor(usual, "h", f'--bands "{name}"')

    found = _BAND.search(limits.casefold())
    low, high = (
        (hours(found[1], found[2] or found[4]), hours(*found.group(3, 4))) if found else (0, 0)
    )
    if low >= high:
        raise InputError(f'--bands: "{name}" does not say its hours. Write "{name}=6-12".')
    return (low + high) / 2
