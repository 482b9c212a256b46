"""From rows of text to a rectangle: find the header, any row of units, and the data below.

Nothing is interpreted here. A cell keeps the text that the user sees, so that a message can quote
it and a rejected row can be written out as it came.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import multimode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from galegrid.arrays import BoolArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import TABLE_COLUMNS
from galegrid.inputs.numerals import flags
from galegrid.inputs.units import known_unit

Row = list[str]
SAMPLE_ROWS = 200
"""The header and the separator are told from this many rows."""
NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/TZeE+-]*")
_OTHER_UNITS = re.compile(r"[(\[].*[)\]]|[-–%°#]|°\s?\w|utc|text|p\.?u\.?|ohms?|[ymdhs:/. -]{8,}")


@dataclass(frozen=True)
class Cells:
    """The rows below the header, empty ones included."""

    names: Row
    units: Row
    columns: list[pa.Array]
    overlong: BoolArray
    """Rows with more cells than the header, whose values may stand under the wrong name."""
    first_row: int
    separator: str
    """Empty for a workbook."""

    def idle(self) -> BoolArray:
        """The rows that are empty, a comment, or the header again."""
        empty = [""] * len(self.names)
        idle = _rows_like(self.columns, empty) | _rows_like(self.columns, self.names)
        comment = flags(pc.starts_with(self.columns[0], "#"))
        if comment.any() and len(empty) > 1:  # With a second cell it may be a row named "#4".
            idle |= comment & _rows_like(self.columns[1:], empty[1:])
        return idle


def _rows_like(columns: list[pa.Array], row: list[str]) -> BoolArray:
    alike = np.ones(len(columns[0]), dtype=np.bool_)
    for cells, text in zip(columns, row, strict=True):
        if alike.any():
            trimmed = pc.utf8_trim(cells.filter(alike), " \t\u00a0\ufeff")
            alike[alike] = flags(pc.equal(trimmed, text))
    return alike


def filled(row: Row) -> Row:
    return [cell.strip() for cell in row if cell.strip()]


def all_words(row: Row) -> bool:
    return not any(map(NUMERIC.fullmatch, filled(row)))


def heading(rows: list[Row], path: Path) -> tuple[Row, Row, int]:
    """The names, the units, and how many rows lie above the data."""
    at = _header_row(rows, path)
    names = [" ".join(cell.split()) for cell in rows[at]]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    TABLE_COLUMNS.check(len(names), path.name, "keep only the columns that are needed")
    if all(map(NUMERIC.fullmatch, filled(names))) and names[0]:
        raise InputError(f"{path.name} has no header; add a first row that names the columns")
    if at + 1 < len(rows) and _is_units(rows[at + 1]) and _over_numbers(rows[at + 1 :]):
        return names, [cell.strip(" ()[]") for cell in rows[at + 1]], at + 2
    return names, [], at + 1


def _header_row(rows: list[Row], path: Path) -> int:
    """The first row that is as full as the data, and so is not a title."""
    used = [at for at, row in enumerate(rows) if filled(row)]
    if not used:
        raise InputError(f"{path.name} is empty; it needs a header and at least one row")
    widths = [len(filled(rows[at])) for at in used[max(0, len(used) // 2 - 1) :]]
    usual = max(multimode([width for width in widths if width > 1] or [1]))
    full = [at for at in used if len(filled(rows[at])) >= usual]
    at = full[0]
    if not all_words(rows[at]) and at > used[0]:
        # A header may leave a column unnamed, as pandas does its index.
        above = used[used.index(at) - 1]
        named = len(filled(rows[above]))
        if named > max(1, usual / 2) or (len(rows[above]) >= usual and not rows[above][0]):
            return above
    for below in full[1:]:
        # A title with commas in it can be as full as the header that follows.
        apart = below > at + 1 or len(filled(rows[below])) > len(filled(rows[at]))
        titled = rows[at][0].startswith("#") or (apart and not all_words(rows[full[-1]]))
        if not titled or not all_words(rows[below]) or _is_units(rows[below]):
            break
        at = below
    return at


def _is_units(row: Row) -> bool:
    cells = [cell.casefold() for cell in filled(row)]
    if not cells or not all_words(row):
        return False
    if cells[0].strip("# ") in ("unit", "units"):
        return True
    units = [cell for cell in cells if known_unit(cell) or _OTHER_UNITS.fullmatch(cell)]
    return len(units) > (len(cells) - 1 if set(units) == {"-"} else len(cells) / 2)


def _over_numbers(rows: list[Row]) -> bool:
    """A line from bus H to bus S is not in hours and seconds: units have numbers below them."""
    first, *below = rows
    named = {at for at, cell in enumerate(first) if cell.strip()}
    cells = [row[at].strip() for row in below for at in named if at < len(row) and row[at].strip()]
    return not cells or any(map(NUMERIC.match, cells))


def squared(rows: Iterable[Row], width: int, separator: str) -> tuple[list[pa.Array], BoolArray]:
    """Pad short rows, and keep what a long row has too many in its last cell."""
    overlong: list[bool] = []

    def fitted(row: Row) -> Row:
        overlong.append(len(row) > width and bool(filled(row[width:])))
        if overlong[-1]:
            return [*row[: width - 1], separator.join(row[width - 1 :])]
        return row if len(row) == width else (row + [""] * width)[:width]

    fitting = map(fitted, rows)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    while block := list(islice(fitting, 500)):
        for column, cells in zip(chunks, zip(*block, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    columns = [pa.chunked_array(column, pa.string()).combine_chunks() for column in chunks]
    return columns, np.array(overlong, dtype=np.bool_)
