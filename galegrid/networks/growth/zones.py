"""Demand zones: where future demand lies, and so where substations and power stations go."""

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
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.networks.grid import Grid
from galegrid.networks.growth.land import Land, survey
from galegrid.networks.growth.section import GrowthSection
from galegrid.networks.injections import add_loads

_COASTAL = 0.02
"""How far inland the pull of the coast reaches, as a share of the map's longer side. Assumed."""
_EMPTIEST = 0.05
"""No zone counts as emptier than this share of the mean, when demand repels supply. Assumed."""


@dataclass(frozen=True)
class DemandZones:
    of_plot: IntArray
    of_load: IntArray
    share: FloatArray
    """Each zone's share of future demand."""

    @property
    def demand_density(self) -> FloatArray:
        """φ at each plot, with a mean of about 1."""
        plots = np.bincount(self.of_plot, minlength=len(self.share))
        density: FloatArray = len(self.of_plot) * self.share[self.of_plot] / plots[self.of_plot]
        return density


def periphery_density(land: Land, zones: DemandZones) -> FloatArray:
    """ψ for centralised supply: high at the coast, and low where demand is high."""
    return _coastal(land) / np.maximum(zones.demand_density, _EMPTIEST)


def wind_density(land: Land) -> FloatArray:
    """ψ for wind farms: the coast, and the poleward half of the map, which is Scotland in GB."""
    poleward = land.plots[:, 1] * np.sign(land.map.lat) > 0
    return np.where(poleward, 1.0, _coastal(land))


def _coastal(land: Land) -> FloatArray:
    return np.asarray(np.exp(-land.coast_km / (_COASTAL * land.side_km)))


def land_and_zones(
    grid: Grid, net: pandapowerNet, buses: pd.DataFrame, section: GrowthSection
) -> tuple[Land, DemandZones]:
    """For the net that grows, and its buses. A zone that has no load is given one."""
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
    """A zone with no demand today is fed from the nearest bus. Its load is sized later."""
    today_mw = np.bincount(zones.of_load, net.load.p_mw, minlength=len(shapes))
    empty = np.flatnonzero((today_mw == 0) & (zones.share > 0))
    sites = shapely.STRtree(shapely.points(buses.lon, buses.lat))
    nearest = buses.index[sites.nearest(shapely.centroid(shapes.to_numpy()[empty]))]
    add_loads(net, pd.DataFrame({"bus": nearest, "p_mw": 1e-6}))
    return replace(zones, of_load=np.concatenate([zones.of_load, empty]))


def _zones_around_loads(land: Land, loads: pd.DataFrame) -> DemandZones:
    """Each bus with demand is a zone: the land nearer to it than to any other."""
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
    """The zones' shapes in longitude and latitude, and their demand if a column is named."""
    try:
        table = gpd.read_file(path)
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as a map. Give the zones as GeoJSON, a GeoPackage or a "
            "shapefile."
        ) from error
    if not isinstance(table, gpd.GeoDataFrame) or table.empty:
        raise InputError(f"{path.name} holds no shapes. Give each zone as a polygon.")
    if (flat := ~table.geom_type.isin(["Polygon", "MultiPolygon"]) | table.is_empty).any():
        raise InputError(
            f"{path.name}, feature {listing(table.index[flat] + 1)} is not a polygon. Give each "
            "zone as one."
        )
    shapes = table.geometry.make_valid(method="structure", keep_collapsed=False)
    if (table.crs is None or table.crs.is_geographic) and np.abs(table.total_bounds).max() > 360:
        raise InputError(
            f"{path.name}: its positions are not degrees, and it names no coordinate system for "
            "them. Save it with one."
        )
    shapes = shapes.to_crs(4326) if table.crs else shapes
    return shapes, None if column is None else _demand(table, column, path)


def _demand(table: gpd.GeoDataFrame, column: str, path: Path) -> FloatArray:
    if column not in table:
        raise InputError(
            f'{path.name} has no column "{column}"{closest(column, table.columns)}. Correct '
            "futures.growth.zone_demand."
        )
    demand: FloatArray = pd.to_numeric(table[column], errors="coerce").to_numpy(dtype=float)
    wrong = ~(np.isfinite(demand) & (demand >= 0)) | (not demand.any())
    if wrong.any():
        raise InputError(
            f'{path.name}, feature {listing(table.index[wrong] + 1)}: "{column}" is '
            f"{listing(table[column][wrong])}. Give each zone's demand as a plain number, none "
            "negative and not all zero."
        )
    return demand
