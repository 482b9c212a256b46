"""Filtering outages by area: a box in degrees, or the polygons in a file."""

import os
from pathlib import Path

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError


def parse_box(area: str | os.PathLike[str]) -> tuple[float, float, float, float] | None:
    """Return the numbers in "west,south,east,north", or None if the text has another form."""
    try:
        west, south, east, north = map(float, str(area).split(","))
    except ValueError:
        return None
    return west, south, east, north


def within(area: str | os.PathLike[str], lon: FloatArray, lat: FloatArray) -> BoolArray:
    """Return which positions lie inside the area or on its edge."""
    if not (box := parse_box(area)):
        return _within_polygons(Path(area), lon, lat)
    west, south, east, north = box
    if not (-90 <= south < north <= 90 and -180 <= west < east <= 180):
        raise InputError(f"`area` is {area}. Give west,south,east,north, in degrees.")
    return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)


def _within_polygons(path: Path, lon: FloatArray, lat: FloatArray) -> BoolArray:
    import geopandas
    import shapely

    if not path.is_file():
        raise InputError(f'`area` "{path}" is neither a file nor west,south,east,north.')
    try:
        shapes = geopandas.read_file(path).geometry
    except (RuntimeError, AttributeError) as error:
        raise InputError(f"{path.name} is not a map. Give GeoJSON, GeoPackage or .shp.") from error
    shapes = shapes.to_crs("EPSG:4326") if shapes.crs else shapes
    outline = shapes.make_valid().union_all()
    if outline.area == 0 or np.abs(outline.bounds).max() > 360:
        raise InputError(f"{path.name} must hold polygons and state their coordinate system.")
    return np.asarray(shapely.intersects_xy(outline, lon, lat))
