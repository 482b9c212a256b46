"""Numbers from text, with either decimal mark and any usual grouping of thousands.

`1,234` is a thousand times larger in London than in Helsinki. The mark is therefore settled for a
whole column, by the cells that can only be read one way.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from galegrid.arrays import BoolArray, FloatArray

_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_GAPS = "[ '’\u00a0\u202f\u2009]"


def _pattern(mark: str) -> str:
    group = "," if mark == "." else r"\."
    whole = rf"(\d+|[1-9]\d{{0,2}}(({group}|{_GAPS})\d{{3}})+)"
    return rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def matches(cells: pa.Array, pattern: str) -> BoolArray:
    return flags(pc.match_substring_regex(cells, pattern))


def flags(truths: pa.Array) -> BoolArray:
    return np.array(truths.fill_null(False), dtype=np.bool_)


def plain_numbers(cells: pa.Array) -> FloatArray | None:
    """The fast way, for a column that a program wrote. None if any cell is written otherwise."""
    with suppress(pa.ArrowInvalid):
        return np.array(pc.cast(cells, pa.float64()), dtype=np.float64)
    return None


def decimal_mark(cells: pa.Array) -> tuple[str | None, int]:
    """The mark that most of the telling cells use, or None; and how many cells tell of it."""
    cells = _signed(cells)
    point, comma = matches(cells, _pattern(".")), matches(cells, _pattern(","))
    votes = {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
    mark = max(votes, key=lambda mark: votes[mark])
    return mark if votes[mark] else None, votes[mark]


def column_mark(
    cells: pa.Array, separator: str, whole: bool, elsewhere: Callable[[], str | None]
) -> str | None:
    """A column's decimal mark; None if it cannot be told, and a value depends on it.

    `whole` says that the cells are counts. `elsewhere` gives the mark of the table's other columns.
    """
    mark, telling = decimal_mark(cells)
    unsure = either_way(cells)
    if not unsure.any():
        return mark or "."
    sign, other = (",", ".") if "," in cells[int(unsure.argmax())].as_py() else (".", ",")
    usual = "," if separator == ";" else "."
    if whole and mark != sign:
        return other
    if mark is None:
        mark = elsewhere()
    elif sign == usual != mark and (unsure.sum() > telling or not separator):
        return None  # One mistyped cell must not multiply all the others by a thousand.
    doubtful = usual == "," or (separator == "\t" and sign == ",")
    return mark or (None if doubtful else ".")


def either_way(cells: pa.Array) -> BoolArray:
    """The cells whose value depends on which sign is the decimal mark."""
    return matches(_signed(cells), _EITHER_WAY)


def numbers(cells: pa.Array, mark: str) -> FloatArray:
    """The cells as numbers; NaN for each that is not one."""
    cells = _signed(cells)
    cells = pc.if_else(pc.match_substring_regex(cells, _pattern(mark)), cells, None)
    cells = pc.replace_substring_regex(cells, rf"[^-+\deE{mark}]", "")
    return np.array(pc.cast(pc.replace_substring(cells, mark, "."), pa.float64()), dtype=np.float64)


def _signed(cells: pa.Array) -> pa.Array:
    return pc.replace_substring(cells, "−", "-")
