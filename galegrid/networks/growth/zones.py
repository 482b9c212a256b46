"""Demand zones: where future demand lies, and so where substations and power stations go."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from scipy.spatial import KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.networks.growth.land import Land

_COASTAL = 0.02
"""How far inland the pull of the coast reaches, as a share of the map's longer side. Assumed."""
_EMPTIEST = 0.05
"""No zone counts as emptier than this share of the mean, when demand repels supply. Assumed."""


@dataclass(frozen=True)
class Zones:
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


def periphery_density(land: Land, zones: Zones) -> FloatArray:
    """ψ for centralised supply: high at the coast, and low where demand is high."""
    return _coastal(land) / np.maximum(zones.demand_density, _EMPTIEST)


def wind_density(land: Land) -> FloatArray:
    """ψ for wind farms: the coast, and the poleward half of the map, which is Scotland in GB."""
    poleward = land.plots[:, 1] * np.sign(land.map.lat) > 0
    return np.where(poleward, 1.0, _coastal(land))


def _coastal(land: Land) -> FloatArray:
    return np.asarray(np.exp(-land.coast_km / (_COASTAL * land.side_km)))


def zones_around_loads(land: Land, loads: pd.DataFrame) -> Zones:
    """Each bus with demand is a zone: the land nearer to it than to any other."""
    km = np.asarray(land.to_km(loads.lon.to_numpy(), loads.lat.to_numpy()), dtype=float)
    sites, of_load = np.unique(km, axis=0, return_inverse=True)
    demand_mw = np.bincount(of_load, loads.demand_mw)
    return Zones(KDTree(sites).query(land.plots)[1], of_load, demand_mw / demand_mw.sum())


def zones_from_shapes(
    land: Land, loads: pd.DataFrame, shapes: gpd.GeoSeries, demand: FloatArray | None
) -> Zones:
    points = shapely.points(loads.lon, loads.lat)
    of_load = shapes.sindex.nearest(points, return_all=False)[1]
    today_mw = np.bincount(of_load, loads.demand_mw, minlength=len(shapes))
    share = np.asarray(today_mw if demand is None else demand, dtype=float)
    return Zones(land.zone_of_plots(shapes), of_load, share / np.sum(share))


def read_zones(path: Path, column: str | None) -> tuple[gpd.GeoSeries, FloatArray | None]:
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
