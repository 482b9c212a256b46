"""Growing a grid: Fu's model, from any grid and any demand zones to a whole pandapower net."""

from copy import deepcopy
from dataclasses import dataclass, replace

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pandapower import create_ext_grid, pandapowerNet

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.inputs.errors import InputError, listing
from galegrid.networks.assembly import SPAN_KM, assemble_grid, require_supply
from galegrid.networks.circuits import list_circuits
from galegrid.networks.columns import BRANCH_ENDS, SOURCE_TABLES, numbers, texts
from galegrid.networks.grid import Grid
from galegrid.networks.growth import zones as zoning
from galegrid.networks.growth.building import add_nodes, set_demand, set_supply
from galegrid.networks.growth.land import Land, survey
from galegrid.networks.growth.layout import Layout, Node, NodeKind
from galegrid.networks.growth.section import GrowthSection, Scenario
from galegrid.networks.growth.uprating import uprate
from galegrid.networks.injections import add_loads
from galegrid.networks.topology import simplify

DEMAND_GROWTH = 95 / 52.5
"""Fu's peak for 2050 over that of 2015."""
_MOST_APART = 0.1


@dataclass(frozen=True)
class Works:
    """What was built. Lengths are of routes, not of circuits."""

    generators: int = 0
    substations: int = 0
    built_km: float = 0.0
    uprated_km: float = 0.0


class Growth:
    """What all of a grid's futures share. Making one checks the inputs; `grow` is then pure."""

    def __init__(self, grid: Grid, section: GrowthSection, span_km: float | None = None) -> None:
        require_supply(grid)
        self._grid, self._section, self._span_km = grid, section, span_km or SPAN_KM
        self.demand_mw = section.demand_mw or DEMAND_GROWTH * grid.loads.demand_mw.sum()
        self.capacity_mw = self.demand_mw / section.load_factor
        self._net, self._degrees, self.notes = _main_island(grid, self.capacity_mw)
        buses = grid.buses.loc[self._net.bus.index]
        self._buses = buses[["lon", "lat"]].to_numpy()
        self._routes = list_circuits(self._net, buses, grid.name)[0].route.to_numpy()
        self.land, self.zones = _land_and_zones(grid, self._net, buses, section)

        today_mw = sum(self._net[element].max_p_mw.sum() for element in SOURCE_TABLES)
        kept_mw = min(today_mw, (1 - section.wind_share - section.new_share) * self.capacity_mw)
        self._kept = kept_mw / today_mw if today_mw else 0.0
        self._wind_mw = section.wind_share * self.capacity_mw
        self._new_mw = self.capacity_mw - kept_mw - self._wind_mw
        self.notes.append(
            f"Each grown grid has {self.demand_mw:,.0f} MW of peak demand and "
            f"{self.capacity_mw:,.0f} MW of capacity: {kept_mw:,.0f} MW of today's "
            f"{today_mw:,.0f}, {self._wind_mw:,.0f} MW of new wind and {self._new_mw:,.0f} MW of "
            "new power stations."
        )

    def grow(self, scenario: Scenario, draws: Draws, name: str) -> tuple[Grid, Works]:
        """With the same draws, every scenario has the same wind farms."""
        nodes = self.lay_out(scenario, draws)
        net = deepcopy(self._net)
        buses = add_nodes(net, nodes)
        kind = np.array([node.kind for node in nodes])
        zone = self.zones.of_plot[[node.plot for node in nodes]]
        serving = kind == "substation"
        set_demand(net, self.zones, self.demand_mw, buses[serving], zone[serving])
        plants = self._plants(net, buses[~serving], kind[~serving] == "wind farm")
        set_supply(net, self._kept, plants, self._section.load_factor)
        uprate(net, self._section.load_factor)
        grid = assemble_grid(net, name, self._span_km)
        works = Works(
            generators=int((kind == "power station").sum()),
            substations=int(serving.sum()),
            built_km=_route_km(grid.net, "new"),
            uprated_km=_route_km(grid.net, "uprated"),
        )
        return replace(grid, outline=self._grid.outline, regions=self._grid.regions), works

    def lay_out(self, scenario: Scenario, draws: Draws) -> list[Node]:
        section, land, demand = self._section, self.land, self.zones.demand_density
        layout = Layout(land, self._buses, self._routes, section.alpha)
        random = draws.generator("wind farms")
        chances = zoning.wind_density(land) ** section.gamma
        for _ in range(section.wind_farms if self._wind_mw else 0):
            layout.add("wind farm", chances, random.choice(self._degrees), random)

        random = draws.generator("growth")
        supply = (
            demand if scenario.supply == "demand" else zoning.periphery_density(land, self.zones)
        )
        generators = max(round(random.normal(scenario.generators, scenario.generators_sd)), 1)
        substations = max(round(random.normal(scenario.substations, scenario.substations_sd)), 0)
        chances_of: dict[NodeKind, FloatArray] = {
            "power station": supply**section.gamma,
            "substation": demand**section.delta,
        }
        for turn in random.permutation(generators + substations):
            kind: NodeKind = "power station" if turn < generators else "substation"
            degree = scenario.links or random.choice(self._degrees)
            layout.add(kind, chances_of[kind], degree, random)
        return layout.nodes

    def _plants(self, net: pandapowerNet, buses: IntArray, wind: BoolArray) -> pd.DataFrame:
        # New wind farms cut out as today's do, and not at all in a study where none does.
        cut_out_ms = self._grid.sources.cut_out_ms.replace(np.inf, np.nan).dropna().median()
        each_mw = self._wind_mw / max(wind.sum(), 1), self._new_mw / (~wind).sum()
        return pd.DataFrame(
            {
                "bus": buses,
                "name": net.bus.name[buses].to_numpy(),
                "max_p_mw": np.where(wind, *each_mw),
                "cut_out_ms": np.where(wind, cut_out_ms, np.nan),
            }
        )


def grown_corridors(grid: Grid) -> list[str]:
    """For each corridor of a grown grid: "new", "uprated" or ""."""
    grown = {
        corridor: word
        for table in (grid.net[element] for element in BRANCH_ENDS)
        for corridor, word in zip(texts(table, "corridor"), texts(table, "grown"), strict=True)
        if word
    }
    return [grown.get(name, "") for name in grid.corridors["name"]]


def _main_island(grid: Grid, most_mw: float) -> tuple[pandapowerNet, IntArray, list[str]]:
    """The piece of the grid with most demand, with every capacity and demand stated outright."""
    graph = nx.Graph(zip(grid.circuits.from_bus, grid.circuits.to_bus, strict=True))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    demand_mw = grid.loads.groupby("bus").demand_mw.sum()
    island = max(nx.connected_components(graph), key=lambda b: demand_mw.reindex(list(b)).sum())
    net, notes = deepcopy(grid.net), []
    net["load"] = net.load.assign(
        p_mw=grid.loads.demand_mw.to_numpy(), q_mvar=grid.loads.demand_mvar.to_numpy(), scaling=1.0
    ).drop(columns="demand_profile", errors="ignore")
    for element in SOURCE_TABLES:
        capacity_mw = grid.sources.capacity_mw[grid.sources.element == element]
        net[element]["max_p_mw"] = np.minimum(capacity_mw.to_numpy(), most_mw)
    net.bus["in_service"] = net.bus.index.isin(island)
    apart_mw = demand_mw[~demand_mw.index.isin(island)].sum()
    if apart_mw > _MOST_APART * demand_mw.sum():
        raise InputError(
            f"{grid.name} is in pieces, and {apart_mw / demand_mw.sum():.0%} of its demand lies "
            "off the largest. Only a connected grid can be grown: join the pieces, or study one."
        )
    if len(apart := grid.buses.name[~net.bus.in_service]):
        notes.append(
            f"{len(apart):,} buses off the main island ({listing(apart, 3)}) are left out of the "
            f"grown grids, and their {apart_mw:,.0f} MW of demand is shared among the rest."
        )
    simplify(net, grid.name)
    if net.line.empty or not net.load.p_mw.sum() > 0:
        raise InputError(f"{grid.name}: no line reaches any demand, so there is nothing to grow.")
    if net.ext_grid.empty:
        create_ext_grid(net, net.bus.index[0], name="Slack", max_p_mw=0.0)
    return net, np.array([graph.degree[bus] for bus in net.bus.index]), notes


def _land_and_zones(
    grid: Grid, net: pandapowerNet, buses: pd.DataFrame, section: GrowthSection
) -> tuple[Land, zoning.Zones]:
    shapes, demand, outline = None, None, grid.outline
    if section.zones:
        shapes, demand = zoning.read_zones(section.zones, section.zone_demand)
        outline = shapes.union_all()
    elif grid.regions:
        shapes = gpd.GeoSeries(list(grid.regions.values())).make_valid()
        outline = shapes.union_all() if outline is None else outline
    land = survey(outline, buses.lon.to_numpy(), buses.lat.to_numpy(), grid.name)
    loads = buses.loc[net.load.bus].assign(demand_mw=net.load.p_mw.to_numpy())
    if shapes is None:
        return land, zoning.zones_around_loads(land, loads)
    zones = zoning.zones_from_shapes(land, loads, shapes, demand)
    return land, _with_a_load_in_each(zones, net, buses, shapes)


def _with_a_load_in_each(
    zones: zoning.Zones, net: pandapowerNet, buses: pd.DataFrame, shapes: gpd.GeoSeries
) -> zoning.Zones:
    """A zone with no demand today is fed from the nearest bus. Its load is sized later."""
    today_mw = np.bincount(zones.of_load, net.load.p_mw, minlength=len(shapes))
    empty = np.flatnonzero((today_mw == 0) & (zones.share > 0))
    sites = shapely.STRtree(shapely.points(buses.lon, buses.lat))
    nearest = buses.index[sites.nearest(shapely.centroid(shapes.to_numpy()[empty]))]
    add_loads(net, pd.DataFrame({"bus": nearest, "p_mw": 1e-6}))
    return replace(zones, of_load=np.concatenate([zones.of_load, empty]))


def _route_km(net: pandapowerNet, grown: str) -> float:
    """Circuits that share a corridor count once."""
    routes: dict[str, float] = {}
    for table in (net[element] for element in BRANCH_ENDS):
        names = texts(table, "corridor", texts(table, "name"))
        rows = texts(table, "grown") == grown
        routes.update(zip(names[rows], numbers(table, "length_km", 0)[rows], strict=True))
    return float(sum(routes.values()))
