"""Weather zones: each place belongs to its nearest station, on a flat map in km.

In degrees the zones would be wrong, since at 60° north a degree east is half a degree north.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import LocalMap
from galegrid.records.stations import Station

_MARGIN_KM = 5


class Zones:
    def __init__(self, stations: Sequence[Station], lon: FloatArray, lat: FloatArray) -> None:
        """`lon` and `lat` are the outages', and mark out the territory."""
        self._map = LocalMap.around(*np.quantile([lon, lat], [0.01, 0.99], axis=1).T)
        self._sites = self._flat(*np.array([(s.lon, s.lat) for s in stations]).T)
        self._outages = self._flat(lon, lat)

    def nearest(self, lon: FloatArray, lat: FloatArray) -> tuple[IntArray, FloatArray]:
        """Each place's station, and how many km away it is."""
        away_km, station = KDTree(self._sites).query(self._flat(lon, lat))
        return station, away_km

    def outlines(self, reach_km: float | None) -> list[shapely.Geometry]:
        """Each station's Voronoi cell, cut to the territory and to its reach, in degrees."""
        corners = np.concatenate([self._outages, self._outages[:1]])
        territory = shapely.convex_hull(shapely.linestrings(corners)).buffer(_MARGIN_KM)
        sites = shapely.points(self._sites)
        cells = np.full(len(sites), territory)
        if len(sites) > 1:
            diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=territory)
            parts = shapely.get_parts(diagram)
            own = parts[shapely.STRtree(parts).nearest(sites)]
            cells = shapely.intersection(own, territory)
        if reach_km:
            cells = shapely.intersection(cells, shapely.buffer(sites, reach_km))
        return list(shapely.transform(shapely.segmentize(cells, 25), self._round))

    def _flat(self, lon: FloatArray, lat: FloatArray) -> FloatArray:
        return np.column_stack(self._map.to_km(lon, lat))

    def _round(self, points: FloatArray) -> FloatArray:
        return np.column_stack(self._map.to_degrees(*points.T))
