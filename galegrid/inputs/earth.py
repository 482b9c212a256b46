"""Distances and flat maps on the Earth, from degrees of longitude and latitude.

The length of a line is the geodesic on the WGS 84 ellipsoid, as a GIS measures it. Crews and storms
move on a sphere of radius R, where the haversine formula is quicker to compute and within 0.6% of
the geodesic:

    distance = 2 R asin √(sin²(Δlat / 2) + cos lat₁ cos lat₂ sin²(Δlon / 2))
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
    """Return the same longitudes, each shifted by whole turns to within 180° of `around`."""
    return np.asarray(lon - 360 * np.floor((lon - around + 180) / 360))


def longitude_scale(lat: float) -> float:
    """Return the length of a degree of longitude over that of a degree of latitude.

    This is the cosine of the latitude, held constant beyond 85° so that it never reaches zero.
    """
    return math.cos(math.radians(min(abs(lat), 85)))


def geodesic_km(start: FloatArray, end: FloatArray) -> FloatArray:
    """Return the geodesic distance from each (lon, lat) row of `start` to that row of `end`."""
    metres = _ELLIPSOID.inv(*start.T.tolist(), *end.T.tolist())[2]
    return np.asarray(np.divide(metres, 1000))


def great_circle_km(
    lon: FloatArray | float,
    lat: FloatArray | float,
    to_lon: FloatArray | float,
    to_lat: FloatArray | float,
) -> FloatArray:
    """Return the distance on a sphere, by the haversine formula. The arguments broadcast."""
    cos_product = np.cos(np.radians(lat)) * np.cos(np.radians(to_lat))
    haversine = np.sin(np.radians(to_lat - lat) / 2) ** 2
    haversine = haversine + cos_product * np.sin(np.radians(to_lon - lon) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def great_circle_km_scalar(lon: float, lat: float, to_lon: float, to_lat: float) -> float:
    """Return `great_circle_km` for one pair of points, without the overhead of NumPy."""
    cos_product = math.cos(math.radians(lat)) * math.cos(math.radians(to_lat))
    haversine = math.sin(math.radians(to_lat - lat) / 2) ** 2
    haversine += cos_product * math.sin(math.radians(to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))


def unit_vectors(lon: FloatArray, lat: FloatArray) -> FloatArray:
    """Return the unit vector from the Earth's centre to each point, as the rows of an array.

    Nearer points have nearer vectors, so a k-d tree of these finds neighbours on the globe.
    """
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def describe_extent(lon: FloatArray, lat: FloatArray) -> str:
    """Describe the ranges of the points' longitudes and latitudes, for a message."""
    lon = wrap_longitude(lon, LocalMap.around(lon, lat).lon)
    return (
        f"longitude {np.nanmin(lon):.2f} to {np.nanmax(lon):.2f}, "
        f"latitude {np.nanmin(lat):.2f} to {np.nanmax(lat):.2f}"
    )


@dataclass(frozen=True)
class LocalMap:
    """A flat map in km east and north of a centre, by the oblique stereographic projection.

    Shapes are true, and lengths are 0.15% too long at 500 km from the centre.

    Attributes:
        lon: The longitude of the centre.
        lat: The latitude of the centre.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: FloatArray, lat: FloatArray) -> "LocalMap":
        """Return the map centred on the points' bounding box, which may span the date line."""
        lon = min(
            wrap_longitude(lon), wrap_longitude(lon, 180), key=lambda x: np.nanmax(x) - np.nanmin(x)
        )
        middle = wrap_longitude(np.array(np.nanmin(lon) + np.nanmax(lon)) / 2)
        return cls(float(middle), float(np.nanmin(lat) + np.nanmax(lat)) / 2)

    def to_km(self, lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Project longitudes and latitudes to km east and north of the centre."""
        dlon, lat, centre = np.radians(lon - self.lon), np.radians(lat), np.radians(self.lat)
        sin, cos = np.sin(lat), np.cos(lat)
        toward = cos * np.cos(dlon)
        one_plus_cos_arc = 1 + np.sin(centre) * sin + np.cos(centre) * toward
        scale = 2 * EARTH_RADIUS_KM / np.maximum(one_plus_cos_arc, 1e-12)
        return scale * cos * np.sin(dlon), scale * (np.cos(centre) * sin - np.sin(centre) * toward)

    def to_degrees(self, x_km: FloatArray, y_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Convert km east and north of the centre back to longitudes and latitudes."""
        x, y = x_km / (2 * EARTH_RADIUS_KM), y_km / (2 * EARTH_RADIUS_KM)
        centre, k = np.radians(self.lat), 1 - x**2 - y**2
        sin_lat = (k * np.sin(centre) + 2 * y * np.cos(centre)) / (2 - k)
        dlon = np.arctan2(2 * x, k * np.cos(centre) - 2 * y * np.sin(centre))
        return wrap_longitude(self.lon + np.degrees(dlon)), np.degrees(np.arcsin(sin_lat))
