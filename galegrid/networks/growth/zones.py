"""Divide the land into demand zones, and derive the densities by which new nodes are placed.

Each zone has a share of future demand, spread evenly over its plots. This gives the density of
demand, φ, which attracts substations. The density of supply, ψ, attracts generators. Fu et al.
(2018) leave its form open, so these are assumed:

    power stations with demand         ψ = φ
    power stations at the periphery    ψ = c / φ
    wind farms                         ψ = 1 in the poleward half of the map, and c elsewhere

Here c = exp(−distance to the coast / 2% of the map's longer side).
"""

from dataclasses import dataclass, replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet
from pyogrio.errors import DataLayerError, DataSourceError
from scipy.spatial import KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError, closest_hint, format_list
from galegrid.networks.grid import Grid
from galegrid.networks.growth.land import Land, survey
from galegrid.networks.growth.section import GrowthSection
from galegrid.networks.injections import add_loads

_COASTAL_DECAY_SHARE = 0.02
"""How far inland the pull of the coast reaches, as a share of the map's longer side. Assumed."""
_MIN_DEMAND_DENSITY = 0.05
"""No zone counts as emptier than this share of the mean, when demand repels supply. Assumed."""


@dataclass(frozen=True)
class DemandZones:
    """The zones among which future demand is shared.

    Attributes:
        of_plot: The zone of each of the land's plots.
        of_load: The zone of each row of `net.load`.
        share: Each zone's share of future demand.
    """

    of_plot: IntArray
    of_load: IntArray
    share: FloatArray

    @property
    def demand_density(self) -> FloatArray:
        """The density of demand, φ, at each plot. Its mean is about 1."""
        plots = np.bincount(self.of_plot, minlength=len(self.share))
        return np.asarray(len(self.of_plot) * self.share[self.of_plot] / plots[self.of_plot])


def periphery_density(land: Land, zones: DemandZones) -> FloatArray:
    """Return ψ for centralised supply, which is high at the coast and low where demand is high."""
    return _coastal_pull(land) / np.maximum(zones.demand_density, _MIN_DEMAND_DENSITY)


def wind_density(land: Land) -> FloatArray:
    """Return ψ for wind farms, which is high at the coast and in the map's poleward half."""
    poleward = land.plots[:, 1] * np.sign(land.map.lat) > 0
    return np.where(poleward, 1.0, _coastal_pull(land))


def _coastal_pull(land: Land) -> FloatArray:
    return np.asarray(np.exp(-land.coast_km / (_COASTAL_DECAY_SHARE * land.side_km)))


def land_and_zones(
    grid: Grid, net: pandapowerNet, buses: pd.DataFrame, section: GrowthSection
) -> tuple[Land, DemandZones]:
    """Return the land on which the grid may grow, and its demand zones.

    Args:
        grid: Today's grid, whose regions and outline serve if the study gives no zones.
        net: The net that grows. A zone with future demand but none today gains a load in it.
        buses: The rows of `grid.buses` that are in that net.
        section: The study's growth settings.
    """
    shapes, demand, outline = None, None, grid.outline
    if section.zones:
        shapes, demand = _read_zones(section.zones, section.zone_demand)
        outline = shapes.union_all()
    elif grid.regions:
        shapes = gpd.GeoSeries(list(grid.regions.values())).make_valid()
        outline = shapes.union_all() if outline is None else outline
    land = survey(outline, buses.lon.to_numpy(), buses.lat.to_numpy(), grid.name)
    loads = buses.loc[net.load.bus].assign(demand_mw=net.load.p_mw.to_numpy())
    if shapes is None:
        return land, _zones_around_loads(land, loads)
    zones = _zones_from_shapes(land, loads, shapes, demand)
    return land, _with_a_load_in_each(zones, net, buses, shapes)


def _with_a_load_in_each(
    zones: DemandZones, net: pandapowerNet, buses: pd.DataFrame, shapes: gpd.GeoSeries
) -> DemandZones:
    """Add a token load at the nearest bus for each zone that has only future demand."""
    today_mw = np.bincount(zones.of_load, net.load.p_mw, minlength=len(shapes))
    empty = np.flatnonzero((today_mw == 0) & (zones.share > 0))
    sites = shapely.STRtree(shapely.points(buses.lon, buses.lat))
    nearest = buses.index[sites.nearest(shapely.centroid(shapes.to_numpy()[empty]))]
    add_loads(net, pd.DataFrame({"bus": nearest, "p_mw": 1e-6}))
    return replace(zones, of_load=np.concatenate([zones.of_load, empty]))


def _zones_around_loads(land: Land, loads: pd.DataFrame) -> DemandZones:
    """Make a zone of the land nearest to each position with a load: its Voronoi cell."""
    km = np.asarray(land.to_km(loads.lon.to_numpy(), loads.lat.to_numpy()), dtype=float)
    sites, of_load = np.unique(km, axis=0, return_inverse=True)
    demand_mw = np.bincount(of_load, loads.demand_mw)
    return DemandZones(KDTree(sites).query(land.plots)[1], of_load, demand_mw / demand_mw.sum())


def _zones_from_shapes(
    land: Land, loads: pd.DataFrame, shapes: gpd.GeoSeries, demand: FloatArray | None
) -> DemandZones:
    points = shapely.points(loads.lon, loads.lat)
    of_load = shapes.sindex.nearest(points, return_all=False)[1]
    today_mw = np.bincount(of_load, loads.demand_mw, minlength=len(shapes))
    share = np.asarray(today_mw if demand is None else demand, dtype=float)
    return DemandZones(land.zone_of_plots(shapes), of_load, share / np.sum(share))


def _read_zones(path: Path, column: str | None) -> tuple[gpd.GeoSeries, FloatArray | None]:
    """Return the zones' shapes in longitude and latitude, and their demand if a column is named."""
    try:
        table = gpd.read_file(path)
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as a map. Give the zones as GeoJSON, a GeoPackage or a "
            "shapefile."
        ) from error
    if not isinstance(table, gpd.GeoDataFrame) or table.empty:
        raise InputError(f"{path.name} holds no shapes. Give each zone as a polygon.")
    if (invalid := ~table.geom_type.isin(["Polygon", "MultiPolygon"]) | table.is_empty).any():
        features = format_list(table.index[invalid] + 1)
        raise InputError(f"{path.name}, feature {features} is not a polygon. Make each zone one.")
    shapes = table.geometry.make_valid(method="structure", keep_collapsed=False)
    if (table.crs is None or table.crs.is_geographic) and np.abs(table.total_bounds).max() > 360:
        raise InputError(
            f"{path.name}: its positions are not degrees, and it names no coordinate system for "
            "them. Save it with one."
        )
    shapes = shapes.to_crs(4326) if table.crs else shapes
    return shapes, None if column is None else _read_demand(table, column, path)


def _read_demand(table: gpd.GeoDataFrame, column: str, path: Path) -> FloatArray:
    if column not in table:
        raise InputError(
            f'{path.name} has no column "{column}"{closest_hint(column, table.columns)}. Correct '
            "futures.growth.zone_demand."
        )
    demand: FloatArray = pd.to_numeric(table[column], errors="coerce").to_numpy(dtype=float)
    invalid = ~(np.isfinite(demand) & (demand >= 0)) | (not demand.any())
    if invalid.any():
        raise InputError(
            f'{path.name}, feature {format_list(table.index[invalid] + 1)}: "{column}" is '
            f"{format_list(table[column][invalid])}. Give each zone's demand as a plain number, "
            "none negative and not all zero."
        )
    return demand
