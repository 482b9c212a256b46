"""The one reader for tables, however they were saved.

    table = read_table(path)
    gust = table.require("the gusts", "gust", "wind_gust")   # finds "Wind gust (knots)"
    gust_ms = table.quantity(gust, "m/s")

Cells stay text until a column is asked for. `text`, `numbers`, `quantity` and `times` refuse the
first bad cell by file, row and value. `try_numbers` and `try_times` mark bad cells instead, for
logs whose bad rows are set aside. What is ambiguous for a whole column is refused by both.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Generic, TypedDict, TypeVar, Unpack

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs import dates, numerals
from galegrid.inputs.cells import Cells
from galegrid.inputs.dates import TimeArray
from galegrid.inputs.delimited import text_cells
from galegrid.inputs.encodings import code_page_notes, decode
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.files import ZIP, read_bytes
from galegrid.inputs.numerals import flags
from galegrid.inputs.units import conversion_factor, known_unit, split_unit
from galegrid.inputs.workbooks import workbook_cells

Values = TypeVar("Values")
_NO_VALUE = pa.array(
    ["", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "m", "-", "--", "–", "\\n"]
)
_IN_UTC = re.compile(r"(utc|(?<![a-z])gmt)(?![a-z]|\s*[+-]\s*\d)", re.IGNORECASE)
_MORE_CELLS = "has more cells than the header; put quotes around a value with a separator in it"


@dataclass(frozen=True)
class Parsed(Generic[Values]):
    values: Values
    """NaN or NaT in each row that is blank or bad."""
    blank: BoolArray
    """Empty, or a word for it such as NA."""
    bad: BoolArray
    """Filled, but unreadable."""


@dataclass(frozen=True)
class ParsedTimes(Parsed[TimeArray]):
    unsure: BoolArray
    """In the hour that comes twice when clocks go back, with nothing to say which: the first."""
    has_offset: BoolArray
    """The cell or its column's name said how it stands to UTC."""


class TimeOptions(TypedDict, total=False):
    """How to read times, where their cells do not say."""

    zone: str | None
    """Of a time without an offset, which is otherwise taken as it stands."""
    day_first: bool | None
    setting: str | None
    """What the user would set to give `day_first`."""
    series: IntArray | None
    """Numbers the stations of a table that holds several, each in order of time."""


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    rows: IntArray
    """Each row's number as a spreadsheet shows it, counting titles and empty rows."""
    overlong: BoolArray
    """Rows with more cells than the header. Every value in them counts as bad."""
    _cells: dict[str, pa.Array]
    _units: dict[str, str] = field(default_factory=dict)
    _separator: str = ""
    notes: tuple[str, ...] = ()
    """What was assumed of the file as a whole."""

    @classmethod
    def of(cls, frame: pd.DataFrame, path: Path) -> "Table":
        """A frame as text, so that its columns are found and converted as a CSV file's are."""
        cells = {
            str(name): pa.array(column.astype(str).where(column.notna(), "").tolist(), pa.string())
            for name, column in frame.items()
        }
        return cls(path, np.arange(len(frame)) + 1, np.zeros(len(frame), dtype=np.bool_), cells)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def columns(self) -> list[str]:
        return list(self._cells)

    def find(self, *names: str) -> str | None:
        """The column with the earliest of these names, whatever its case, spacing or unit."""
        for name in names:
            found = [c for c in self._cells if name_key(c) == name_key(name)] or [
                c for c in self._cells if name_key(split_unit(c)[0]) == name_key(name)
            ]
            if len(found) > 1 and not all(self._cells[c] == self._cells[found[0]] for c in found):
                raise InputError(
                    f'{self.path.name}: the columns {listing(found)} could each be "{name}"; '
                    "rename or remove all but one"
                )
            if found:
                return found[0]
        return None

    def require(self, what: str, *names: str) -> str:
        """As `find`, but refuse a table that has no column for `what`."""
        if column := self.find(*names):
            return column
        raise InputError(
            f'{self.path.name} has no column for {what}; name one "{names[0]}"'
            f"{closest(names[0], self._cells)}. Its columns are {listing(self._cells, 12)}"
        )

    def unit(self, column: str) -> str | None:
        """The unit in the row of units or the column's name, in its usual spelling if known."""
        below, named = self._units.get(column, ""), split_unit(column)[1]
        if known_unit(below) and known_unit(named or "") not in (None, known_unit(below)):
            raise InputError(
                f'{self.where(column)} is in {named} by its name, and in "{below}" by the row of '
                "units; correct one of them"
            )
        return known_unit(below) or named or below.strip("-–") or None

    def text(self, column: str, *, blank_ok: bool = True) -> NDArray[Any]:
        """The cells as `str` objects, trimmed. It does not refuse overlong rows."""
        cells = pc.utf8_trim_whitespace(self._cells[column])
        if not blank_ok:
            self.refuse(flags(pc.equal(cells, "")), column, "is blank; fill it in")
        coded = cells.dictionary_encode()
        return np.array(coded.dictionary.to_pylist(), dtype=object).take(np.asarray(coded.indices))

    def numbers(self, column: str, *, blank_ok: bool = False, whole: bool = False) -> FloatArray:
        """Finite numbers, and NaN for blanks if allowed. `whole` says that they are counts."""
        parsed = self.try_numbers(column, whole=whole)
        self._insist(parsed, column, blank_ok, "is not a number; correct it")
        return parsed.values

    def quantity(self, column: str, unit: str, *, blank_ok: bool = False) -> FloatArray:
        """Numbers in `unit`, converted if the column states another."""
        scale = conversion_factor(self.unit(column) or unit, unit, self.where(column))
        return self.numbers(column, blank_ok=blank_ok) * scale

    def try_numbers(self, column: str, *, whole: bool = False) -> Parsed[FloatArray]:
        cells = self._values(column)
        values = numerals.plain_numbers(cells)
        if values is None or self._may_group_with_points(whole):
            values = numerals.numbers(cells, self._decimal_mark(column, cells, whole))
        return self._parsed(cells, np.where(np.isfinite(values), values, np.nan))

    def times(self, column: str, clock: str | None = None, **how: Unpack[TimeOptions]) -> TimeArray:
        """As `try_times`, but every row must have a time that is sure."""
        parsed, zone = self.try_times(column, clock, **how), how.get("zone")
        local = f" that exists in {zone}" if zone else ""
        cause = f"is not a date and time{local}; write it like 2025-03-05 08:40"
        self._insist(parsed, column, False, cause)
        cause = f"comes twice in {zone}, as the clocks go back; add its offset, such as +01:00"
        self.refuse(parsed.unsure, column, cause)
        return parsed.values

    def try_times(
        self, column: str, clock: str | None = None, **how: Unpack[TimeOptions]
    ) -> ParsedTimes:
        """Instants in UTC, as `datetime64[ns]`. `clock` is a second column with the time of day."""
        cells = days = self._values(column)
        if clock is not None:
            cells = dates.joined(days, self._values(clock))

        @cache
        def day_first() -> bool:
            if (stated := how.get("day_first")) is not None:
                return stated
            others = map(self._values, self._cells)
            return dates.is_day_first(days, others, self.where(column), how.get("setting"))

        stamps = dates.read_stamps(cells, day_first)
        if _IN_UTC.search(f"{column} {clock} {self._units.get(clock or column)}"):
            stamps = replace(stamps, offset_seconds=np.nan_to_num(stamps.offset_seconds))
        times, unsure = dates.in_utc(stamps, how.get("zone"), how.get("series"))
        parsed = self._parsed(cells, times)
        return ParsedTimes(
            parsed.values, parsed.blank, parsed.bad, unsure, np.isfinite(stamps.offset_seconds)
        )

    def take(self, which: BoolArray | IntArray) -> "Table":
        """Some of the rows, which keep their numbers."""
        at = np.arange(len(self))[which]
        cells = {name: column.take(at) for name, column in self._cells.items()}
        return replace(self, rows=self.rows[at], overlong=self.overlong[at], _cells=cells)

    def original(self) -> pd.DataFrame:
        """The cells as they were written, indexed by row number."""
        cells = {name: column.to_pylist() for name, column in self._cells.items()}
        return pd.DataFrame(cells, index=pd.Index(self.rows, name="row"))

    def where(self, column: str) -> str:
        return f'{self.path.name}, column "{column}"'

    def refuse(self, wrong: BoolArray, column: str, cause: str) -> None:
        """If any row is wrong, raise `lines.csv, row 14: km "-3" <cause>`, and list the others."""
        if not wrong.any():
            return
        first, *others = np.flatnonzero(wrong)
        value = self._cells[column][first].as_py().strip()[:80]
        quoted = f' "{value}"' if value else ""
        rest = (
            f" (also row{'s' * (len(others) > 1)} {listing(self.rows[others])})" if others else ""
        )
        raise InputError(
            f"{self.path.name}, row {self.rows[first]}: {column}{quoted} {cause}{rest}"
        )

    def _values(self, column: str) -> pa.Array:
        cells = pc.utf8_trim_whitespace(self._cells[column])
        return pc.if_else(pc.is_in(pc.ascii_lower(cells), _NO_VALUE), None, cells)

    def _parsed(self, cells: pa.Array, values: NDArray[Any]) -> Parsed[NDArray[Any]]:
        values[self.overlong] = None
        blank = flags(cells.is_null()) & ~self.overlong
        return Parsed(values, blank, np.isnan(values) & ~blank)

    def _insist(self, parsed: Parsed[Any], column: str, blank_ok: bool, cause: str) -> None:
        if self.overlong.any():
            raise InputError(f"{self.path.name}, row {self.rows[self.overlong][0]} {_MORE_CELLS}")
        self.refuse(parsed.bad, column, cause)
        if not blank_ok:
            self.refuse(parsed.blank, column, "has no value; fill it in or remove the row")

    def _may_group_with_points(self, whole: bool) -> bool:
        """Whether 1.234 could be a thousand. Between commas or in a workbook, only a count can."""
        possible = whole or self._separator not in (",", "")
        return self._separator == ";" or (possible and self._mark == ",")

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, if the columns that show one agree."""
        starts = self.take(np.arange(min(len(self), 1000)))
        marks = {numerals.decimal_mark(starts._values(c))[0] for c in self._cells} - {None}
        return marks.pop() if len(marks) == 1 else None

    def _decimal_mark(self, column: str, cells: pa.Array, whole: bool) -> str:
        mark = numerals.column_mark(cells, self._separator, whole, lambda: self._mark)
        if mark is None:
            unsure = numerals.either_way(cells)
            parts = re.split("[.,]", cells[int(unsure.argmax())].as_py())
            self.refuse(
                unsure,
                column,
                f"could be {''.join(parts)} or {' point '.join(parts)}; "
                "save the table with commas between cells, decimal points and no other separators",
            )
        return mark or "."


def name_key(name: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def read_table(path: Path, sheet: str | None = None) -> Table:
    """Read delimited text or a workbook. Empty rows, comments and repeated headers are skipped."""
    content = read_bytes(path)
    if content.startswith(ZIP):
        return _tidied(workbook_cells(content, path, sheet), path)
    text = decode(content, path)
    notes = code_page_notes(content, text, path)
    del content  # A log may be a gigabyte.
    return replace(_tidied(text_cells(text, path), path), notes=notes)


def _tidied(cells: Cells, path: Path) -> Table:
    names: list[str] = []
    for number, name in enumerate(cells.names, start=1):
        name = name or f"column {number}"
        while name in names:  # Both keep one key, so that `find` sees the clash.
            name += "'"
        names.append(name)
    table = Table(
        path,
        np.arange(len(cells.overlong)) + cells.first_row,
        cells.overlong,
        dict(zip(names, cells.columns, strict=True)),
        dict(zip(names, cells.units, strict=False)),
        cells.separator,
    )
    idle = cells.idle()
    return table.take(~idle) if idle.any() else table
