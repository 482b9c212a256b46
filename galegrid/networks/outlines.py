"""Coastlines that ship with the package. Made with Natural Earth, which is in the public domain."""

from functools import cache
from importlib.resources import files
from typing import Literal

import shapely


@cache
def outline(name: Literal["great-britain", "finland", "world"]) -> shapely.Geometry:
    """Land, in longitude and latitude. The world's is coarse: good to about 20 km."""
    path = files("galegrid.networks") / "data" / f"{name}.geojson"
    return shapely.from_geojson(path.read_text(encoding="utf-8"))
