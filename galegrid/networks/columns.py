"""Read and extend a net's tables, in which any optional column may be absent or have gaps."""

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
"""The net's tables of branches, each with the two columns that hold a branch's buses."""
SOURCE_TABLES = ("ext_grid", "gen", "sgen")
"""The net's tables of things that supply power."""

UNLIMITED_MVA = 1e6
"""The rating of a branch that has none. It is finite, since JSON has no infinity."""


_empty_template = cache(create_empty_network)


def empty_net() -> pandapowerNet:
    """Return a new empty net. Copying one is ten times as fast as creating one."""
    return deepcopy(_empty_template())


def numbers(table: pd.DataFrame, column: str, default: float | FloatArray = np.nan) -> FloatArray:
    """Return a column as floats, with `default` in its gaps, or throughout if it is absent."""
    if column not in table:
        return np.zeros(len(table)) + default
    values = table[column].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def flags(table: pd.DataFrame, column: str, default: bool | BoolArray) -> BoolArray:
    """Return a column as booleans, with `default` in its gaps, or throughout if it is absent."""
    return numbers(table, column, np.asarray(default, dtype=float)) > 0


def texts(table: pd.DataFrame, column: str, default: str | ObjectArray = "") -> ObjectArray:
    """Return a column as tidy strings, with `default` wherever it is blank or absent."""
    strings = np.full(len(table), "", dtype=object)
    if column in table:
        given = table[column].notna().to_numpy()
        strings[given] = [tidy_name(str(cell)) for cell in table[column].to_numpy()[given]]
    return np.where(strings == "", default, strings)


def tidy_name(name: str) -> str:
    """Return the name on one line, without control codes, and with its accents composed (NFC)."""
    if not name.isprintable():
        name = "".join(char if char.isprintable() else " " for char in name)
    return unicodedata.normalize("NFC", name.strip())


def as_text(values: Any) -> ObjectArray:
    """Return the values as an object array of strings, which `+` joins element by element."""
    return np.array([str(value) for value in values], dtype=object)


def unique_names(names: ObjectArray) -> ObjectArray:
    """Number the names that repeat, so that two of "Harker" become "Harker 1" and "Harker 2"."""
    repeated = pd.Series(names, dtype=object).duplicated(keep=False).to_numpy()
    if not repeated.any():
        return names
    names, taken = names.copy(), set(names)
    counts: dict[str, int] = {}
    for row in np.flatnonzero(repeated):
        stem = names[row]
        while names[row] in taken:
            counts[stem] = counts.get(stem, 0) + 1
            names[row] = f"{stem} {counts[stem]}"
        taken.add(names[row])
    return names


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
