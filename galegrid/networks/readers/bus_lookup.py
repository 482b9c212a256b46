"""Find the buses that the rows of a table refer to, by id or by name.

pandapower's cases count their index from 0 and their names from 1, so "bus 3" can be either of two
buses. One reading is chosen for the whole table, and never row by row.
"""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.arrays import IntArray
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import name_key
from galegrid.networks.columns import as_text, texts
from galegrid.networks.geometry import ObjectArray


def bus_labels(net: pandapowerNet) -> dict[str, ObjectArray]:
    """Each bus's id, which is its index unless the file gave it another, and its name."""
    return {"id": texts(net.bus, "id", as_text(net.bus.index)), "name": texts(net.bus, "name")}


def meant_label(net: pandapowerNet, ids: pd.Series, where: str) -> str | None:
    """Whether a column holds ids or names; None if no row of it would be another bus for that."""
    found = {label: ids.map(keys) for label, keys in _keys(net).items()}
    if not (found["id"] - found["name"]).abs().gt(0).any():
        return None
    column = name_key(str(ids.name))
    if column.endswith(("name", "index")):
        return "name" if column.endswith("name") else "id"
    if "id" not in net.bus and found["id"].count() == found["name"].count():
        raise InputError(
            f'{where}: the numbers in "{ids.name}" fit both the buses\' index and their names, '
            'which differ. Call the column "bus_index" or "bus_name".'
        )
    return max(found, key=lambda label: found[label].count())


def find_buses(net: pandapowerNet, ids: pd.Series, where: str, among: str = "the grid") -> IntArray:
    """The buses that some rows name. The rows are indexed by their numbers in the file."""
    label, by_label = meant_label(net, ids, where), _keys(net)
    keys = by_label[label] if label else pd.concat(by_label.values())
    keys = keys[~keys.index.duplicated()]
    folded = keys.set_axis(keys.index.str.casefold())
    folded = folded[~folded.index.duplicated(keep=False)]
    found = ids.map(keys).fillna(ids.str.casefold().map(folded))
    if len(unknown := ids[found.isna()]):
        first = str(unknown.iloc[0])
        others = f" So too in row {listing(unknown.index[1:])}." if len(unknown) > 1 else ""
        raise InputError(
            f'{where}, row {unknown.index[0]}: bus "{first}" is not in {among}'
            f"{closest(first, keys.index)}.{others} Add the bus, or correct the row."
        )
    return np.asarray(found, dtype=int)


def refuse_repeats(ids: pd.Series, where: str, what: str) -> None:
    repeats = ids[ids.duplicated(keep=False) & (ids != "")]
    if len(repeats):
        raise InputError(
            f"{where}, rows {listing(repeats.index[repeats == repeats.iloc[0]])}: {what} "
            f'"{repeats.iloc[0]}" is repeated. Give each {what} an id of its own.'
        )


def _keys(net: pandapowerNet) -> dict[str, pd.Series]:
    """Each bus's index, by its id and by its name where that is its alone."""
    keys = {
        label: pd.Series(net.bus.index, pd.Index(words, dtype=object))
        for label, words in bus_labels(net).items()
    }
    return {
        label: buses[~buses.index.duplicated(keep=False) & (buses.index != "")]
        for label, buses in keys.items()
    }
