import numpy as np
import pytest
from pyproj import CRS, Proj, Transformer

from galegrid.inputs.errors import InputError
from tests.storms.builders import ROTATED, assert_is_the_storm, gust_ms, opened

eccodes = pytest.importorskip("eccodes")

AREA = {
    "Ni": 25,
    "Nj": 19,
    "iDirectionIncrementInDegrees": 0.5,
    "jDirectionIncrementInDegrees": 0.5,
    "latitudeOfFirstGridPointInDegrees": 57.0,
    "latitudeOfLastGridPointInDegrees": 48.0,
    "longitudeOfFirstGridPointInDegrees": 354.0,
    "longitudeOfLastGridPointInDegrees": 6.0,
}
VALUES = gust_ms(*np.meshgrid(np.arange(-6, 6.1, 0.5), np.arange(57, 47.9, -0.5)))


def write(path, edition, messages, sample="regular_ll_sfc", area=AREA):
    """A forecast that was run at midnight, from each message's own keys and values."""
    with path.open("wb") as file:
        for keys, values in messages:
            message = eccodes.codes_grib_new_from_samples(f"{sample}_grib{edition}")
            run = {"dataDate": 20250314, "dataTime": 0, "bitsPerValue": 16}
            for key, value in (area | run | keys).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values.ravel())
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return path


def maxima(ranges):
    keys = [{"shortName": "10fg", "stepType": "max", "stepRange": span} for span in ranges]
    return list(zip(keys, VALUES, strict=True))


@pytest.mark.parametrize("edition", [1, 2])
def test_instants_are_at_their_valid_times(tmp_path, edition):
    messages = [({"shortName": "i10fg", "step": 6 + step}, VALUES[step]) for step in (2, 0, 1, 3)]
    assert_is_the_storm(opened(write(tmp_path / "a.grib", edition, messages)))
    assert [path.name for path in tmp_path.iterdir()] == ["a.grib"]


@pytest.mark.parametrize("edition", [1, 2])
def test_maxima_fill_their_periods(tmp_path, edition):
    even = write(tmp_path / "a.grib", edition, maxima(["6-7", "7-8", "8-9", "9-10"]))
    assert_is_the_storm(opened(even))
    uneven = opened(write(tmp_path / "b.grib", edition, maxima(["6-7", "7-10", "10-13", "13-19"])))
    assert list(uneven.field.hours) == [0, 1, 4, 7, 13]


def test_positions_about_a_rotated_pole_are_converted(tmp_path):
    area = AREA | {
        "latitudeOfFirstGridPointInDegrees": 4.5,
        "latitudeOfLastGridPointInDegrees": -4.5,
        "latitudeOfSouthernPoleInDegrees": -37.5,
        "longitudeOfSouthernPoleInDegrees": 357.5,
    }
    turn = Transformer.from_crs(CRS.from_cf(ROTATED), "EPSG:4326", always_xy=True)
    values = gust_ms(
        *turn.transform(*np.meshgrid(np.arange(-12, 13) / 2, np.arange(9, -10, -1) / 2))
    )
    messages = [({"shortName": "i10fg", "step": 6 + step}, values[step]) for step in range(4)]
    path = write(tmp_path / "a.grib", 2, messages, "rotated_ll_sfc", area)
    assert_is_the_storm(opened(path), tolerance=0.02)


def test_maxima_since_the_start_are_one_footprint(tmp_path):
    storm = opened(write(tmp_path / "a.grib", 2, maxima(["0-1", "0-2", "0-3", "0-4"])))
    assert "only the last is used" in storm.notes[1]


def test_a_missing_point_is_a_hole(tmp_path):
    values = VALUES[0].copy()
    values[8, 12] = 9999  # 0° E, 53° N.
    with pytest.raises(InputError, match="1 of 4 assets"):
        opened(
            write(tmp_path / "a.grib", 2, [({"shortName": "i10fg", "bitmapPresent": 1}, values)])
        )


def test_wind_aloft_is_not_taken_for_the_wind_at_10_m(tmp_path):
    aloft = {"typeOfLevel": "isobaricInhPa", "level": 850}
    messages = [(aloft | {"shortName": name}, VALUES[0]) for name in "uv"]
    with pytest.raises(InputError, match="has no gust"):
        opened(write(tmp_path / "a.grib", 1, messages))


def test_a_file_cut_short_is_refused(tmp_path):
    path = write(tmp_path / "a.grib", 2, maxima(["6-7", "7-8", "8-9", "9-10"]))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="cut short"):
        opened(path)


@pytest.mark.parametrize(
    "keys",
    [
        {"productDefinitionTemplateNumber": 2, "derivedForecast": 4},
        {"productDefinitionTemplateNumber": 5, "probabilityType": 1},
        {"productDefinitionTemplateNumber": 6, "percentileValue": 10},
        {"typeOfGeneratingProcess": 7},
        {"stepType": "sd"},
        {"stepType": "min"},
        {"typeOfLevel": "maxWind"},
        {"typeOfLevel": "generalVerticalLayer", "level": 10},
    ],
)
def test_statistics_and_wind_aloft_under_the_gusts_name_are_ignored(tmp_path, keys):
    gust = {"centre": 7, "parameterCategory": 2, "parameterNumber": 22}
    gusts, others = (
        [(gust | own | {"step": 6 + step}, VALUES[step] * share) for step in range(4)]
        for own, share in (({}, 1), (keys, 0.2))
    )
    assert_is_the_storm(opened(write(tmp_path / "a.grib", 2, gusts + others)))
    with pytest.raises(InputError, match="has no gust"):
        opened(write(tmp_path / "b.grib", 2, others))


def test_the_spread_of_era5s_ensemble_is_not_a_storm(tmp_path):
    keys = {"localDefinitionNumber": 1, "marsType": "es", "shortName": "i10fg"}
    with pytest.raises(InputError, match="i10fg spread"):
        opened(write(tmp_path / "a.grib", 1, [(keys, VALUES[0] / 5)]))


def test_a_lambert_grid_is_read_only_in_the_order_that_eccodes_places(tmp_path):
    cone = Proj(proj="lcc", lat_1=52, lat_2=52, lat_0=52, lon_0=0, R=6371229)
    lon, lat = cone(*np.meshgrid(np.arange(-12, 13) * 25e3, np.arange(-9, 10) * 25e3), inverse=True)
    area = {
        "gridDefinitionTemplateNumber": 30, "shapeOfTheEarth": 6, "Nx": 25, "Ny": 19,
        "latitudeOfFirstGridPointInDegrees": lat[0, 0], "DxInMetres": 25e3, "DyInMetres": 25e3,
        "longitudeOfFirstGridPointInDegrees": lon[0, 0] + 360, "jScansPositively": 1,
        "LoV": 0, "LaDInDegrees": 52.0, "Latin1InDegrees": 52.0, "Latin2InDegrees": 52.0,
    }  # fmt: skip
    rows = [({"shortName": "i10fg", "step": 6 + at}, gust_ms(lon, lat)[at]) for at in range(4)]
    assert_is_the_storm(opened(write(tmp_path / "a.grib", 2, rows, area=area)))
    columns = [(keys | {"jPointsAreConsecutive": 1}, values.T) for keys, values in rows]
    with pytest.raises(InputError, match="order"):
        opened(write(tmp_path / "b.grib", 2, columns, area=area))


def test_a_mesh_that_is_kept_in_another_file_is_refused(tmp_path):
    messages, area = [({"shortName": "i10fg"}, VALUES[0])], {"gridDefinitionTemplateNumber": 101}
    with pytest.raises(InputError, match="does not hold the positions"):
        opened(write(tmp_path / "a.grib", 2, messages, area=area))
