"""Coastlines that ship with the package. Made with Natural Earth, which is in the public domain."""

from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import shapely

from galegrid.arrays import FloatArray, IntArray

_SHORE_DEGREES = 0.2


@cache
def outline(name: Literal["great-britain", "finland", "world"]) -> shapely.Geometry:
    """Land, in longitude and latitude. The world's is coarse: good to about 20 km."""
    path = files("galegrid.networks") / "data" / f"{name}.geojson"
    return shapely.from_geojson(path.read_text(encoding="utf-8"))


def landmass_of(points: FloatArray) -> IntArray:
    """A number for the continent or island under or beside each (lon, lat) row; -1 at sea."""
    lands = shapely.get_parts(outline("world"))
    places = shapely.points(points)
    landmass = np.full(len(points), -1)
    land, inside = shapely.STRtree(places).query(lands, predicate="contains")
    landmass[inside] = land
    rest = np.flatnonzero(landmass < 0)
    near, land = shapely.STRtree(lands).query_nearest(places[rest], max_distance=_SHORE_DEGREES)
    landmass[rest[near]] = land
    return landmass
