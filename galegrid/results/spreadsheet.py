"""CSV that is safe to open in a spreadsheet and that reads back exactly.

A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`. Names come from users' files, so
such text is written behind an apostrophe, which reading takes off again.
"""

from pathlib import Path
from typing import TypedDict

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

_RUNNABLE = r"^([=+\-@\t\r'])"


class ColumnKinds(TypedDict):
    """The types that CSV loses: which columns are text, such as "007", and which are times."""

    text: list[str]
    times: list[str]


def write_csv(table: pd.DataFrame, path: Path) -> ColumnKinds:
    """Write a table, and return the column types that `read_csv` needs to restore it."""
    times = [name for name in table if is_datetime64_any_dtype(table[name])]
    text = [name for name in table if name not in times and not is_numeric_dtype(table[name])]
    safe = table.assign(**{name: _escape_formulas(table[name].astype("string")) for name in text})
    safe.columns = _escape_formulas(safe.columns.astype("string"))
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
    return {"text": text, "times": times}


def read_csv(path: Path, kinds: ColumnKinds) -> pd.DataFrame:
    """Read back a table that `write_csv` wrote."""
    # pyarrow reads it, since pandas' own reader can miss a number's last digit.
    text = _escape_formulas(pd.Series(kinds["text"] + kinds["times"], dtype="string"))
    table = pyarrow.csv.read_csv(
        path,
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        convert_options=pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(text, pa.string())),
    )
    blank = {field.name: float for field in table.schema if field.type == pa.null()}
    table = table.to_pandas().astype(blank).rename(columns=lambda name: name.removeprefix("'"))
    names = {name: table[name].str.removeprefix("'") for name in kinds["text"]}
    times = {name: pd.to_datetime(table[name], format="ISO8601") for name in kinds["times"]}
    return table.assign(**names, **times)


def _escape_formulas(text: pd.Series) -> pd.Series:
    return text.str.replace(_RUNNABLE, r"'\1", regex=True)
