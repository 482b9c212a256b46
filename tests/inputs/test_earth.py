import numpy as np
import pytest
from pyproj import Geod, Proj

from galegrid.inputs.earth import LocalMap, great_circle_km, great_circle_km_scalar

LON, LAT = np.array([-4.5, 1.2, -2.3]), np.array([57.5, 52.1, 51.0])


def test_distances_agree_with_the_ellipsoid():
    metres = Geod(ellps="WGS84").inv(LON[:2], LAT[:2], LON[1:], LAT[1:])[2]
    km = great_circle_km(LON[:2], LAT[:2], LON[1:], LAT[1:])
    assert km == pytest.approx(metres / 1000, rel=4e-3)
    assert great_circle_km_scalar(LON[0], LAT[0], LON[1], LAT[1]) == pytest.approx(km[0], rel=1e-12)


def test_the_local_map_agrees_with_proj_and_inverts():
    plane = LocalMap.around(LON, LAT)
    proj = Proj(proj="stere", lon_0=plane.lon, lat_0=plane.lat, R=6371008.8, units="km")
    assert np.allclose(plane.to_km(LON, LAT), proj(LON, LAT))
    assert np.allclose(plane.to_degrees(*plane.to_km(LON, LAT)), (LON, LAT))


def test_the_local_map_spans_the_date_line():
    assert LocalMap.around(np.array([177.0, -179.0]), np.array([-17.0, -16.0])).lon == 179
