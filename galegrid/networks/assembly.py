"""From a pandapower net with true positions to a `Grid`. Every reader and builder ends here.

The net itself carries all that the wind needs, in optional columns that may have gaps:

    bus                   name, geo, region
    line, trafo, dcline   name, geo (the route), length_km, overhead, corridor (a name: circuits
                          with the same one share towers), on_towers, exposure, region
    ext_grid, gen, sgen   max_p_mw, cut_out_ms, lon, lat
    load                  customers, demand_profile

What is decided here is written back, with `line` (what the user's file called a branch) and
`circuit` (its number), so a grid's net saved as JSON loads again as the same grid.
"""

from copy import deepcopy

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.inputs.errors import InputError, listing, pluralise
from galegrid.networks.circuits import (
    fill_ratings,
    list_circuits,
    numbered,
    record_circuits,
    settle_reactances,
)
from galegrid.networks.columns import as_text, numbers, texts
from galegrid.networks.corridors import corridor_names, cut_spans, list_corridors
from galegrid.networks.geometry import points_of
from galegrid.networks.grid import Grid
from galegrid.networks.injections import list_loads, list_sources, settle_signs
from galegrid.networks.notes import count_note
from galegrid.networks.topology import island_of, simplify

SPAN_KM = 0.35

_CIRCUIT_COLUMNS = ["name", "line", "element", "element_index", "from_bus", "to_bus"]


def assemble_grid(
    net: pandapowerNet, name: str, span_km: float = SPAN_KM, *, shared_towers: bool = True
) -> Grid:
    """The grid of a net whose `geo` is in longitude and latitude. The net is left as it was."""
    net = deepcopy(net)
    notes = simplify(net, name) + settle_signs(net, name)
    buses = _list_buses(net, name)
    notes += fill_ratings(net) + settle_reactances(net, name)
    if shunt_mw := round((numbers(net.shunt, "p_mw", 0) * numbers(net.shunt, "step", 1)).sum(), 1):
        notes.append(f"Shunts draw {shunt_mw:,} MW, which is not counted as demand.")
    circuits, circuit_notes = list_circuits(net, buses, name)
    circuits["corridor"] = corridor_names(circuits, shared_towers)
    record_circuits(net, circuits)
    corridors, corridor_of = list_corridors(circuits, name)
    sources, loads = list_sources(net, buses, name), list_loads(net)
    notes += circuit_notes + _describe_corridors(circuits, corridors, span_km)
    notes += _describe_supply(buses, circuits, sources, loads)
    return Grid(
        name=name,
        net=net,
        buses=buses,
        circuits=circuits[_CIRCUIT_COLUMNS].assign(corridor=corridor_of),
        corridors=corridors,
        spans=cut_spans(corridors, span_km, name),
        sources=sources,
        loads=loads,
        notes=tuple(notes),
    )


def require_supply(grid: Grid) -> None:
    """Refuse to simulate a grid on which every storm would seem to cost nothing."""
    if gap := _supply_gap(grid.sources, grid.loads):
        raise InputError(f"{grid.name}: {gap}")


def _supply_gap(sources: pd.DataFrame, loads: pd.DataFrame) -> str:
    if not loads.demand_mw.sum() > 0:
        return "The grid has no demand, so no storm can be run. Add loads, or a [grid.loads] list."
    if not sources.capacity_mw.sum() > 0:
        return "The grid has no supply, so no storm can be run. Add some, or a [grid.plants] list."
    return ""


def _list_buses(net: pandapowerNet, source: str) -> pd.DataFrame:
    bus = net.bus
    bus["name"] = numbered(texts(bus, "name", as_text(bus.index)))
    lon, lat = points_of(bus.geo).T
    problems = {
        "has no position. Give every bus one, in the file or in grid.coordinates": np.isnan(lon),
        "has no voltage. Give every bus a positive one in kV": ~(numbers(bus, "vn_kv") > 0),
    }
    for problem, rows in problems.items():
        if rows.any():
            raise InputError(f"{source}: bus {listing(bus.name[rows])} {problem}.")
    return pd.DataFrame({"name": bus.name, "lon": lon, "lat": lat, "region": texts(bus, "region")})


def _describe_corridors(
    circuits: pd.DataFrame, corridors: pd.DataFrame, span_km: float
) -> list[str]:
    if corridors.empty:
        return ["No line is overhead, so the wind can break nothing."]
    notes = [
        f"The wind meets {pluralise(circuits.overhead.sum(), 'overhead circuit')} on "
        f"{pluralise(len(corridors), 'corridor')}, {corridors.overhead_km.sum():,.1f} km in all, in "
        f"spans of up to {span_km:g} km (assumed)."
    ]
    poles = (~corridors.on_towers).sum()
    return notes + count_note(
        poles, "corridor", "on poles, to which the tower curve does not apply"
    )


def _describe_supply(
    buses: pd.DataFrame, circuits: pd.DataFrame, sources: pd.DataFrame, loads: pd.DataFrame
) -> list[str]:
    at = buses.index.get_indexer
    island = island_of(len(buses), at(circuits.from_bus), at(circuits.to_bus))
    notes = [gap] if (gap := _supply_gap(sources, loads)) else []
    if (sizes := np.bincount(island)).size > 1:
        unfed_mw = loads.demand_mw[~np.isin(island[at(loads.bus)], island[at(sources.bus)])].sum()
        notes.append(
            f"The intact grid is in {sizes.size:,} pieces. The largest has {sizes.max():,} of the "
            f"{len(buses):,} buses, and {unfed_mw:,.1f} MW of demand has no source."
        )
    unlimited = np.isinf(sources.capacity_mw).sum()
    return notes + count_note(unlimited, "infeed", "with no stated maximum, and so no limit")
