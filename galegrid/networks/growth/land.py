"""The land that a grid may grow on, cut into equal plots, and the demand on each."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import KM_PER_DEGREE, LocalMap
from galegrid.inputs.errors import InputError

_PLOTS = 5000
_SHORE = 0.005
"""How far out to sea still counts as the coast, as a share of the map's longer side. Assumed."""


@dataclass(frozen=True)
class Land:
    """Shapes are in longitude and latitude; plots are on `map`, in km."""

    ground: shapely.Geometry
    """Where a node may stand."""
    shore: shapely.Geometry
    """The ground and its coastal waters, where a line may run."""
    map: LocalMap
    side_km: float
    """The map's longer side."""
    plot_km: float
    plots: FloatArray
    """Plots × 2: the middle of each."""
    coast_km: FloatArray
    """From each plot to the edge of the land."""

    def to_km(self, lon: FloatArray, lat: FloatArray) -> FloatArray:
        return np.column_stack(self.map.to_km(lon, lat))

    def zone_of_plots(self, zones: gpd.GeoSeries) -> IntArray:
        """The position of the zone that holds each plot, or else of the nearest."""
        middles = shapely.points(*self.map.to_degrees(*self.plots.T))
        zone = np.full(len(middles), -1)
        for number, shape in enumerate(zones):
            zone[shapely.intersects_xy(shape, shapely.get_coordinates(middles))] = number
        outside = zone < 0
        zone[outside] = zones.sindex.nearest(middles[outside], return_all=False)[1]
        return zone


def survey(outline: shapely.Geometry | None, lon: FloatArray, lat: FloatArray, name: str) -> Land:
    """The parts of the land that these buses stand on. With no outline, the land around them."""
    buses = shapely.multipoints(np.column_stack([lon, lat]))
    reach = max(np.ptp(lon), np.ptp(lat))
    if outline is None:
        outline = buses.convex_hull.buffer(0.05 * reach)
    parts = shapely.get_parts(outline)
    ground = shapely.union_all(parts[shapely.intersects(parts, buses)])
    if not ground.area:
        raise InputError(
            f"{name}: no bus stands on the land that the grid would grow on. Check that "
            "futures.growth.zones covers the grid."
        )
    local = LocalMap.around(*shapely.get_coordinates(ground).T)
    flat = shapely.transform(ground, lambda points: np.column_stack(local.to_km(*points.T)))
    west, south, east, north = flat.bounds
    side_km, plot_km = max(east - west, north - south), (flat.area / _PLOTS) ** 0.5
    x, y = np.meshgrid(np.arange(west, east, plot_km), np.arange(south, north, plot_km))
    plots = np.column_stack([x.ravel(), y.ravel()]) + plot_km / 2
    plots = plots[shapely.contains_xy(flat, plots)]
    shore_degrees = _SHORE * side_km / KM_PER_DEGREE
    # Gaps between zones, and narrow inlets, are not coast.
    solid = flat.simplify(plot_km / 4).buffer(plot_km / 2, quad_segs=2)
    coast = shapely.get_exterior_ring(shapely.get_parts(solid))
    coast_km = shapely.distance(shapely.points(plots), shapely.multilinestrings(coast))
    shore = ground.simplify(shore_degrees / 10).buffer(shore_degrees, quad_segs=2)
    return Land(ground, shore, local, side_km, plot_km, plots, coast_km)
