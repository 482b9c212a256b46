"""Text whose cells lie between commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from galegrid.arrays import BoolArray
from galegrid.inputs.cells import NUMERIC, SAMPLE_ROWS, Cells, Row, heading, squared
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import TABLE_CELLS

_SEPARATORS = "\t;,|"


def text_cells(text: str, path: Path) -> Cells:
    lines = text[:2_000_000].split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    separator = _separator(lines)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
        lines = [line.strip() for line in lines]
    names, units, above = heading([_split(line, separator) for line in lines], path)
    body = text[sum(len(line) + 1 for line in text.split("\n", above)[:above]) :]
    line_count = body.count("\n") + (not body.endswith("\n"))
    TABLE_CELLS.check(line_count * len(names), path.name, "keep only the rows that are needed")
    columns, overlong = _line_by_line(body, separator, len(names), line_count) or squared(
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
    in_columns = lines and all(map(NUMERIC.fullmatch, lines[-1].split()))
    return " " if in_columns and agreement(" ") > len(lines) / 2 else ","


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
    mended, overlong[apart] = squared(ragged.values(), width, separator)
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
