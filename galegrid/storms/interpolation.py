"""Gusts between the points at which a file gives them.

A place's gust is a weighted mean of a few points around it. On a grid, one missing point among
them leaves the place without a value: a hole is never blended into something plausible.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, KDTree, QhullError

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.earth import LocalMap, directions, great_circle_km, wrap_longitude
from galegrid.storms.field import Gusts

_SAME_DEG = 5e-5
"""Positions this close are one: files often hold them in single precision."""
_NEAREST_STATIONS = 12


class Layout(Protocol):
    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        """Places × points. A row is empty for a place that the points do not cover."""
        ...


@dataclass(frozen=True)
class Interpolated:
    layout: Layout
    hours: FloatArray
    gust_ms: FloatArray
    """Members × points × steps."""

    @property
    def members(self) -> int:
        return len(self.gust_ms)

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        blended = self.blend(self.layout.weights(lon, lat), member)
        return Gusts(self.hours, np.ascontiguousarray(blended.T))

    def blend(self, weights: csr_array, member: int) -> FloatArray:
        """Places × steps."""
        values = self.gust_ms[member]
        if isinstance(self.layout, Stations):  # Its neighbours stand in for a silent station.
            total, weight = weights @ np.nan_to_num(values), weights @ np.isfinite(values)
        else:
            total, weight = weights @ values, weights.sum(axis=1)[:, None]
        with np.errstate(invalid="ignore"):
            return np.asarray(total / weight, dtype=np.float32)


def _matrix(points: IntArray, weights: FloatArray, covered: BoolArray, count: int) -> csr_array:
    """Leave out points of no weight, so that a hole next door does not spoil an exact value."""
    used = covered[:, None] & (weights > 1e-9)
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
    return csr_array((weights[used], points[used], starts), shape=(len(points), count))


@dataclass(frozen=True)
class Lattice:
    """Rows of latitude and columns of longitude, with bilinear weights."""

    lon: FloatArray
    lat: FloatArray
    points: IntArray
    """The point in each row and column; −1 where there is none."""

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        column, east, in_lon = _between(
            self.lon, wrap_longitude(lon, (self.lon[0] + self.lon[-1]) / 2)
        )
        row, north, in_lat = _between(self.lat, lat)
        points = self.points[np.add.outer(row, [0, 0, 1, 1]), np.add.outer(column, [0, 1, 0, 1])]
        south, west = 1 - north, 1 - east
        weights = np.column_stack([south * west, south * east, north * west, north * east])
        covered = in_lon & in_lat & ((points >= 0) | (weights == 0)).all(axis=1)
        return _matrix(points, weights, covered, int(self.points.max()) + 1)


def _between(axis: FloatArray, at: FloatArray) -> tuple[IntArray, FloatArray, BoolArray]:
    """The interval that holds each value, how far through it the value is, and whether one does."""
    widths = np.diff(axis)
    cell = (np.searchsorted(axis, at) - 1).clip(0, len(widths) - 1)
    share = (at - axis[cell]) / widths[cell]
    share[np.abs(at - axis[cell]) < _SAME_DEG] = 0
    share[np.abs(at - axis[cell + 1]) < _SAME_DEG] = 1
    gap = widths > 3.5 * np.quantile(widths, 0.5, method="lower")
    return cell, share, (share == 0) | (share == 1) | ((share > 0) & (share < 1) & ~gap[cell])


@dataclass(frozen=True)
class Triangles:
    """Points in any arrangement, with linear weights in the triangles between them."""

    plane: LocalMap
    mesh: Delaunay
    reach_km: FloatArray
    """For each triangle: a place further than this from all of its corners lies in a hole."""

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        places = np.column_stack(self.plane.to_km(lon, lat))
        triangle = self.mesh.find_simplex(places, tol=1e-4)
        points = self.mesh.simplices[triangle]
        x, y = np.moveaxis(self.mesh.points[points] - places[:, None], -1, 0)
        areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
        weights = areas / areas.sum(axis=1, keepdims=True)
        weights[weights < 1e-3] = 0  # Within rounding of an edge or a point.
        covered = (triangle >= 0) & (np.hypot(x, y).min(axis=1) <= self.reach_km[triangle])
        return _matrix(points, weights, covered, len(self.mesh.points))


@dataclass(frozen=True)
class Stations:
    """Inverse-square weights that fade to nothing at `reach_km` (Franke and Little's form)."""

    lon: FloatArray
    lat: FloatArray
    reach_km: float

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        count = min(_NEAREST_STATIONS, len(self.lon))
        tree = KDTree(directions(self.lon, self.lat))
        _, points = tree.query(directions(lon, lat), k=np.arange(count) + 1)
        km = great_circle_km(lon[:, None], lat[:, None], self.lon[points], self.lat[points])
        weights = np.maximum(self.reach_km / np.maximum(km, 1e-3) - 1, 0) ** 2
        return _matrix(points, weights, np.ones(len(lon), dtype=np.bool_), len(self.lon))


def lattice_of(lon: FloatArray, lat: FloatArray) -> Lattice | None:
    """The lattice that these distinct points fill, or mostly fill; None if they are scattered."""
    lons, column = np.unique(
        wrap_longitude(lon, LocalMap.around(lon, lat).lon), return_inverse=True
    )
    lats, row = np.unique(lat, return_inverse=True)
    if min(len(lons), len(lats)) < 2 or len(lon) < max(4, len(lons) * len(lats) / 1.5):
        return None
    points = np.full((len(lats), len(lons)), -1, dtype=np.int32)
    points[row, column] = np.arange(len(lon))
    return Lattice(lons, lats, points)


def triangles_of(lon: FloatArray, lat: FloatArray) -> Triangles | None:
    """None if the points do not span an area."""
    plane = LocalMap.around(lon, lat)
    try:
        mesh = Delaunay(np.column_stack(plane.to_km(lon, lat)))
    except QhullError:
        return None
    corners = mesh.points[mesh.simplices]
    longest_km = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    usual_km = np.median(longest_km)
    # An outsize triangle spans a hole, or a bay in the field's edge.
    return Triangles(plane, mesh, usual_km * np.where(longest_km > 3 * usual_km, 0.5, 1.5))
