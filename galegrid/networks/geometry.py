"""Read, measure and search positions and routes that are given in longitude and latitude.

pandapower keeps a bus's position and a line's route as GeoJSON text in a `geo` column.
"""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import geodesic_km, unit_vectors

ObjectArray = NDArray[np.object_]


def nearest_rows(among: FloatArray, points: FloatArray) -> IntArray:
    """Return, for each (lon, lat) row of `points`, the row of `among` that is nearest."""
    return np.asarray(KDTree(unit_vectors(*among.T)).query(unit_vectors(*points.T))[1])


def polygon_of(points: FloatArray, polygons: ObjectArray, within_degrees: float) -> IntArray:
    """Return the index of the polygon that holds each (lon, lat) row.

    A point outside them all gets the nearest polygon within `within_degrees`, or else -1.
    """
    sites = shapely.points(points)
    polygon = np.full(len(points), -1)
    holder, inside = shapely.STRtree(sites).query(polygons, predicate="contains")
    polygon[inside] = holder
    rest = np.flatnonzero(polygon < 0)
    near, closest = shapely.STRtree(polygons).query_nearest(sites[rest], within_degrees)
    polygon[rest[near]] = closest
    return polygon


def shapes_of(geo: pd.Series) -> ObjectArray:
    """Return the shapes in a `geo` column, with None for each that is missing or unreadable."""
    text = np.array([cell if isinstance(cell, str) else None for cell in geo], dtype=object)
    shapes: ObjectArray = shapely.from_geojson(text, on_invalid="ignore")
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def points_of(geo: pd.Series) -> FloatArray:
    """Return an (x, y) row for each bus, or NaN if it has none. A busbar gives its centroid."""
    points = shapes_of(geo)
    busbars = shapely.get_type_id(points) > 0
    points[busbars] = shapely.centroid(points[busbars])
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def point_geo(lon: FloatArray, lat: FloatArray) -> list[str | None]:
    """Return positions as the cells of a `geo` column, with None where one is not finite."""
    return [
        f'{{"coordinates": [{x!r}, {y!r}], "type": "Point"}}' if known else None
        for x, y, known in zip(lon.tolist(), lat.tolist(), np.isfinite(lon + lat), strict=True)
    ]


def route_km(routes: ObjectArray) -> FloatArray:
    """Return the length of each route in km."""
    _, route, step_km = _vertices(routes)
    return np.bincount(route, step_km, minlength=len(routes)).astype(float)


def points_along(routes: ObjectArray, route: IntArray, share: FloatArray) -> FloatArray:
    """Return a (lon, lat) row for each point that is wanted along the routes.

    Args:
        routes: Lines in longitude and latitude.
        route: For each point, the index of its route.
        share: For each point, how far along that route it lies, from 0 to 1.
    """
    if not len(route):
        return np.empty((0, 2))
    vertices, owner, step_km = _vertices(routes)
    # The routes are laid end to end with a gap between them, so one interpolation serves all.
    is_first = np.diff(owner, prepend=-1) > 0
    chainage = np.cumsum(step_km + is_first)
    wanted = chainage[is_first][route] + share * np.bincount(owner, step_km)[route]
    lon = np.interp(wanted, chainage, np.unwrap(vertices[:, 0], period=360))
    lat = np.interp(wanted, chainage, vertices[:, 1])
    return np.column_stack([lon - 360 * np.round(lon / 360), lat])


def _vertices(routes: ObjectArray) -> tuple[FloatArray, IntArray, FloatArray]:
    """Return every vertex, the index of its route, and its distance from the previous vertex."""
    vertices, owner = shapely.get_coordinates(routes, return_index=True)
    step_km = np.zeros(len(vertices))
    inner = np.flatnonzero(np.diff(owner) == 0)
    step_km[inner + 1] = geodesic_km(vertices[inner], vertices[inner + 1])
    return vertices, owner, step_km
