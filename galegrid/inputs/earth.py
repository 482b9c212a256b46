"""Distances and flat maps on the Earth, from degrees of longitude and latitude.

The length of a line is measured on the WGS 84 ellipsoid, as a GIS measures it. Crews and storms
move on a sphere, which is quicker to compute and within 0.6% of that.
"""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from galegrid.arrays import FloatArray

EARTH_RADIUS_KM = 6371.0088
KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180
_ELLIPSOID = Geod(ellps="WGS84")


def wrap_longitude(lon: FloatArray, around: float = 0.0) -> FloatArray:
    """The same longitudes, each within 180° of `around`."""
    return np.asarray(lon - 360 * np.floor((lon - around + 180) / 360))


def narrowing(lat: float) -> float:
    """How long a degree of longitude is against one of latitude. It stops shrinking at 85°."""
    return math.cos(math.radians(min(abs(lat), 85)))


def distance_km(start: FloatArray, end: FloatArray) -> FloatArray:
    """On the ellipsoid, from each (lon, lat) row of one array to the same row of another."""
    metres = _ELLIPSOID.inv(*start.T.tolist(), *end.T.tolist())[2]
    return np.asarray(np.divide(metres, 1000))


def great_circle_km(
    lon: FloatArray | float,
    lat: FloatArray | float,
    to_lon: FloatArray | float,
    to_lat: FloatArray | float,
) -> FloatArray:
    across = np.cos(np.radians(lat)) * np.cos(np.radians(to_lat))
    haversine = np.sin(np.radians(to_lat - lat) / 2) ** 2
    haversine = haversine + across * np.sin(np.radians(to_lon - lon) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def hop_km(lon: float, lat: float, to_lon: float, to_lat: float) -> float:
    """`great_circle_km` in plain floats, since NumPy is slow on one pair at a time."""
    across = math.cos(math.radians(lat)) * math.cos(math.radians(to_lat))
    haversine = math.sin(math.radians(to_lat - lat) / 2) ** 2
    haversine += across * math.sin(math.radians(to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))


def directions(lon: FloatArray, lat: FloatArray) -> FloatArray:
    """Unit vectors from the Earth's centre, a row each. Nearer places have nearer vectors."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def extent(lon: FloatArray, lat: FloatArray) -> str:
    """Where points lie, in words for a message."""
    lon = wrap_longitude(lon, LocalMap.around(lon, lat).lon)
    return (
        f"longitude {np.nanmin(lon):.2f} to {np.nanmax(lon):.2f}, "
        f"latitude {np.nanmin(lat):.2f} to {np.nanmax(lat):.2f}"
    )


@dataclass(frozen=True)
class LocalMap:
    """A flat map in km east and north of a centre.

    It is stereographic: shapes are true, and lengths are 0.15% long at 500 km from the centre.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: FloatArray, lat: FloatArray) -> "LocalMap":
        """Centred on the middle of the points' extent, which may span the date line."""
        lon = min(
            wrap_longitude(lon), wrap_longitude(lon, 180), key=lambda x: np.nanmax(x) - np.nanmin(x)
        )
        middle = wrap_longitude(np.array(np.nanmin(lon) + np.nanmax(lon)) / 2)
        return cls(float(middle), float(np.nanmin(lat) + np.nanmax(lat)) / 2)

    def to_km(self, lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
        turn, lat, centre = np.radians(lon - self.lon), np.radians(lat), np.radians(self.lat)
        sin, cos = np.sin(lat), np.cos(lat)
        toward = cos * np.cos(turn)
        nearness = 1 + np.sin(centre) * sin + np.cos(centre) * toward
        scale = 2 * EARTH_RADIUS_KM / np.maximum(nearness, 1e-12)
        return scale * cos * np.sin(turn), scale * (np.cos(centre) * sin - np.sin(centre) * toward)

    def to_degrees(self, x_km: FloatArray, y_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        x, y = x_km / (2 * EARTH_RADIUS_KM), y_km / (2 * EARTH_RADIUS_KM)
        centre, out = np.radians(self.lat), 1 - x**2 - y**2
        up = (out * np.sin(centre) + 2 * y * np.cos(centre)) / (2 - out)
        turn = np.arctan2(2 * x, out * np.cos(centre) - 2 * y * np.sin(centre))
        return wrap_longitude(self.lon + np.degrees(turn)), np.degrees(np.arcsin(up))
