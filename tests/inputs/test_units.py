import pytest

from galegrid.inputs.errors import InputError
from galegrid.inputs.units import speed_unit, split_unit


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("gust_ms", ("gust", "m/s")),
        ("gust_m_s", ("gust", "m/s")),
        ("gust [m s**-1]", ("gust", "m/s")),
        ("Spd of Max Gust (km/h)", ("Spd of Max Gust", "km/h")),
        ("wind gust in knots", ("wind gust", "kn")),
        ("gustMph", ("gust", "mph")),
        ("gust (Beaufort)", ("gust", "Beaufort")),
        ("DEMAND.LOSS.MW", ("DEMAND.LOSS", "MW")),
        ("customers", ("customers", None)),
    ],
)
def test_a_name_gives_its_unit(name, parts):
    assert split_unit(name) == parts


@pytest.mark.parametrize(
    ("stated", "setting", "message"),
    [
        (None, None, "has no unit; set unit"),
        ("Beaufort", None, "not a known speed"),
        ("knots", "m/s", "is in kn, but unit says m/s"),
        (None, "furlongs", "use one of m/s"),
    ],
)
def test_a_speed_is_never_guessed(stated, setting, message):
    with pytest.raises(InputError, match=message):
        speed_unit(stated, setting, "gust.csv", "unit")
