"""Interpolate gusts between the points at which a file gives them.

A place's gust is a weighted mean of a few points around it. The weights form a sparse matrix of
places × points, so one matrix product gives every place's gust in every time step. The method
depends on how the points are laid out:

- `LatticeLayout`: bilinear interpolation, for rows of latitude and columns of longitude.
- `TriangleLayout`: linear interpolation in a Delaunay triangulation, for any other field.
- `StationLayout`: inverse-distance weighting, for weather stations.

In a lattice or a triangulation, one missing value among a place's points leaves the place with NaN,
so that a hole is never blended into something plausible. Among stations, the others stand in for
one that has no reading.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay, KDTree, QhullError

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.earth import LocalMap, great_circle_km, unit_vectors, wrap_longitude
from galegrid.storms.field import Gusts

_SAME_DEG = 5e-5
"""Positions this close count as the same, since files often hold them in single precision."""
_NEAREST_STATIONS = 12


class PointLayout(Protocol):
    """The arrangement of a file's points, which decides how to interpolate between them."""

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        """Return weights as places × points. A place that is not covered has an empty row."""


@dataclass(frozen=True)
class InterpolatedField:
    """A `GustField` that is given at fixed points, and interpolated between them."""

    layout: PointLayout
    hours: FloatArray
    """The edges of the time steps."""
    gust_ms: FloatArray
    """The gusts, as members × points × steps."""

    @property
    def members(self) -> int:
        """The number of ensemble members."""
        return len(self.gust_ms)

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        """Return one member's gusts at these places."""
        blended = self.blend(self.layout.weights(lon, lat), member)
        return Gusts(self.hours, np.ascontiguousarray(blended.T))

    def blend(self, weights: csr_array, member: int) -> FloatArray:
        """Return the weighted mean of one member's gusts, as places × steps."""
        values = self.gust_ms[member]
        if isinstance(self.layout, StationLayout):  # A station with no reading gets no weight.
            total, weight = weights @ np.nan_to_num(values), weights @ np.isfinite(values)
        else:
            total, weight = weights @ values, weights.sum(axis=1)[:, None]
        with np.errstate(invalid="ignore"):
            return np.asarray(total / weight, dtype=np.float32)


def _sparse(points: IntArray, weights: FloatArray, covered: BoolArray, count: int) -> csr_array:
    """Build the matrix of places × `count` points, from each place's few points and weights.

    Points of no weight are left out, so that a hole next door does not spoil an exact value.
    """
    used = covered[:, None] & (weights > 1e-9)
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
    return csr_array((weights[used], points[used], starts), shape=(len(points), count))


@dataclass(frozen=True)
class LatticeLayout:
    """Points that lie in rows of latitude and columns of longitude."""

    lon: FloatArray
    lat: FloatArray
    points: IntArray
    """The index of the point in each row and column, or −1 where there is none."""

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        """Return the bilinear weights of the four points around each place."""
        lon = wrap_longitude(lon, (self.lon[0] + self.lon[-1]) / 2)
        column, east, in_lon = _locate(self.lon, lon)
        row, north, in_lat = _locate(self.lat, lat)
        points = self.points[np.add.outer(row, [0, 0, 1, 1]), np.add.outer(column, [0, 1, 0, 1])]
        south, west = 1 - north, 1 - east
        weights = np.column_stack([south * west, south * east, north * west, north * east])
        covered = in_lon & in_lat & ((points >= 0) | (weights == 0)).all(axis=1)
        return _sparse(points, weights, covered, int(self.points.max()) + 1)


def _locate(axis: FloatArray, at: FloatArray) -> tuple[IntArray, FloatArray, BoolArray]:
    """Return each value's cell on the axis, its share of the way across, and whether it is covered.

    A value is not covered if it lies off the axis, or inside a cell so wide that it must be a gap.
    """
    widths = np.diff(axis)
    cell = (np.searchsorted(axis, at) - 1).clip(0, len(widths) - 1)
    share = (at - axis[cell]) / widths[cell]
    share[np.abs(at - axis[cell]) < _SAME_DEG] = 0
    share[np.abs(at - axis[cell + 1]) < _SAME_DEG] = 1
    gap = widths > 3.5 * np.quantile(widths, 0.5, method="lower")
    return cell, share, (share == 0) | (share == 1) | ((share > 0) & (share < 1) & ~gap[cell])


@dataclass(frozen=True)
class TriangleLayout:
    """Points in any arrangement, joined by a Delaunay triangulation on a flat map."""

    plane: LocalMap
    mesh: Delaunay
    reach_km: FloatArray
    """A place further than its triangle's reach from all three corners lies in a hole."""

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        """Return the barycentric weights of the corners of the triangle around each place."""
        places = np.column_stack(self.plane.to_km(lon, lat))
        triangle = self.mesh.find_simplex(places, tol=1e-4)
        points = self.mesh.simplices[triangle]
        x, y = np.moveaxis(self.mesh.points[points] - places[:, None], -1, 0)
        areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
        weights = areas / areas.sum(axis=1, keepdims=True)
        weights[weights < 1e-3] = 0  # Within rounding of an edge or a point.
        covered = (triangle >= 0) & (np.hypot(x, y).min(axis=1) <= self.reach_km[triangle])
        return _sparse(points, weights, covered, len(self.mesh.points))


@dataclass(frozen=True)
class StationLayout:
    """Weather stations, each of which counts for the places within `reach_km` of it."""

    lon: FloatArray
    lat: FloatArray
    reach_km: float

    def weights(self, lon: FloatArray, lat: FloatArray) -> csr_array:
        """Return the weights (reach / distance − 1)² of the stations nearest to each place.

        This is Franke and Little's form of inverse-square weighting, which fades to 0 at the reach.
        """
        count = min(_NEAREST_STATIONS, len(self.lon))
        tree = KDTree(unit_vectors(self.lon, self.lat))
        _, points = tree.query(unit_vectors(lon, lat), k=np.arange(count) + 1)
        km = great_circle_km(lon[:, None], lat[:, None], self.lon[points], self.lat[points])
        weights = np.maximum(self.reach_km / np.maximum(km, 1e-3) - 1, 0) ** 2
        return _sparse(points, weights, np.ones(len(lon), dtype=np.bool_), len(self.lon))


def choose_layout(
    lon: FloatArray, lat: FloatArray, at_stations: bool, reach_km: float
) -> PointLayout | None:
    """Return the layout of these distinct points, or None for a field that spans no area."""
    if at_stations:
        return StationLayout(lon, lat, reach_km)
    return find_lattice(lon, lat) or _triangulate(lon, lat)


def find_lattice(lon: FloatArray, lat: FloatArray) -> LatticeLayout | None:
    """Return the lattice that these distinct points mostly fill, or None if they are scattered."""
    lon = wrap_longitude(lon, LocalMap.around(lon, lat).lon)
    lons, column = np.unique(lon, return_inverse=True)
    lats, row = np.unique(lat, return_inverse=True)
    if min(len(lons), len(lats)) < 2 or len(lon) < max(4, len(lons) * len(lats) / 1.5):
        return None
    points = np.full((len(lats), len(lons)), -1, dtype=np.int32)
    points[row, column] = np.arange(len(lon))
    return LatticeLayout(lons, lats, points)


def _triangulate(lon: FloatArray, lat: FloatArray) -> TriangleLayout | None:
    plane = LocalMap.around(lon, lat)
    try:
        mesh = Delaunay(np.column_stack(plane.to_km(lon, lat)))
    except QhullError:
        return None
    corners = mesh.points[mesh.simplices]
    longest_km = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    usual_km = np.median(longest_km)
    # An outsize triangle spans a hole, or a bay in the field's edge.
    return TriangleLayout(plane, mesh, usual_km * np.where(longest_km > 3 * usual_km, 0.5, 1.5))
