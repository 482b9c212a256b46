"""CSV that is safe to open in a spreadsheet and that reads back exactly.

A spreadsheet runs a cell that starts with `=`, `+`, `-` or `@`. Names come from users' files, so
such text is written behind an apostrophe, which reading takes off again.
"""

from pathlib import Path
from typing import TypedDict

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

_RUNNABLE = r"^([=+\-@\t\r'])"


class ColumnKinds(TypedDict):
    """What CSV forgets: that "007" and "NA" are names, and which columns are times."""

    text: list[str]
    times: list[str]


def write_csv(table: pd.DataFrame, path: Path) -> ColumnKinds:
    times = [name for name in table if is_datetime64_any_dtype(table[name])]
    text = [name for name in table if name not in times and not is_numeric_dtype(table[name])]
    safe = table.assign(**{name: _guard(table[name].astype("string")) for name in text})
    safe.columns = _guard(safe.columns.astype("string"))
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
    return {"text": text, "times": times}


def read_csv(path: Path, kinds: ColumnKinds) -> pd.DataFrame:
    header = pd.read_csv(path, encoding="utf-8", nrows=0).columns.str.removeprefix("'")
    table = pd.read_csv(
        path,
        encoding="utf-8",
        header=0,
        names=header,
        converters=dict.fromkeys(kinds["text"], _unguard),
        float_precision="round_trip",
        skip_blank_lines=False,
    )
    times = {name: pd.to_datetime(table[name], format="ISO8601") for name in kinds["times"]}
    return table.assign(**times)


def _guard(text: pd.Series) -> pd.Series:
    return text.str.replace(_RUNNABLE, r"'\1", regex=True)


def _unguard(cell: str) -> str:
    return cell.removeprefix("'")
