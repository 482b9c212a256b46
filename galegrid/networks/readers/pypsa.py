"""Convert a PyPSA network, from NetCDF or a folder of CSV files, without needing PyPSA itself.

PyPSA leaves out any column that holds only its default, so the defaults here are PyPSA's.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError, format_list
from galegrid.networks.columns import flags, numbers, texts
from galegrid.networks.demand import DemandSeries
from galegrid.networks.injections import add_loads, add_sources
from galegrid.networks.notes import count_note
from galegrid.networks.readers import net_builder
from galegrid.networks.readers.bus_lookup import find_buses, refuse_repeats
from galegrid.networks.readers.net_builder import ParsedGrid
from galegrid.networks.readers.pypsa_files import Components
from galegrid.networks.readers.pypsa_types import line_types, transformer_types
from galegrid.networks.topology import MOST_PARALLEL

_ELECTRIC_CARRIERS = ("", "ac", "dc", "electricity", "electric", "low voltage")
_SHEDDING = r"(?i)^load$|shed|unserved|voll"


def read_pypsa(components: Components, path: Path) -> ParsedGrid:
    """Build a net from the tables that `pypsa_files` read from `path`."""
    net, notes = _net_of_buses(components), ["The grid is read as a PyPSA network."]
    which = "left out for carrying no electricity, as is any power that links draw for such buses"
    notes += count_note((~net.bus.in_service).sum(), "bus", which)

    lines = _branches(net, components, "lines", "s_nom")
    transformers = _branches(net, components, "transformers", "s_nom")
    notes += net_builder.add_branches(net, _line_values(net, lines, components))
    notes += net_builder.add_branches(net, _trafo_values(net, transformers, components))
    notes += _add_links(net, _branches(net, components, "links", "p_nom"))
    notes += _add_generators(net, components)
    demand = _add_loads(net, components, path)
    return ParsedGrid(net, notes, components.crs, demand)


def _net_of_buses(components: Components) -> pandapowerNet:
    """Return a net of the buses. Those that carry no electricity are out of service."""
    table = components.table("buses")
    placed = "x" in table or "y" in table
    x, y = (numbers(table, axis) if axis in table else 0.0 if placed else np.nan for axis in "xy")
    # An unplaced bus stands at PyPSA's default, which is 0, 0.
    unplaced = (x == 0) & (y == 0)
    kv = pd.Series(numbers(table, "v_nom", np.nan if "v_nom" in table else 1.0), table.index)
    electric = [word.lower() in _ELECTRIC_CARRIERS for word in texts(table, "carrier")]
    wires = [components.table(kind, ("bus0", "bus1")) for kind in ("lines", "transformers")]
    wired = table.name.isin([bus for wire in wires for bus in (*wire.bus0, *wire.bus1)])
    buses = pd.DataFrame(
        {
            "id": table.name,
            "vn_kv": kv.fillna(kv.max()),  # DC buses often have none, and need none.
            "x": np.where(unplaced, np.nan, x),
            "y": np.where(unplaced, np.nan, y),
            "in_service": wired | np.array(electric, dtype=bool),
        }
    )
    return net_builder.new_net(buses, components.where("buses"))


def _capacity(table: pd.DataFrame, column: str) -> FloatArray:
    """Return the optimised capacity of what is extendable and has one, and else the nominal."""
    optimised = flags(table, f"{column}_extendable", False) & (numbers(table, f"{column}_opt") > 0)
    return np.where(optimised, numbers(table, f"{column}_opt"), numbers(table, column, 0))


def _is_active(table: pd.DataFrame) -> BoolArray:
    return flags(table, "active", True) & ~flags(table, "under_construction", False)


def _branches(net: pandapowerNet, components: Components, kind: str, nominal: str) -> pd.DataFrame:
    """Return the lines, transformers or links. `nominal` names their column of ratings."""
    table, where = components.table(kind, ("bus0", "bus1")), components.where(kind)
    refuse_repeats(table.name, where, "name")
    rating = _capacity(table, nominal) * numbers(table, f"{nominal[0]}_max_pu", 1)
    length = pd.Series(numbers(table, "length"), table.index)
    net_builder.refuse_negative(length, where, "length")
    net_builder.refuse_negative(pd.Series(rating, table.index), where, nominal)
    # Among rated branches a zero means not yet built. With no ratings at all, none is limited.
    built = (rating > 0) | (kind != "links" and not rating.any()) | (kind == "transformers")
    return table.assign(
        from_bus=find_buses(net, table.bus0, where, "the buses"),
        to_bus=find_buses(net, table.bus1, where, "the buses"),
        rating_mva=rating,
        length_km=length,
        geo=shapely.to_geojson(shapely.from_wkt(texts(table, "geometry"), on_invalid="ignore")),
        in_service=_is_active(table) & built & (numbers(table, "num_parallel", 1) > 0),
    )


def _line_values(net: pandapowerNet, lines: pd.DataFrame, components: Components) -> pd.DataFrame:
    """Add each line's values for one circuit, in per unit, from its type or its own columns."""
    types = line_types(net, lines, components)
    num_parallel, km = numbers(lines, "num_parallel", 1), numbers(lines, "length")
    circuits = np.clip(np.round(num_parallel), 1, MOST_PARALLEL)
    typed, ohm = texts(lines, "type") != "", net_builder.base_ohm(net, lines.from_bus)
    # A type describes one circuit. Without one, r, x and b describe all of them together.
    divisor = np.where(num_parallel > 0, num_parallel, 1)
    typed_r, typed_x = (numbers(types, f"{part}_ohm_per_km") * km / divisor for part in "rx")
    r = np.where(typed, typed_r, numbers(lines, "r", 0))
    x = np.where(typed, typed_x, numbers(lines, "x", 0))
    # On a mesh of DC lines the flows divide by resistance.
    x = np.where(texts(components.table("buses"), "carrier")[lines.from_bus] == "DC", r, x)
    typed_b = numbers(types, "c_nf_per_km", 0) * 1e-9 * 2 * np.pi * net.f_hz * km * divisor
    return lines.assign(
        r_pu=r * circuits / ohm,
        x_pu=np.where(x != 0, x, np.nan) * circuits / ohm,
        b_pu=np.where(typed, typed_b, numbers(lines, "b", 0)) / circuits * ohm,
        rating_mva=lines.rating_mva / circuits,
        parallel=circuits,
        transformer=False,
        overhead=~flags(lines, "underground", False) & (texts(types, "type") != "cs"),
    )


def _trafo_values(net: pandapowerNet, table: pd.DataFrame, components: Components) -> pd.DataFrame:
    """Add each transformer's values on the net's base, from its type or its own columns."""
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
    """Add a link between electrical buses as a DC line, and one from a fuel as a source."""
    electric = net.bus.in_service.to_numpy()
    start, end = electric[links.from_bus], electric[links.to_bus]
    plants = links[~start & end & links.in_service]
    output_mw = plants.rating_mva * numbers(plants, "efficiency", 1)
    kind = texts(plants, "carrier")
    add_sources(net, plants[["name"]].assign(bus=plants.to_bus, type=kind, max_p_mw=output_mw))
    # PyPSA-Eur marks the second of a pair that stands for one lossy link.
    lines = links[start & end & ~flags(links, "reversed", False)]
    returning = _is_return_link(lines)
    on_land = numbers(lines, "underwater_fraction") == 0
    overhead = on_land & ~flags(lines, "underground", True)
    net_builder.add_dc_links(net, lines.assign(overhead=overhead)[~returning])
    notes = ["Links are taken as lossless DC lines that run both ways."] if len(lines) else []
    which = "left out as the return direction of another link, whose rating is used for both"
    notes += count_note(returning.sum(), "link", which)
    return notes + count_note(len(plants), "link", "from another carrier, taken as generation")


def _is_return_link(links: pd.DataFrame) -> BoolArray:
    """Mark the higher-rated direction of one-way links that face each other.

    The pair stands for one cable, so keeping both would count it twice.
    """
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
        scale = numbers(table, "p_max_pu", 1) * numbers(table, "sign", 1)
        rows = table[["name"]].assign(
            bus=find_buses(net, table.bus, components.where(kind), "the buses"),
            type=carrier,
            max_p_mw=_capacity(table, "p_nom") * scale,
            in_service=_is_active(table),
        )
        add_sources(net, rows[~shedding])
        notes += count_note(shedding.sum(), "generator", "left out for standing in for shed load")
        unbuilt = flags(table, "p_nom_extendable", False) & (rows.max_p_mw == 0)
        notes += count_note(unbuilt.sum(), "extendable source", "with no capacity built yet")
    if len(net.sgen):
        notes.append(
            "Generators and storage units can give their full power at any hour. Availability "
            "series, limits on stored energy and PyPSA's stores are not read."
        )
    return notes


def _add_loads(net: pandapowerNet, components: Components, path: Path) -> DemandSeries | None:
    """Add the loads, and return their series if they vary over dated snapshots.

    With a series, each load is set to its own peak and follows its own profile. If the snapshots
    are not times, or there is only one, the loads are those of the snapshot with most demand.
    """
    table = components.table("loads", ("bus",))
    refuse_repeats(table.name, components.where("loads"), "name")
    direction = -numbers(table, "sign", -1)
    rows = table[["name"]].assign(
        bus=find_buses(net, table.bus, components.where("loads"), "the buses"),
        p_mw=numbers(table, "p_set", 0) * direction,
        q_mvar=numbers(table, "q_set", 0) * direction,
        in_service=_is_active(table),
    )
    series = components.load_series
    if series.empty or rows.empty:
        add_loads(net, rows)
        return None
    if len(bad := series.columns[~series.columns.isin(rows.name) | series.isna().any()]):
        raise InputError(
            f"{components.where('loads')}: the series of {format_list(bad)} has gaps, or belongs "
            "to no load. Correct it, and export the network again."
        )
    static_mw = zip(rows.name, numbers(table, "p_set", 0), strict=True)
    set_mw = pd.DataFrame({name: series.get(name, mw) for name, mw in static_mw}, series.index)
    demand_mw = set_mw * direction
    electric = net.bus.in_service.to_numpy()[rows.bus] & rows.in_service.to_numpy()
    if len(series) == 1 or not isinstance(series.index, pd.DatetimeIndex):
        busiest = demand_mw.loc[:, electric].sum(axis=1).argmax()
        add_loads(net, rows.assign(p_mw=demand_mw.iloc[busiest].to_numpy()))
        return None
    peak_mw = demand_mw.max().to_numpy()
    add_loads(net, rows.assign(p_mw=peak_mw, demand_profile=np.arange(len(rows))))
    factor = demand_mw.clip(lower=0).to_numpy() / np.where(peak_mw > 0, peak_mw, 1)
    return DemandSeries(path.name, series.index.to_numpy(), factor, peak_mw * electric)
