"""Write a growth layout into a pandapower net: its buses, lines, demand and supply.

New lines are double circuits at the grid's highest line voltage, with the median impedance and
rating of today's lines at that voltage. Each new bus and branch is marked in a `grown` column.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import geodesic_km
from galegrid.networks.circuits import TOWERS_FROM_KV
from galegrid.networks.columns import SOURCE_TABLES, append_rows, numbers, texts
from galegrid.networks.geometry import point_geo, points_of
from galegrid.networks.growth.layout import Node
from galegrid.networks.growth.zones import DemandZones
from galegrid.networks.injections import add_loads, add_sources

_CIRCUITS_PER_LINK = 2
_LINE_PARAMETERS = ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]
_TRANSFORMER = {
    "vk_percent": 15.0,
    "vkr_percent": 0.2,
    "pfe_kw": 0.0,
    "i0_percent": 0.0,
    "shift_degree": 0.0,
}
"""The assumed parameters of every new transformer."""
_NEW = {"df": 1.0, "parallel": 1, "max_loading_percent": 100.0, "in_service": True, "grown": "new"}
"""The columns that every new line and transformer shares."""


def add_nodes(net: pandapowerNet, nodes: Sequence[Node]) -> IntArray:
    """Add a bus for each node and lines for its links, and return the indices of those buses."""
    line_kv = net.bus.vn_kv.loc[net.line.from_bus].to_numpy()
    kv = line_kv.max()
    typical = net.line.loc[line_kv == kv, _LINE_PARAMETERS].median()
    table = pd.DataFrame(nodes)
    regions = list(texts(net.bus, "region"))
    for node in nodes:
        regions.append(regions[node.links[0]])
    # If today's grid was itself grown, the numbering carries on from its highest.
    named = net.bus.name.str.extract(r"^New (.+) (\d+)$").dropna().astype({1: int})
    number = table.kind.map(named.groupby(0)[1].max()).fillna(0).astype(int)
    number += table.groupby("kind").cumcount() + 1
    new_buses = {
        "name": "New " + table.kind + " " + number.astype(str),
        "geo": point_geo(table.lon.to_numpy(), table.lat.to_numpy()),
        "region": regions[len(net.bus) :],
        "grown": table.kind,
    }
    buses = _add_buses(net, pd.DataFrame(new_buses), kv)
    start = np.repeat(buses, table.links.map(len))
    end = net.bus.index.to_numpy()[np.concatenate(table.links)]
    names = net.bus.name[start].to_numpy() + "-" + net.bus.name[end].to_numpy()
    link_mva = _CIRCUITS_PER_LINK * 3**0.5 * kv * typical.max_i_ka
    links = {
        "corridor": names,
        "from_bus": start,
        "to_bus": _terminals_at(net, end, kv, link_mva),
        "length_km": geodesic_km(points_of(net.bus.geo[start]), points_of(net.bus.geo[end])),
    }
    lines = pd.DataFrame(links).assign(**typical, **_NEW)
    lines = lines.assign(g_us_per_km=0.0, type="ol", overhead=True, on_towers=kv >= TOWERS_FROM_KV)
    for circuit in range(1, _CIRCUITS_PER_LINK + 1):
        append_rows(net, "line", lines.assign(name=lines.corridor + f" {circuit}"))
    return buses


def _add_buses(net: pandapowerNet, rows: pd.DataFrame, kv: float) -> IntArray:
    limits = {c: net.bus[c].median() for c in ("min_vm_pu", "max_vm_pu") if c in net.bus}
    return append_rows(net, "bus", rows.assign(vn_kv=kv, type="b", in_service=True, **limits))


def _terminals_at(net: pandapowerNet, buses: IntArray, kv: float, mva: float) -> IntArray:
    """Return the bus at which a new line of voltage `kv` ends, for each of these buses.

    That is the bus itself if it is at `kv`. Otherwise a terminal bus is added at the same position,
    with a transformer rated at `mva` between the two.
    """
    other = net.bus.loc[np.unique(buses)]
    other = other[other.vn_kv != kv]
    if other.empty:
        return buses
    rows = other[["geo", "region"]].assign(name=other.name + f" {kv:g} kV", grown="terminal")
    terminals = _add_buses(net, rows, kv)
    higher = other.vn_kv.to_numpy() > kv
    transformers = {
        "hv_bus": np.where(higher, other.index, terminals),
        "lv_bus": np.where(higher, terminals, other.index),
        "vn_hv_kv": np.maximum(other.vn_kv.to_numpy(), kv),
        "vn_lv_kv": np.minimum(other.vn_kv.to_numpy(), kv),
    }
    append_rows(net, "trafo", pd.DataFrame(transformers).assign(sn_mva=mva, **_TRANSFORMER, **_NEW))
    terminal_of = dict(zip(other.index, terminals, strict=True))
    return np.array([terminal_of.get(bus, bus) for bus in buses])


def set_demand(
    net: pandapowerNet, zones: DemandZones, demand_mw: float, buses: IntArray, zone_of_bus: IntArray
) -> None:
    """Scale each zone's loads to its future demand, and move part of it to its new substations.

    Every substation in a zone, old or new, counts for an equal share. Together, though, the new
    ones take no more than the zone's growth in demand.

    Args:
        net: The net, which is changed in place.
        zones: The zone of each of its loads, and each zone's share of future demand.
        demand_mw: The future peak demand of the whole grid.
        buses: The buses of the new substations.
        zone_of_bus: The zone of each of those buses.
    """
    load, count = net.load, len(zones.share)
    today_mw = np.bincount(zones.of_load, load.p_mw, minlength=count)
    future_mw = zones.share * demand_mw
    old = np.bincount(zones.of_load[~load.bus.duplicated().to_numpy()], minlength=count)
    new = np.bincount(zone_of_bus, minlength=count)
    moved_mw = np.clip(future_mw - today_mw, 0, future_mw * _ratio(new, old + new))
    moved = _ratio(moved_mw, future_mw)

    added = pd.DataFrame({"bus": buses})
    for column in [c for c in ("p_mw", "q_mvar", "customers") if c in load]:
        # Customers move to the new substations, but their number does not grow with their demand.
        growth = 1.0 if column == "customers" else _ratio(future_mw, today_mw)[zones.of_load]
        grown = numbers(load, column) * growth
        in_zone = np.bincount(zones.of_load, grown, minlength=count)
        added[column] = _ratio(in_zone * moved, new)[zone_of_bus]
        load[column] = grown * (1 - moved[zones.of_load])
    add_loads(net, added)


def set_supply(net: pandapowerNet, kept: float, plants: pd.DataFrame, load_factor: float) -> None:
    """Keep the share `kept` of each old plant, add the new ones, and run all at `load_factor`."""
    for element in SOURCE_TABLES:
        net[element]["max_p_mw"] *= kept
    add_sources(net, plants)
    for element in SOURCE_TABLES:
        net[element]["min_p_mw"] = 0.0
        if element != "ext_grid":
            output_mw = load_factor * net[element].max_p_mw
            net[element] = net[element].assign(p_mw=output_mw, scaling=1.0)


def _ratio(top: FloatArray | IntArray, bottom: FloatArray | IntArray) -> FloatArray:
    """Return top / bottom, or 0 where bottom is not positive."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0))
