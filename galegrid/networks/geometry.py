"""Positions and routes in longitude and latitude.

pandapower keeps a bus's position and a line's route as GeoJSON text in a `geo` column.
"""

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import directions, distance_km

ObjectArray = NDArray[np.object_]


def nearest(among: FloatArray, points: FloatArray) -> IntArray:
    """For each (lon, lat) row of `points`, the row of `among` that is nearest."""
    return np.asarray(KDTree(directions(*among.T)).query(directions(*points.T))[1])


def shapes_of(geo: pd.Series) -> ObjectArray:
    """The shapes in a `geo` column; None where there is none that can be read."""
    text = np.array([cell if isinstance(cell, str) else None for cell in geo], dtype=object)
    shapes: ObjectArray = shapely.from_geojson(text, on_invalid="ignore")
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def points_of(geo: pd.Series) -> FloatArray:
    """A row of x and y for each bus; NaN where it has none. A busbar stands at its middle."""
    points = shapes_of(geo)
    bars = shapely.get_type_id(points) > 0
    points[bars] = shapely.centroid(points[bars])
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def point_geo(lon: FloatArray, lat: FloatArray) -> list[str | None]:
    """Positions as a `geo` column."""
    return [
        f'{{"coordinates": [{x!r}, {y!r}], "type": "Point"}}' if known else None
        for x, y, known in zip(lon.tolist(), lat.tolist(), np.isfinite(lon + lat), strict=True)
    ]


def route_km(routes: ObjectArray) -> FloatArray:
    _, route, step_km = _steps(routes)
    return np.bincount(route, step_km, minlength=len(routes)).astype(float)


def points_along(routes: ObjectArray, route: IntArray, share: FloatArray) -> FloatArray:
    """The (lon, lat) of points, each a share of the way along one of the routes."""
    if not len(route):
        return np.empty((0, 2))
    corners, owner, step_km = _steps(routes)
    # The routes are laid end to end with a gap between them, so one interpolation serves all.
    firsts = np.diff(owner, prepend=-1) > 0
    chainage = np.cumsum(step_km + firsts)
    wanted = chainage[firsts][route] + share * np.bincount(owner, step_km)[route]
    lon = np.interp(wanted, chainage, np.unwrap(corners[:, 0], period=360))
    lat = np.interp(wanted, chainage, corners[:, 1])
    return np.column_stack([lon - 360 * np.round(lon / 360), lat])


def _steps(routes: ObjectArray) -> tuple[FloatArray, IntArray, FloatArray]:
    """Every corner, its route, and its distance from that route's corner before."""
    corners, owner = shapely.get_coordinates(routes, return_index=True)
    step_km = np.zeros(len(corners))
    inner = np.flatnonzero(np.diff(owner) == 0)
    step_km[inner + 1] = distance_km(corners[inner], corners[inner + 1])
    return corners, owner, step_km
