"""Plain tables of buses, lines, transformers, generators and loads, as files or as sheets."""

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import FloatArray
from galegrid.inputs.coordinates import position_columns
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import Table
from galegrid.networks.readers.building import (
    ASSUMED_KV,
    BASE_MVA,
    Reading,
    add_branches,
    find_buses,
    new_net,
    refuse_repeats,
)
from galegrid.networks.readers.fields import BUS_NAMES, DEMAND_NAMES, VOLTAGE_NAMES, Fields
from galegrid.networks.readers.layers import Layer

TABLE_NAMES = {
    "buses": ("buses", "bus", "nodes", "substations"),
    "lines": ("lines", "line", "branches", "branch", "circuits"),
    "transformers": ("transformers", "trafos"),
    "plants": ("generators", "generator", "gens", "plants", "generation"),
    "loads": ("loads", "load"),
}
_FROM = ("from_bus", "from", "bus0", "f_bus", "from_node", "bus_from", "from_id", "start", "hv_bus")
_TO = ("to_bus", "to", "bus1", "t_bus", "to_node", "bus_to", "to_id", "end", "lv_bus")
_RATING = ("rating", "capacity", "s_nom", "rate_a", "limit", "thermal_rating", "mva", "max_p", "sn")


def read_tables(tables: dict[str, Table]) -> Reading:
    buses = Fields(tables["buses"])
    net, notes = _net_of_buses(buses)
    plants, loads = (Layer(tables[k]) if k in tables else None for k in ("plants", "loads"))
    if loads is None and (demand := buses.find(*DEMAND_NAMES)):
        loads = Layer(buses.table.take(np.nan_to_num(buses.signed(demand)) != 0))
    notes += buses.unread()
    for kind in ("lines", "transformers"):
        if kind in tables:
            fields = Fields(tables[kind])
            branches = _branches(net, fields, buses.table.path.name)
            if kind == "transformers":
                branches = branches.assign(transformer=True, overhead=False)
            notes += add_branches(net, branches) + fields.unread()
    return Reading(net, ["Read as plain tables.", *notes], plants=plants, loads=loads)


def line_columns(
    fields: Fields, kv: FloatArray, mapped_km: FloatArray | None = None
) -> pd.DataFrame:
    """What a table or a GIS layer says of its lines, apart from where they run."""
    length = fields.find("length", "km", "distance", "line_length")
    length_km = fields.amount(length, "km")
    if mapped_km is not None and length and not fields.table.unit(length):
        length_km = np.full(len(kv), np.nan)  # A GIS adds this column itself, in any unit.
    km = length_km if mapped_km is None else np.where(length_km > 0, length_km, mapped_km)
    name = fields.find("name", "line_name", "line", "line_id", "id")
    return fields.frame(
        name=fields.text(name),
        length_km=length_km,
        x_pu=_per_unit(fields, "x", "reactance", kv, km),
        r_pu=_per_unit(fields, "r", "resistance", kv, km),
        rating_mva=_rating_mva(fields, kv),
        parallel=fields.count(fields.find("parallel", "circuits", "num_parallel")),
        overhead=fields.overhead(),
        corridor=fields.text(fields.find("corridor")),
        exposure=fields.amount(fields.find("exposure"), None),
        in_service=fields.in_service(),
    )


def _net_of_buses(fields: Fields) -> tuple[pandapowerNet, list[str]]:
    table = fields.table
    ids = fields.ids(table.require("the bus", "id", *BUS_NAMES, "name", "substation"))
    east, north = position_columns(table) or (None, None)
    fields.used.update(filter(None, (east, north)))
    kv = fields.voltage_kv()
    if (column := fields.find(*VOLTAGE_NAMES)) is not None:
        table.refuse(np.isnan(kv), column, "is not a voltage; give one in kV")
    buses = fields.frame(
        id=ids,
        name=fields.text(fields.find("name", "bus_name", "substation")),
        vn_kv=np.nan_to_num(kv, nan=ASSUMED_KV),
        x=fields.signed(east),
        y=fields.signed(north),
        region=fields.text(fields.find("region")),
        in_service=fields.in_service(),
    )
    notes = [] if column else [f"The buses have no voltage. Assumed: {ASSUMED_KV:g} kV."]
    return new_net(buses, table.path.name), notes


def _branches(net: pandapowerNet, fields: Fields, among: str) -> pd.DataFrame:
    table, where = fields.table, fields.table.path.name
    start, end = (
        find_buses(net, fields.ids(table.require(what, *names)), where, among)
        for what, names in (("the first bus", _FROM), ("the second bus", _TO))
    )
    refuse_repeats(fields.ids(fields.find("id", "line_id", "name"), blank_ok=True), where, "line")
    branches = line_columns(fields, net.bus.vn_kv.to_numpy()[start])
    if column := fields.find("geometry", "wkt", "route"):
        routes = shapely.from_wkt(table.text(column), on_invalid="ignore")
        wrong = (shapely.get_dimensions(routes) != 1) & (table.text(column) != "")
        table.refuse(wrong, column, "is not a LINESTRING; correct it, or leave it blank")
        branches["geo"] = shapely.to_geojson(routes)
    # A branch between voltages is overhead only if its ends are apart, which is known later.
    changes = net.bus.vn_kv.to_numpy()[start] != net.bus.vn_kv.to_numpy()[end]
    return branches.assign(
        from_bus=start,
        to_bus=end,
        line=np.where(branches.name == "", np.arange(len(branches)).astype(str), branches.name),
        overhead=np.where(changes & branches.overhead, np.nan, branches.overhead),
    )


def _per_unit(fields: Fields, sign: str, word: str, kv: FloatArray, km: FloatArray) -> FloatArray:
    """A reactance or resistance on 100 MVA, from whichever unit its column's name gives."""
    ohm = BASE_MVA / kv**2
    scales = {"pu": np.ones(len(kv)), "ohm": ohm, "ohms": ohm}
    scales |= dict.fromkeys(("ohm_per_km", "ohm_km"), ohm * km)
    for unit, scale in scales.items():
        if column := fields.find(f"{sign}_{unit}", f"{word}_{unit}"):
            values = fields.signed(column)
            unscaled = ~np.isnan(values) & np.isnan(values * scale)
            fields.table.refuse(unscaled, column, "is per km, but the line has no length; give one")
            return np.asarray(values * scale)
    if (column := fields.find(sign, word)) is None:
        return fields.signed(None)
    values = fields.signed(column)
    stated = (fields.table.unit(column) or "").casefold().replace(".", "").replace("ω", "ohm")
    if stated.replace("/", "_") in scales:
        return np.asarray(values * scales[stated.replace("/", "_")])
    # At one voltage only the ratios of reactances steer the flows, so the unit cannot mislead.
    if stated or np.ptp(kv) > 0 or np.isnan(values).any():
        raise InputError(
            f"{fields.table.where(column)} could be in ohms or per unit. Name it {sign}_ohm, "
            f"{sign}_ohm_per_km or {sign}_pu (on {BASE_MVA:g} MVA)."
        )
    return np.asarray(values * (1 if np.median(np.abs(values)) < 1 else ohm))


def _rating_mva(fields: Fields, kv: FloatArray) -> FloatArray:
    if column := fields.find("max_i_ka", "rating_ka", "current_ka"):
        return np.asarray(fields.amount(column, None) * kv * 3**0.5)
    column = fields.find(*_RATING)
    unit = fields.table.unit(column) if column else None
    return fields.amount(column, "MW" if unit in ("MW", "kW", "GW") else "MVA")
