"""Read the sheets of an .xlsx workbook. A formula gives the value that was last saved with it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from galegrid.inputs import cells
from galegrid.inputs.cells import SAMPLE_ROWS, Cells, Row
from galegrid.inputs.errors import InputError, closest_hint
from galegrid.inputs.files import packed_files
from galegrid.inputs.limits import TABLE_CELLS

_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheet(content: bytes, path: Path, sheet: str | None) -> Cells:
    """Return the cells of the named sheet or, if `sheet` is None, of the one that has a table."""
    rows = _sheet_rows(content, path, sheet)
    names, units, rows_above = cells.read_header(rows[:SAMPLE_ROWS], path)
    # A workbook's cells cannot slip sideways, so those beyond the header are only notes.
    body = (row[: len(names)] for row in rows[rows_above:])
    columns, overlong = cells.pad_rows(body, len(names), "")
    return Cells(names, units, columns, overlong, rows_above + 1, "")


def sheet_names(content: bytes, path: Path) -> list[str]:
    """Return the names of a workbook's visible sheets."""
    with _visible_sheets(content, path) as sheets:
        return list(sheets)


@contextmanager
def _visible_sheets(content: bytes, path: Path) -> Iterator[dict[str, Any]]:
    import openpyxl

    try:
        _refuse_uncomputed(zipfile.ZipFile(io.BytesIO(content)), path)
        with warnings.catch_warnings(action="ignore"):  # About styles that it does not keep.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            yield {s.title: s for s in book.worksheets if s.sheet_state == "visible"}
    except (KeyError, ValueError, TypeError, OSError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}); save it as .xlsx or CSV"
        ) from None


def _refuse_uncomputed(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse formulas with no saved value, as scripts write them. They would read as blanks."""
    for file in packed_files(archive, path):
        if "worksheets/" in file.filename and (cell := _UNCOMPUTED.search(archive.read(file))):
            raise InputError(
                f"{path.name}: the formula in {cell[1].decode()} has no saved value; open the "
                "workbook in a spreadsheet program and save it"
            )


def _sheet_rows(content: bytes, path: Path, wanted: str | None) -> list[Row]:
    with _visible_sheets(content, path) as sheets:
        for sheet in sheets.values():
            sheet.reset_dimensions()  # Some programs declare a wrong size.
        samples = {
            title: list(_rows_as_text(sheet.iter_rows(max_row=SAMPLE_ROWS, values_only=True), path))
            for title, sheet in sheets.items()
        }
        chosen = sheets[_choose_sheet(samples, wanted, path)]
        return list(_rows_as_text(chosen.iter_rows(values_only=True), path))


def _rows_as_text(rows: Iterable[tuple[object, ...]], path: Path) -> Iterator[Row]:
    count = 0
    for row in rows:
        count += len(row)
        TABLE_CELLS.check(count, path.name, "keep only the rows that are needed")
        yield ["" if cell is None else str(cell) for cell in row]


def _choose_sheet(samples: dict[str, list[Row]], wanted: str | None, path: Path) -> str:
    if wanted is not None:
        for title in samples:
            if title.strip().casefold() == wanted.casefold():
                return title
        raise InputError(f'{path.name} has no sheet "{wanted}"{closest_hint(wanted, samples)}')
    tables = [title for title, rows in samples.items() if any(map(_is_data_row, rows))]
    if len(tables) > 1:
        raise InputError(
            f"{path.name} has a table on each of the sheets {', '.join(tables)}; "
            "save the one that you mean in a file of its own"
        )
    return tables[0] if tables else max(samples, key=lambda title: len(samples[title]))


def _is_data_row(row: Row) -> bool:
    return len(cells.filled_cells(row)) > 1 and not cells.has_no_numbers(row)
