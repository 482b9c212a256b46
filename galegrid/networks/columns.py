"""Reading and extending a net's tables, in which any optional column may be absent or patchy."""

import unicodedata
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pandapower import create_empty_network, pandapowerNet

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.networks.geometry import ObjectArray

BRANCH_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "dcline": ("from_bus", "to_bus"),
}
SOURCE_TABLES = ("ext_grid", "gen", "sgen")

UNLIMITED_MVA = 1e6
"""The rating of a branch that has none. It is finite, since JSON has no infinity."""


_blank = cache(create_empty_network)


def empty_net() -> pandapowerNet:
    """Copying an empty net is ten times as fast as creating one."""
    return deepcopy(_blank())


def numbers(table: pd.DataFrame, column: str, default: float | FloatArray = np.nan) -> FloatArray:
    if column not in table:
        return np.zeros(len(table)) + default
    values = table[column].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def flags(table: pd.DataFrame, column: str, default: bool | BoolArray) -> BoolArray:
    return numbers(table, column, np.asarray(default, dtype=float)) > 0


def texts(table: pd.DataFrame, column: str, default: str | ObjectArray = "") -> ObjectArray:
    words = np.full(len(table), "", dtype=object)
    if column in table:
        given = table[column].notna().to_numpy()
        words[given] = [tidy(str(cell)) for cell in table[column].to_numpy()[given]]
    return np.where(words == "", default, words)


def tidy(name: str) -> str:
    """A name on one line, with no control codes, and with accents composed as Windows has them."""
    if not name.isprintable():
        name = "".join(sign if sign.isprintable() else " " for sign in name)
    return unicodedata.normalize("NFC", name.strip())


def as_text(values: Any) -> ObjectArray:
    """Anything as an array of strings that `+` joins."""
    return np.array([str(value) for value in values], dtype=object)


def append_rows(net: pandapowerNet, element: str, rows: pd.DataFrame) -> IntArray:
    """Add rows to one of the net's tables, and return their indices."""
    table = net[element]
    indices = np.arange(len(rows)) + (int(table.index.max()) + 1 if len(table) else 0)
    if len(rows):
        rows = rows.set_axis(indices)
        # pandas warns when empty columns take part in choosing a type.
        parts = [part.dropna(axis=1, how="all") for part in (table, rows) if len(part)]
        joined = pd.concat(parts).reindex(columns=table.columns.union(rows.columns, sort=False))
        for column in table.columns[table.dtypes == "object"]:
            joined[column] = joined[column].astype(object).where(joined[column].notna(), None)
        for column in table.columns[table.dtypes == "bool"]:
            joined[column] = flags(joined, column, False)
        net[element] = joined
    return indices
