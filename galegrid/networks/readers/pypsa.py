"""PyPSA networks, as NetCDF or a folder of CSV files. PyPSA itself is not needed.

PyPSA leaves out any column that holds only its default, so the defaults here are PyPSA's.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError, listing
from galegrid.networks.columns import flags, numbers, texts
from galegrid.networks.demand import DemandSeries
from galegrid.networks.injections import add_loads, add_sources
from galegrid.networks.notes import count_note
from galegrid.networks.readers.bus_lookup import find_buses, refuse_repeats
from galegrid.networks.readers.net_builder import (
    ParsedGrid,
    add_branches,
    add_dc_links,
    base_ohm,
    new_net,
    refuse_negative,
)
from galegrid.networks.readers.pypsa_files import Components
from galegrid.networks.readers.pypsa_types import line_types, transformer_types
from galegrid.networks.topology import MOST_PARALLEL

_ELECTRIC = ("", "ac", "dc", "electricity", "electric", "low voltage")
_SHEDDING = r"(?i)^load$|shed|unserved|voll"


def read_pypsa(components: Components, path: Path) -> ParsedGrid:
    net, notes = _net_of_buses(components), ["Read as a PyPSA network."]
    which = "left out for carrying no electricity, with any power that links draw to serve them"
    notes += count_note((~net.bus.in_service).sum(), "bus", which)

    lines = _branches(net, components, "lines", "s_nom")
    transformers = _branches(net, components, "transformers", "s_nom")
    notes += add_branches(net, _lines(net, lines, components))
    notes += add_branches(net, _transformers(net, transformers, components))
    notes += _add_links(net, _branches(net, components, "links", "p_nom"))
    notes += _add_generators(net, components)
    demand = _add_loads(net, components, path)
    return ParsedGrid(net, notes, components.crs, demand)


def _net_of_buses(components: Components) -> pandapowerNet:
    table = components.table("buses")
    placed = "x" in table or "y" in table
    x, y = (numbers(table, axis) if axis in table else 0.0 if placed else np.nan for axis in "xy")
    # An unplaced bus stands at PyPSA's default, which is 0, 0.
    unplaced = (x == 0) & (y == 0)
    kv = pd.Series(numbers(table, "v_nom", np.nan if "v_nom" in table else 1.0), table.index)
    named = [word.lower() in _ELECTRIC for word in texts(table, "carrier")]
    wires = [components.table(kind, ("bus0", "bus1")) for kind in ("lines", "transformers")]
    wired = table.name.isin([bus for wire in wires for bus in (*wire.bus0, *wire.bus1)])
    buses = pd.DataFrame(
        {
            "id": table.name,
            "vn_kv": kv.fillna(kv.max()),  # DC buses often have none, and need none.
            "x": np.where(unplaced, np.nan, x),
            "y": np.where(unplaced, np.nan, y),
            "in_service": wired | np.array(named, dtype=bool),
        }
    )
    return new_net(buses, components.where("buses"))


def _capacity(table: pd.DataFrame, column: str) -> FloatArray:
    """What was built, where the network was optimised; else what is there."""
    optimised = flags(table, f"{column}_extendable", False) & (numbers(table, f"{column}_opt") > 0)
    return np.where(optimised, numbers(table, f"{column}_opt"), numbers(table, column, 0))


def _live(table: pd.DataFrame) -> BoolArray:
    return flags(table, "active", True) & ~flags(table, "under_construction", False)


def _branches(net: pandapowerNet, components: Components, kind: str, size: str) -> pd.DataFrame:
    table, where = components.table(kind, ("bus0", "bus1")), components.where(kind)
    refuse_repeats(table.name, where, "name")
    rating = _capacity(table, size) * numbers(table, f"{size[0]}_max_pu", 1)
    length = pd.Series(numbers(table, "length"), table.index)
    refuse_negative(length, where, "length")
    refuse_negative(pd.Series(rating, table.index), where, size)
    # Among rated branches a zero means not yet built. With no ratings at all, none is limited.
    built = (rating > 0) | (kind != "links" and not rating.any()) | (kind == "transformers")
    return table.assign(
        from_bus=find_buses(net, table.bus0, where, "the buses"),
        to_bus=find_buses(net, table.bus1, where, "the buses"),
        rating_mva=rating,
        length_km=length,
        geo=shapely.to_geojson(shapely.from_wkt(texts(table, "geometry"), on_invalid="ignore")),
        in_service=_live(table) & built & (numbers(table, "num_parallel", 1) > 0),
    )


def _lines(net: pandapowerNet, lines: pd.DataFrame, components: Components) -> pd.DataFrame:
    types = line_types(net, lines, components)
    bundled, km = numbers(lines, "num_parallel", 1), numbers(lines, "length")
    circuits = np.clip(np.round(bundled), 1, MOST_PARALLEL)
    typed, ohm = texts(lines, "type") != "", base_ohm(net, lines.from_bus)
    # A type describes one circuit. Without one, r, x and b describe all of them together.
    single = np.where(bundled > 0, bundled, 1)
    r, x = (
        np.where(typed, numbers(types, f"{part}_ohm_per_km") * km / single, numbers(lines, part, 0))
        for part in "rx"
    )
    # On a mesh of DC lines the flows part by resistance.
    x = np.where(texts(components.table("buses"), "carrier")[lines.from_bus] == "DC", r, x)
    typed_b = numbers(types, "c_nf_per_km", 0) * 1e-9 * 2 * np.pi * net.f_hz * km * single
    return lines.assign(
        r_pu=r * circuits / ohm,
        x_pu=np.where(x != 0, x, np.nan) * circuits / ohm,
        b_pu=np.where(typed, typed_b, numbers(lines, "b", 0)) / circuits * ohm,
        rating_mva=lines.rating_mva / circuits,
        parallel=circuits,
        transformer=False,
        overhead=~flags(lines, "underground", False) & (texts(types, "type") != "cs"),
    )


def _transformers(net: pandapowerNet, table: pd.DataFrame, components: Components) -> pd.DataFrame:
    types = transformer_types(net, table, components)
    typed_mva = numbers(types, "sn_mva") * numbers(table, "num_parallel", 1)
    own_mva = np.where(typed_mva > 0, typed_mva, numbers(table, "s_nom"))
    to_base = net.sn_mva / np.where(own_mva > 0, own_mva, np.nan)
    r = numbers(types, "vkr_percent", 100 * numbers(table, "r", 0)) / 100
    z = numbers(types, "vk_percent") / 100
    steps = numbers(table, "tap_position", 0) - numbers(types, "tap_neutral", 0)
    typed_tap = 1 + steps * numbers(types, "tap_step_percent", 0) / 100
    typed = typed_mva > 0
    return table.assign(
        r_pu=r * to_base,
        x_pu=np.where(z > 0, np.sqrt(z**2 - r**2), numbers(table, "x")) * to_base,
        rating_mva=np.where(typed, typed_mva * numbers(table, "s_max_pu", 1), table.rating_mva),
        tap=np.where(typed, typed_tap, numbers(table, "tap_ratio", 1)),
        shift_degree=numbers(types, "shift_degree", numbers(table, "phase_shift", 0)),
        transformer=True,
        overhead=False,
    )


def _add_links(net: pandapowerNet, links: pd.DataFrame) -> list[str]:
    """A link between electrical buses is a DC line. One from a fuel or a store is a source."""
    electric = net.bus.in_service.to_numpy()
    start, end = electric[links.from_bus], electric[links.to_bus]
    plants = links[~start & end & links.in_service]
    output_mw = plants.rating_mva * numbers(plants, "efficiency", 1)
    kind = texts(plants, "carrier")
    add_sources(net, plants[["name"]].assign(bus=plants.to_bus, type=kind, max_p_mw=output_mw))
    # PyPSA-Eur marks the second of a pair that stands for one lossy link.
    lines = links[start & end & ~flags(links, "reversed", False)]
    back = _way_back(lines)
    on_land = numbers(lines, "underwater_fraction") == 0
    add_dc_links(net, lines.assign(overhead=on_land & ~flags(lines, "underground", True))[~back])
    return [
        *["Links are taken as lossless DC lines that run both ways."] * bool(len(lines)),
        *count_note(back.sum(), "link", "left out as the way back of another, whose rating holds"),
        *count_note(len(plants), "link", "from another carrier, taken as generation"),
    ]


def _way_back(links: pd.DataFrame) -> BoolArray:
    """Of one-way links that face each other, the larger side. Both would count the cable twice."""
    one_way = (numbers(links, "p_min_pu", 0) >= 0) & links.in_service.to_numpy(dtype=bool)
    total_mw = links[one_way].groupby(["from_bus", "to_bus"]).rating_mva.sum().to_dict()
    larger = [
        (total_mw.get((a, b), 0), a) > (total_mw.get((b, a), np.inf), b)
        for a, b in zip(links.from_bus, links.to_bus, strict=True)
    ]
    return np.asarray(one_way & np.array(larger, dtype=bool))


def _add_generators(net: pandapowerNet, components: Components) -> list[str]:
    notes = []
    for kind in ("generators", "storage_units"):
        table = components.table(kind, ("bus",))
        carrier = pd.Series(texts(table, "carrier"), table.index, dtype=object).astype(str)
        shedding = carrier.str.contains(_SHEDDING) | table.name.str.contains(r"(?i) load$|shedding")
        # `sign` is -1 for a generator that consumes, and 0.001 for one in kW.
        per_mw = numbers(table, "p_max_pu", 1) * numbers(table, "sign", 1)
        rows = table[["name"]].assign(
            bus=find_buses(net, table.bus, components.where(kind), "the buses"),
            type=carrier,
            max_p_mw=_capacity(table, "p_nom") * per_mw,
            in_service=_live(table),
        )
        add_sources(net, rows[~shedding])
        notes += count_note(shedding.sum(), "generator", "left out for standing in for shed load")
        unbuilt = flags(table, "p_nom_extendable", False) & (rows.max_p_mw == 0)
        notes += count_note(
            unbuilt.sum(), "extendable source", "with no capacity, as none is built yet"
        )
    if len(net.sgen):
        notes.append(
            "Generators and storage units can give their full power throughout: series of "
            "availability and limits on stored energy are not read, nor are stores."
        )
    return notes


def _add_loads(net: pandapowerNet, components: Components, path: Path) -> DemandSeries | None:
    table = components.table("loads", ("bus",))
    refuse_repeats(table.name, components.where("loads"), "name")
    taking = -numbers(table, "sign", -1)
    rows = table[["name"]].assign(
        bus=find_buses(net, table.bus, components.where("loads"), "the buses"),
        p_mw=numbers(table, "p_set", 0) * taking,
        q_mvar=numbers(table, "q_set", 0) * taking,
        in_service=_live(table),
    )
    series = components.load_series
    if series.empty or rows.empty:
        add_loads(net, rows)
        return None
    if len(odd := series.columns[~series.columns.isin(rows.name) | series.isna().any()]):
        raise InputError(
            f"{components.where('loads')}: the series of {listing(odd)} has gaps, or belongs to no "
            "load. Correct it, and export the network again."
        )
    steady = dict(zip(rows.name, numbers(table, "p_set", 0), strict=True))
    set_mw = pd.DataFrame({name: series.get(name, mw) for name, mw in steady.items()}, series.index)
    demand_mw = set_mw * taking
    electric = net.bus.in_service.to_numpy()[rows.bus] & rows.in_service.to_numpy()
    if len(series) == 1 or not isinstance(series.index, pd.DatetimeIndex):
        busiest = demand_mw.loc[:, electric].sum(axis=1).argmax()
        add_loads(net, rows.assign(p_mw=demand_mw.iloc[busiest].to_numpy()))
        return None
    peak_mw = demand_mw.max().to_numpy()
    add_loads(net, rows.assign(p_mw=peak_mw, demand_profile=np.arange(len(rows))))
    factor = demand_mw.clip(lower=0).to_numpy() / np.where(peak_mw > 0, peak_mw, 1)
    return DemandSeries(path.name, series.index.to_numpy(), factor, peak_mw * electric)
