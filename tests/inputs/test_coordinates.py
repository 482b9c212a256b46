import numpy as np
import pytest
from pyproj import Geod, Proj

from galegrid.inputs.coordinates import LocalMap, great_circle_km, read_positions
from galegrid.inputs.errors import InputError

LON, LAT = np.array([-4.5, 1.2, -2.3]), np.array([57.5, 52.1, 51.0])


def test_a_national_grid_is_converted(table_of):
    # The true origin of the British grid is 2° W, 49° N on its own datum, about 150 m away.
    table = table_of("name,Easting,Northing\norigin,400000,-100000\n")
    assert np.ravel(read_positions(table, "EPSG:27700")) == pytest.approx([-2, 49], abs=2e-3)


def test_longitudes_past_180_are_wrapped(table_of):
    assert read_positions(table_of("lon,lat\n357.5,54\n"))[0] == [-2.5]


@pytest.mark.parametrize(
    ("content", "crs", "message"),
    [
        ("x,y\n400000,300000\n", None, "not degrees; set crs"),
        ("x,y\n-2.5,54\n", "EPSG:27700", "look like degrees"),
        ("x,y\n400000,300000\n", "British", "not a coordinate system"),
        ("lon,lat\n31.9,-102.3\n", None, "row 2: .*swapped"),
        ("lon,lat\n-2,54\n-2,53\n-2100,52\n", None, "row 4: .*not a longitude"),
        ("lon,height\n-2,54\n", None, "no column for the latitude"),
    ],
)
def test_doubtful_positions_are_refused(table_of, content, crs, message):
    with pytest.raises(InputError, match=message):
        read_positions(table_of(content), crs)


def test_distances_agree_with_the_ellipsoid():
    metres = Geod(ellps="WGS84").inv(LON[:2], LAT[:2], LON[1:], LAT[1:])[2]
    km = great_circle_km(LON[:2], LAT[:2], LON[1:], LAT[1:])
    assert km == pytest.approx(metres / 1000, rel=4e-3)


def test_the_local_map_agrees_with_proj_and_inverts():
    plane = LocalMap.around(LON, LAT)
    proj = Proj(proj="stere", lon_0=plane.lon, lat_0=plane.lat, R=6371008.8, units="km")
    assert np.allclose(plane.to_km(LON, LAT), proj(LON, LAT))
    assert np.allclose(plane.to_degrees(*plane.to_km(LON, LAT)), (LON, LAT))


def test_the_local_map_spans_the_date_line():
    assert LocalMap.around(np.array([177.0, -179.0]), np.array([-17.0, -16.0])).lon == 179
