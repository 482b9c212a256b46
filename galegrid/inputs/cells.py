"""From a file to a rectangle of text: find the separator, the header and any row of units.

Nothing is interpreted here. A cell keeps the text that the user sees, so that a message can quote
it and a rejected row can be written out as it came.
"""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import multimode

import numpy as np
import pyarrow as pa
import pyarrow.csv

from galegrid.arrays import BoolArray
from galegrid.inputs.errors import InputError, closest
from galegrid.inputs.files import ZIP, decode, packed_files, read_bytes
from galegrid.inputs.limits import TABLE_CELLS, TABLE_COLUMNS
from galegrid.inputs.units import known_unit

Row = list[str]
_SAMPLE_ROWS = 200
_SEPARATORS = "\t;,|"
_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/TZeE+-]*")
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


def read_cells(path: Path, sheet: str | None) -> Cells:
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked Excel file; save it as .xlsx or CSV")
    if content.startswith(ZIP):
        return _from_workbook(content, path, sheet)
    return _from_text(decode(content, path), path)


def _from_text(text: str, path: Path) -> Cells:
    lines = text[:2_000_000].split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]
    separator = _separator(lines)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
        lines = [line.strip() for line in lines]
    names, units, above = _heading([_split(line, separator) for line in lines], path)
    body = text[sum(len(line) + 1 for line in text.split("\n", above)[:above]) :]
    line_count = body.count("\n") + (not body.endswith("\n"))
    TABLE_CELLS.check(line_count * len(names), path.name, "keep only the rows that are needed")
    columns, overlong = _line_by_line(body, separator, len(names), line_count) or _squared(
        _records(body, separator, above, path), len(names), separator
    )
    return Cells(names, units, columns, overlong, above + 1, separator)


def _split(line: str, separator: str) -> Row:
    return next(csv.reader([line[:131_000]], delimiter=separator, skipinitialspace=True), [])


def _separator(lines: list[str]) -> str:
    """The sign that cuts the most lines into the same number of cells.

    A semicolon wins a tie with a comma, which is then a decimal comma.
    """
    lines = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")]

    def agreement(separator: str) -> int:
        widths = Counter(len(_split(line, separator)) for line in lines)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_SEPARATORS, key=agreement)
    if agreement(best):
        return best
    in_columns = lines and all(map(_NUMERIC.fullmatch, lines[-1].split()))
    return " " if in_columns and agreement(" ") > len(lines) / 2 else ","


def _filled(row: Row) -> Row:
    return [cell.strip() for cell in row if cell.strip()]


def _all_words(row: Row) -> bool:
    return not any(map(_NUMERIC.fullmatch, _filled(row)))


def _heading(rows: list[Row], path: Path) -> tuple[Row, Row, int]:
    """The names, the units, and how many rows lie above the data."""
    at = _header_row(rows, path)
    names = [" ".join(cell.split()) for cell in rows[at]]
    names[0] = names[0].removeprefix("#").strip() or names[0]
    TABLE_COLUMNS.check(len(names), path.name, "keep only the columns that are needed")
    if all(map(_NUMERIC.fullmatch, _filled(names))) and names[0]:
        raise InputError(f"{path.name} has no header; add a first row that names the columns")
    if at + 1 < len(rows) and _is_units(rows[at + 1]):
        return names, [cell.strip(" ()[]") for cell in rows[at + 1]], at + 2
    return names, [], at + 1


def _header_row(rows: list[Row], path: Path) -> int:
    """The first row that is as full as the data, and so is not a title."""
    used = [at for at, row in enumerate(rows) if _filled(row)]
    if not used:
        raise InputError(f"{path.name} is empty; it needs a header and at least one row")
    widths = [len(_filled(rows[at])) for at in used[max(0, len(used) // 2 - 1) :]]
    usual = max(multimode([width for width in widths if width > 1] or [1]))
    full = [at for at in used if len(_filled(rows[at])) >= usual]
    at = full[0]
    if not _all_words(rows[at]) and at > used[0]:
        # A header may leave a column unnamed, as pandas does its index.
        above = used[used.index(at) - 1]
        named = len(_filled(rows[above]))
        if named > max(1, usual / 2) or (len(rows[above]) >= usual and not rows[above][0]):
            return above
    for below in full[1:]:
        # A title with commas in it can be as full as the header that follows.
        apart = below > at + 1 or len(_filled(rows[below])) > len(_filled(rows[at]))
        titled = rows[at][0].startswith("#") or (apart and not _all_words(rows[full[-1]]))
        if not titled or not _all_words(rows[below]) or _is_units(rows[below]):
            break
        at = below
    return at


def _is_units(row: Row) -> bool:
    cells = [cell.casefold() for cell in _filled(row)]
    if not cells or not _all_words(row):
        return False
    if cells[0].strip("# ") in ("unit", "units"):
        return True
    units = [cell for cell in cells if known_unit(cell) or _OTHER_UNITS.fullmatch(cell)]
    return len(units) > (len(cells) - 1 if set(units) == {"-"} else len(cells) / 2)


def _line_by_line(
    body: str, separator: str, width: int, line_count: int
) -> tuple[list[pa.Array], BoolArray] | None:
    """The fast way, for the usual file in which every line is a row and few are ragged."""
    if separator == " " or f'{separator} "' in body:
        return None
    ragged: dict[int, Row] = {}

    def set_apart(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = _split(row.text, separator)
        return "skip" if len(ragged) < 10_000 and not row.text.count('"') % 2 else "error"

    names = [str(column) for column in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                ignore_empty_lines=False,
                newlines_in_values=True,
                invalid_row_handler=set_apart,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) + len(ragged) != line_count:
        return None
    apart, overlong = np.zeros((2, line_count), dtype=np.bool_)
    apart[list(ragged)] = True
    mended, overlong[apart] = _squared(ragged.values(), width, separator)
    order = np.where(apart, len(table) + apart.cumsum(), (~apart).cumsum()) - 1
    columns = zip(table, mended, strict=True)
    return [pa.concat_arrays([*most.chunks, few]).take(order) for most, few in columns], overlong


def _records(body: str, separator: str, above: int, path: Path) -> Iterator[Row]:
    lines = io.StringIO(body)
    if '"' in body:
        # Strict reading catches a quote that swallows rows, but also trips on harmless padding.
        lines = io.StringIO(re.sub(rf'(?m)" +(?={re.escape(separator)}|$)', '"', body))
    row = above
    try:
        for record in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            row += 1
            yield record
    except csv.Error:
        raise InputError(
            f"{path.name}, row {row + 1}: a quotation mark opens a cell and does not close it; "
            "close or remove it"
        ) from None


def _squared(rows: Iterable[Row], width: int, separator: str) -> tuple[list[pa.Array], BoolArray]:
    """Pad short rows, and keep what a long row has too many in its last cell."""
    overlong: list[bool] = []

    def fitted(row: Row) -> Row:
        overlong.append(len(row) > width and bool(_filled(row[width:])))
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


def _from_workbook(content: bytes, path: Path, sheet: str | None) -> Cells:
    rows = _sheet_rows(content, path, sheet)
    names, units, above = _heading(rows[:_SAMPLE_ROWS], path)
    # A workbook's cells cannot slip sideways, so notes beside the table are merely unnamed.
    columns, overlong = _squared((row[: len(names)] for row in rows[above:]), len(names), "")
    return Cells(names, units, columns, overlong, above + 1, "")


def _sheet_rows(content: bytes, path: Path, wanted: str | None) -> list[Row]:
    import openpyxl

    try:
        packed_files(zipfile.ZipFile(io.BytesIO(content)), path)
        with warnings.catch_warnings(action="ignore"):  # About styles that it does not keep.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {s.title: s for s in book.worksheets if s.sheet_state == "visible"}
            for sheet in sheets.values():
                sheet.reset_dimensions()  # Some programs declare a wrong size.
            starts = {
                title: list(_texts(sheet.iter_rows(max_row=_SAMPLE_ROWS, values_only=True), path))
                for title, sheet in sheets.items()
            }
            chosen = sheets[_chosen_sheet(starts, wanted, path)]
            return list(_texts(chosen.iter_rows(values_only=True), path))
    except (KeyError, ValueError, TypeError, OSError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}); save it as .xlsx or CSV"
        ) from None


def _texts(rows: Iterable[tuple[object, ...]], path: Path) -> Iterator[Row]:
    count = 0
    for row in rows:
        count += len(row)
        TABLE_CELLS.check(count, path.name, "keep only the rows that are needed")
        yield ["" if cell is None else str(cell) for cell in row]


def _chosen_sheet(starts: dict[str, list[Row]], wanted: str | None, path: Path) -> str:
    if wanted is not None:
        for title in starts:
            if title.strip().casefold() == wanted.casefold():
                return title
        raise InputError(f'{path.name} has no sheet "{wanted}"{closest(wanted, starts)}')
    tables = [
        title
        for title, rows in starts.items()
        if any(len(_filled(row)) > 1 and not _all_words(row) for row in rows)
    ]
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has a table on each of the sheets {', '.join(tables)}; "
            "save the one that is meant as a file of its own"
        )
    return tables[0] if tables else max(starts, key=lambda title: len(starts[title]))
