"""Parse numbers from text, with either decimal mark and any usual grouping of thousands.

`1,234` is a thousand times larger in London than in Helsinki. The decimal mark is therefore chosen
for a whole column, by a vote among the cells that can be read only one way, such as `0,5`. If no
cell shows it, the table's other columns and its separator decide. If doubt remains, no mark is
chosen and the caller refuses the column.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from galegrid.arrays import BoolArray, FloatArray

_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_GROUP_SPACES = "[ '’\u00a0\u202f\u2009]"


def _number_pattern(mark: str) -> str:
    group = "," if mark == "." else r"\."
    whole = rf"(\d+|[1-9]\d{{0,2}}(({group}|{_GROUP_SPACES})\d{{3}})+)"
    return rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def matches(cells: pa.Array, pattern: str) -> BoolArray:
    """Return which cells match a regular expression. A null cell does not."""
    return to_mask(pc.match_substring_regex(cells, pattern))


def to_mask(truths: pa.Array) -> BoolArray:
    """Convert an Arrow array of booleans to NumPy, with False for null."""
    return np.array(truths.fill_null(False), dtype=np.bool_)


def plain_numbers(cells: pa.Array) -> FloatArray | None:
    """Parse a column as a program would write it, or return None if any cell is in another form.

    This is the fast path: it allows a decimal point, and no grouping of thousands.
    """
    with suppress(pa.ArrowInvalid):
        return np.array(pc.cast(cells, pa.float64()), dtype=np.float64)
    return None


def vote_on_mark(cells: pa.Array) -> tuple[str | None, int]:
    """Return the decimal mark of most unambiguous cells (None if there are none), and its votes."""
    cells = _ascii_minus(cells)
    point, comma = matches(cells, _number_pattern(".")), matches(cells, _number_pattern(","))
    votes = {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
    mark = max(votes, key=lambda mark: votes[mark])
    return mark if votes[mark] else None, votes[mark]


def choose_mark(
    cells: pa.Array, separator: str, whole: bool, table_mark: Callable[[], str | None]
) -> str | None:
    """Return a column's decimal mark, or None if it is in doubt and a value depends on it.

    Args:
        cells: The column as text.
        separator: The character between the table's cells, or "" for a workbook. A semicolon
            suggests decimal commas.
        whole: Whether the cells are counts, in which 1.234 is more likely to mean 1234.
        table_mark: Returns the mark that the table's columns agree on, if any.
    """
    mark, votes = vote_on_mark(cells)
    ambiguous = is_ambiguous(cells)
    if not ambiguous.any():
        return mark or "."
    sign, other = (",", ".") if "," in cells[int(ambiguous.argmax())].as_py() else (".", ",")
    usual = "," if separator == ";" else "."
    if whole and mark != sign:
        return other
    if mark is None:
        mark = table_mark()
    elif sign == usual != mark and (ambiguous.sum() > votes or not separator):
        return None  # One mistyped cell must not multiply all the others by a thousand.
    doubtful = usual == "," or (separator == "\t" and sign == ",")
    return mark or (None if doubtful else ".")


def is_ambiguous(cells: pa.Array) -> BoolArray:
    """Return which cells, such as `1,234`, have a value that depends on the decimal mark."""
    return matches(_ascii_minus(cells), _AMBIGUOUS)


def parse_numbers(cells: pa.Array, mark: str) -> FloatArray:
    """Parse the cells with this decimal mark, giving NaN for each that is not a number."""
    cells = _ascii_minus(cells)
    cells = pc.if_else(pc.match_substring_regex(cells, _number_pattern(mark)), cells, None)
    cells = pc.replace_substring_regex(cells, rf"[^-+\deE{mark}]", "")
    return np.array(pc.cast(pc.replace_substring(cells, mark, "."), pa.float64()), dtype=np.float64)


def _ascii_minus(cells: pa.Array) -> pa.Array:
    return pc.replace_substring(cells, "−", "-")
