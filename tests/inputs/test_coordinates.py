import numpy as np
import pytest

from galegrid.inputs.coordinates import read_positions
from galegrid.inputs.errors import InputError


def test_british_national_grid_coordinates_are_converted(table_of):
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
