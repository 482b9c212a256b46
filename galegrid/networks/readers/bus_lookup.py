"""Find the buses that the rows of a table refer to, by id or by name.

pandapower's cases count their index from 0 and their names from 1, so "bus 3" can be either of two
buses. The choice between ids and names is made once for a whole column, and never row by row.
"""

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.arrays import IntArray
from galegrid.inputs.errors import InputError, closest_hint, format_list
from galegrid.inputs.tables import name_key
from galegrid.networks.columns import as_text, texts
from galegrid.networks.geometry import ObjectArray


def bus_labels(net: pandapowerNet) -> dict[str, ObjectArray]:
    """Return each bus's "id" and "name". The id is the index, unless the file gave another."""
    return {"id": texts(net.bus, "id", as_text(net.bus.index)), "name": texts(net.bus, "name")}


def choose_label(net: pandapowerNet, ids: pd.Series, where: str) -> str | None:
    """Return whether a column holds each bus's "id" or its "name", or None if it does not matter.

    It matters only if some row would be a different bus by id than by name. A column's name that
    ends in "name" or "index" then decides, and otherwise the label that matches more rows.

    Raises:
        InputError: A pandapower net's index and its names match equally many rows.
    """
    found = {label: ids.map(keys) for label, keys in _buses_by_label(net).items()}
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
    """Return the index of the bus that each row names, ignoring case if there is no exact match.

    Args:
        net: The net that holds the buses.
        ids: The ids or names, indexed by their row numbers in the file.
        where: The file that holds the rows, for messages.
        among: What to call the list of buses in the message for an unknown one.
    """
    label, by_label = choose_label(net, ids, where), _buses_by_label(net)
    keys = by_label[label] if label else pd.concat(by_label.values())
    keys = keys[~keys.index.duplicated()]
    caseless = keys.set_axis(keys.index.str.casefold())
    caseless = caseless[~caseless.index.duplicated(keep=False)]
    found = ids.map(keys).fillna(ids.str.casefold().map(caseless))
    if len(unknown := ids[found.isna()]):
        first = str(unknown.iloc[0])
        rest = format_list(unknown.index[1:])
        others = f" Other rows with an unknown bus: {rest}." if rest else ""
        raise InputError(
            f'{where}, row {unknown.index[0]}: bus "{first}" is not in {among}'
            f"{closest_hint(first, keys.index)}.{others} Add the bus, or correct the row."
        )
    return np.asarray(found, dtype=int)


def refuse_repeats(ids: pd.Series, where: str, what: str) -> None:
    """Refuse an id that is repeated, unless it is blank. `what` is a noun such as "bus"."""
    repeats = ids[ids.duplicated(keep=False) & (ids != "")]
    if len(repeats):
        raise InputError(
            f"{where}, rows {format_list(repeats.index[repeats == repeats.iloc[0]])}: {what} "
            f'"{repeats.iloc[0]}" is repeated. Give each {what} an id of its own.'
        )


def _buses_by_label(net: pandapowerNet) -> dict[str, pd.Series]:
    """Return the buses' indices by id and by name, without the labels that several share."""
    keys = {
        label: pd.Series(net.bus.index, pd.Index(words, dtype=object))
        for label, words in bus_labels(net).items()
    }
    return {
        label: buses[~buses.index.duplicated(keep=False) & (buses.index != "")]
        for label, buses in keys.items()
    }
