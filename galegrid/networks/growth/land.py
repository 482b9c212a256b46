"""Find the land on which a grid may grow, and cut it into about 5,000 equal square plots."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import KM_PER_DEGREE, LocalMap
from galegrid.inputs.errors import InputError

_PLOTS = 5000
_COASTAL_WATER_SHARE = 0.005
"""How far out to sea still counts as the coast, as a share of the map's longer side. Assumed."""


@dataclass(frozen=True)
class Land:
    """The land on which a grid may grow, cut into plots.

    Attributes:
        ground: Where a node may stand, in longitude and latitude.
        shore: The ground and its coastal waters, where a line may run, in longitude and latitude.
        map: The flat map, in km, on which the plots lie.
        side_km: The longer side of the ground's bounding box on that map.
        plot_km: The side of one plot.
        plots: A row for each plot, with the distances east and north of its centre on the map.
        coast_km: The distance from each plot to the edge of the land.
    """

    ground: shapely.Geometry
    shore: shapely.Geometry
    map: LocalMap
    side_km: float
    plot_km: float
    plots: FloatArray
    coast_km: FloatArray

    def to_km(self, lon: FloatArray, lat: FloatArray) -> FloatArray:
        """Return a row for each position, with its distances east and north on the map."""
        return np.column_stack(self.map.to_km(lon, lat))

    def zone_of_plots(self, zones: gpd.GeoSeries) -> IntArray:
        """Return the index of the zone that holds each plot, or else of the nearest zone."""
        centres = shapely.points(*self.map.to_degrees(*self.plots.T))
        zone = np.full(len(centres), -1)
        for number, shape in enumerate(zones):
            zone[shapely.intersects_xy(shape, shapely.get_coordinates(centres))] = number
        outside = zone < 0
        zone[outside] = zones.sindex.nearest(centres[outside], return_all=False)[1]
        return zone


def survey(outline: shapely.Geometry | None, lon: FloatArray, lat: FloatArray, name: str) -> Land:
    """Return the parts of the outline on which buses stand, cut into plots.

    Args:
        outline: The land, or None to use the buses' convex hull with a margin around it.
        lon: The buses' longitudes.
        lat: The buses' latitudes.
        name: The grid's name, for the error message.
    """
    buses = shapely.multipoints(np.column_stack([lon, lat]))
    extent_degrees = max(np.ptp(lon), np.ptp(lat))
    if outline is None:
        outline = buses.convex_hull.buffer(0.05 * extent_degrees)
    parts = shapely.get_parts(outline)
    ground = shapely.union_all(parts[shapely.intersects(parts, buses)])
    if not ground.area:
        raise InputError(
            f"{name}: no bus stands on the land that the grid would grow on. Check that "
            "futures.growth.zones covers the grid."
        )
    local = LocalMap.around(*shapely.get_coordinates(ground).T)
    ground_km = shapely.transform(ground, local.to_km, interleaved=False)
    west, south, east, north = ground_km.bounds
    side_km, plot_km = max(east - west, north - south), (ground_km.area / _PLOTS) ** 0.5
    x, y = np.meshgrid(np.arange(west, east, plot_km), np.arange(south, north, plot_km))
    plots = np.column_stack([x.ravel(), y.ravel()]) + plot_km / 2
    plots = plots[shapely.contains_xy(ground_km, plots)]
    shore_degrees = _COASTAL_WATER_SHARE * side_km / KM_PER_DEGREE
    # Gaps between zones, and narrow inlets, are not coast.
    solid = ground_km.simplify(plot_km / 4).buffer(plot_km / 2, quad_segs=2)
    coast = shapely.get_exterior_ring(shapely.get_parts(solid))
    coast_km = shapely.distance(shapely.points(plots), shapely.multilinestrings(coast))
    shore = ground.simplify(shore_degrees / 10).buffer(shore_degrees, quad_segs=2)
    return Land(ground, shore, local, side_km, plot_km, plots, coast_km)
