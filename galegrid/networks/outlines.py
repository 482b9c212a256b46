"""Coastlines that ship with the package. Made with Natural Earth, which is in the public domain."""

from functools import cache
from importlib.resources import files
from typing import Literal

import shapely

from galegrid.arrays import FloatArray, IntArray
from galegrid.networks.geometry import polygon_of

_SHORE_DEGREES = 0.2
"""A point this far offshore still counts as on land, because the world's outline is coarse."""


@cache
def outline(name: Literal["great-britain", "finland", "world"]) -> shapely.Geometry:
    """Return the land in longitude and latitude. The world's outline is good to about 20 km."""
    path = files("galegrid.networks") / "data" / f"{name}.geojson"
    return shapely.from_geojson(path.read_text(encoding="utf-8"))


def landmass_of(points: FloatArray) -> IntArray:
    """Return a label for the continent or island at each (lon, lat) row, or -1 if it is at sea."""
    return polygon_of(points, shapely.get_parts(outline("world")), _SHORE_DEGREES)
