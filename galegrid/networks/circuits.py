"""Every branch of a net as a circuit: its name, length, rating and whether it is overhead."""

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError, listing
from galegrid.networks.columns import (
    BRANCH_ENDS,
    UNLIMITED_MVA,
    as_text,
    flags,
    numbers,
    texts,
)
from galegrid.networks.geometry import ObjectArray, route_km, shapes_of
from galegrid.networks.notes import count_note

TOWERS_FROM_KV = 60.0
PLACEHOLDER_KM = 1.0
"""Converters give every line this length, so that ohms per km are ohms."""
SAME_SITE_KM = 2.0
"""A transformer whose ends are farther apart than this stands for a line as well."""

_SHORTEST_KM = 0.001
_TRACE = 0.001
_PER_KM = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "g_us_per_km")


def list_circuits(
    net: pandapowerNet, buses: pd.DataFrame, source: str
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each branch, with all that corridors are made from."""
    parts = [pd.DataFrame(_columns(net, element)) for element in BRANCH_ENDS if len(net[element])]
    if not parts:
        raise InputError(f"{source} has no line in service. Check that it is the right file.")
    circuits = pd.concat(parts).sort_values("circuit", kind="stable", ignore_index=True)
    start, end = (buses.index.get_indexer(circuits[side]) for side in ("from_bus", "to_bus"))
    names, positions = buses.name.to_numpy(dtype=object), buses[["lon", "lat"]].to_numpy()
    circuits["ends"] = names[np.minimum(start, end)] + "-" + names[np.maximum(start, end)]
    circuits["name"] = _names(circuits)

    routes = circuits.route.to_numpy(copy=True)
    circuits["drawn"] = drawn = shapely.get_type_id(routes) == shapely.GeometryType.LINESTRING
    routes[~drawn] = shapely.linestrings(np.stack([positions[start], positions[end]], 1)[~drawn])
    circuits["route"] = routes
    notes = _settle_lengths(circuits, route_km(routes), source) + _settle_overhead(circuits)

    kv = net.bus.vn_kv.to_numpy(dtype=float)
    circuits["on_towers"] = flags(
        circuits, "on_towers", np.maximum(kv[start], kv[end]) >= TOWERS_FROM_KV
    )
    circuits["region"] = texts(circuits, "region", buses.region.to_numpy(dtype=object)[start])
    return circuits, notes


def record_circuits(net: pandapowerNet, circuits: pd.DataFrame) -> None:
    """Write into the net what was decided, so that it loads again as the same grid."""
    # A line of no length would have no impedance.
    length_km = circuits.length_km.where(circuits.length_km > 0, _SHORTEST_KM)
    decided = circuits.assign(circuit=circuits.index, length_km=length_km)
    for element, rows in decided.groupby("element"):
        table = net[element]
        rows = rows.set_index("element_index").loc[table.index]
        if element == "line":
            _keep_impedance(table, rows.length_km.to_numpy())
        for column in ("name", "circuit", "length_km", "overhead", "corridor"):
            table[column] = rows[column]
        net[element] = table.drop(columns="placeholder", errors="ignore")


def fill_ratings(net: pandapowerNet) -> list[str]:
    line = net.line
    unrated = ~(numbers(line, "max_i_ka") > 0) | np.isinf(numbers(line, "max_i_ka"))
    kv = net.bus.vn_kv.loc[line.from_bus].to_numpy(dtype=float)
    line["max_i_ka"] = np.where(unrated, UNLIMITED_MVA / kv / 3**0.5, numbers(line, "max_i_ka"))
    for table in (line, net.trafo):
        percent = numbers(table, "max_loading_percent", 100)
        # pandapower's own OPF reads 0 as no limit.
        limited = (percent > 0) & np.isfinite(percent)
        table["max_loading_percent"] = np.where(limited, percent, UNLIMITED_MVA)
    net.dcline["max_p_mw"] = np.minimum(numbers(net.dcline, "max_p_mw", np.inf), UNLIMITED_MVA)
    return count_note(unrated.sum(), "line", "with no rating, and so no limit")


def settle_reactances(net: pandapowerNet, source: str) -> list[str]:
    """Refuse a branch with no reactance, and give a trace of one to a branch that states zero."""
    count = 0
    for element, column in (("line", "x_ohm_per_km"), ("trafo", "vk_percent")):
        table = net[element]
        reactance = numbers(table, column)
        wrong = ~np.isfinite(reactance)
        if element == "trafo":
            wrong |= ~(numbers(table, "sn_mva") > 0)
            wrong |= np.abs(reactance) < numbers(table, "vkr_percent")
        if wrong.any():
            raise InputError(
                f"{source}, {listing(table.line[wrong])}: the {element}'s {column} or rating is "
                "missing or impossible. Correct it."
            )
        table[column] = np.where(reactance == 0, _TRACE, reactance)
        count += (reactance == 0).sum()
    return count_note(count, "branch", "with zero reactance, given a trace instead")


def _columns(net: pandapowerNet, element: str) -> dict[str, object]:
    table = net[element]
    start, end = BRANCH_ENDS[element]
    return {
        **{column: texts(table, column) for column in ("name", "line", "corridor", "region")},
        **{
            column: numbers(table, column)
            for column in ("circuit", "length_km", "overhead", "on_towers", "placeholder")
        },
        "element": element,
        "element_index": table.index.to_numpy(dtype=int),
        "from_bus": table[start].to_numpy(dtype=int),
        "to_bus": table[end].to_numpy(dtype=int),
        "exposure": numbers(table, "exposure", 1),
        "route": shapes_of(table.geo) if "geo" in table else np.full(len(table), None),
        "cable": _cables(net) if element == "line" else element == "dcline",
    }


def _cables(net: pandapowerNet) -> BoolArray:
    library = net.std_types["line"]
    by_type = [library.get(name, {}).get("type", "") for name in texts(net.line, "std_type")]
    kinds = texts(net.line, "type", np.array(by_type, dtype=object))
    buried = np.isin([kind.casefold() for kind in kinds], ("cs", "cable", "ug", "underground"))
    return flags(net.line, "underground", buried)


def _names(circuits: pd.DataFrame) -> ObjectArray:
    """A circuit keeps its own name if it has one; otherwise it is named for its ends."""
    names: ObjectArray = circuits.name.to_numpy(dtype=object, copy=True)
    unnamed = names == ""
    if unnamed.any():
        number = circuits.groupby("ends", sort=False).cumcount().to_numpy() + 1
        names[unnamed] = circuits.ends.to_numpy()[unnamed] + " " + as_text(number[unnamed])
    return numbered(names)


def numbered(names: ObjectArray) -> ObjectArray:
    """Tell repeated names apart: two of "Harker" become "Harker 1" and "Harker 2"."""
    series = pd.Series(names, dtype=object)
    repeated = series.duplicated(keep=False).to_numpy()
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


def _settle_lengths(circuits: pd.DataFrame, mapped_km: FloatArray, source: str) -> list[str]:
    stated = circuits.length_km.to_numpy()
    impossible = (stated < 0) | np.isinf(stated)
    if impossible.any():
        raise InputError(
            f"{source}, line {listing(circuits.line[impossible])}: the length is "
            f"{listing(stated[impossible])} km. Give a positive length."
        )
    is_line = (circuits.element == "line").to_numpy()
    settled = circuits.circuit.notna().to_numpy()
    placeholder = is_line & ~settled & (stated == PLACEHOLDER_KM)
    # Among real lengths, some line may well be 1 km long.
    if (placeholder != (is_line & ~settled)).any() or not (mapped_km > SAME_SITE_KM).any():
        placeholder &= mapped_km > SAME_SITE_KM
    measured = placeholder | ~(stated > 0) | (flags(circuits, "placeholder", False) & is_line)
    circuits["length_km"] = np.where(measured, mapped_km, stated)
    odd = ~measured & (np.maximum(stated, mapped_km) > 3 * np.minimum(stated, mapped_km) + 5)
    notes = {
        "measured on the map, for having no length or the placeholder of 1 km (a straight line is "
        "shorter than the real route)": measured & is_line,
        "to check, whose stated length is far from that on the map "
        f"({listing(circuits.name[odd], 3)})": odd,
    }
    return [note for which, rows in notes.items() for note in count_note(rows.sum(), "line", which)]


def _settle_overhead(circuits: pd.DataFrame) -> list[str]:
    length_km = circuits.length_km.to_numpy()
    is_trafo = (circuits.element == "trafo").to_numpy()
    cable = circuits.cable.to_numpy(dtype=bool)
    overhead = flags(circuits, "overhead", np.where(is_trafo, length_km > SAME_SITE_KM, ~cable))
    circuits["overhead"] = overhead = overhead & (length_km > 0)
    spanning, sheltered = (overhead & is_trafo).sum(), (~overhead & ~is_trafo).sum()
    return [
        *count_note(spanning, "transformer", "between distant buses, and so taken as overhead"),
        *count_note(
            sheltered, "line", "that the wind cannot break, being cable or within one site"
        ),
    ]


def _keep_impedance(line: pd.DataFrame, length_km: FloatArray) -> None:
    """Rescale what is given per km, so that a placeholder's true length changes no flow."""
    stated = numbers(line, "length_km")
    stretch = np.where(stated > 0, stated / length_km, 1)
    for column in _PER_KM:
        line[column] = numbers(line, column, 0) * stretch
