import pickle
from datetime import datetime
from typing import get_args

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError

from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.storms.from_files import load_footprint
from galegrid.storms.load import _MODELS
from galegrid.storms.readers import readings
from galegrid.storms.section import _KEYS_BY_SOURCE, StormSection
from tests.storms.builders import LAT, LON, TIMES, dataset, gust_ms, opened, saved


def with_one_gust(value, lon, lat):
    storm = dataset()
    storm["i10fg"].loc[TIMES[1], lat, lon] = value
    return storm


def at_hours(name, hours):
    return dataset(name).assign_coords(time=TIMES[0] + pd.to_timedelta(hours, "h"))


def footprint():
    lon, lat = np.random.default_rng(2).uniform([-4, 50], [3, 55], (3000, 2)).T
    return pd.DataFrame({"lon": lon, "lat": lat, "gust_ms": gust_ms(lon, lat)[2]})


def footprint_with_hole():
    points = footprint()
    return points[np.hypot(points.lon - LON[0], points.lat - LAT[0]) > 0.6]


REFUSALS = {
    "has no unit; set storm.unit": lambda: dataset(units=""),
    r"several winds \(i10fg, fg10\)": lambda: dataset().merge(dataset("fg10")),
    "has no gust.*t2m": lambda: dataset("t2m"),
    "has no gust.*u10": lambda: dataset("u10"),
    "may be a gust or a mean": lambda: dataset("wind_speed"),
    "3 of 4 assets.*-6.00 to -0.50.*-1.63 to 0.87": lambda: dataset().sel(
        longitude=slice(-6, -0.5)
    ),
    "4 of 4 assets.*swapped": lambda: dataset().rename(latitude="lon", longitude="lat"),
    "1 of 4 assets.*no value.*2025-03-14 07:00": lambda: with_one_gust(np.nan, -1.5, 52.5),
    "1 of 4 assets lie outside it or in a hole": footprint_with_hole,
    "impossible gust beside 1 assets: 198 m/s": lambda: with_one_gust(198, -1.5, 52.5),
    "impossible gust.*-999": lambda: with_one_gust(-999, -1.5, 52.5),
    "two different gusts": lambda: [dataset(), with_one_gust(5, 0, 52)],
    '2 values along "level"': lambda: dataset().expand_dims(level=[850, 500]),
    "nothing between 2025-03-14 08:00 and 2025-03-15 09:00": lambda: at_hours(
        "gust", [0, 1, 2, 27]
    ),
    "is aloft": lambda: dataset().assign_coords(pressure_level=((), 850, {"units": "hPa"})),
    "has no positions": lambda: dataset().drop_vars(["latitude", "longitude"]),
    "some have none": lambda: [dataset(), dataset().isel(time=0, drop=True)],
    "storm1.csv is not in a gridded format": lambda: [dataset(), footprint()],
    "several gusts for one place, and no time": lambda: (
        dataset("gust_ms").rename(time="when").to_dataframe().reset_index()
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_file_that_cannot_give_a_storm_is_refused(tmp_path, message):
    content = REFUSALS[message]()
    with pytest.raises(InputError, match=message):
        opened(saved(tmp_path, *(content if isinstance(content, list) else [content])))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_download_cut_short_is_refused(tmp_path, form):
    path = tmp_path / "gust.nc"
    dataset().to_netcdf(path, format=form)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(InputError, match="cut short"):
        opened(path)


def test_too_large_a_window_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "WINDOW_VALUES", Limit(100, "values"))
    with pytest.raises(InputError, match=r"past the limit.*storm\.start"):
        opened(saved(tmp_path, dataset()))


def test_a_huge_axis_is_refused_before_it_is_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "gust.nc", "w") as file:
        file.createDimension("time", 10**10)
        file.createVariable("time", "f8", "time", chunksizes=[100])
    with pytest.raises(InputError, match="along one axis is past the limit"):
        opened(tmp_path / "gust.nc")


def test_a_setting_that_the_file_leaves_unused_gets_a_note(tmp_path):
    assert (
        "storm.speed_kmh is not used" in opened(saved(tmp_path, dataset()), speed_kmh=9).notes[-1]
    )


def test_an_impossible_gust_elsewhere_is_a_hole_on_the_map(tmp_path):
    storm = opened(saved(tmp_path, with_one_gust(198, -2.5, 53.5)))
    beside = storm.field.at(np.array([-2.1, 40.0]), np.array([53.1, 53.0]), 0).gust_ms
    assert np.isnan(beside).T.tolist() == [[False, True, False, False], [True] * 4]
    assert "Ignored 1 impossible" in storm.notes[-1]


def test_the_window_reaches_a_degree_past_the_grid(tmp_path):
    lon, lat = np.array([LON.min() - 1, LON.max() + 1]), np.array([LAT.min() - 1, LAT.max() + 1])
    gusts = opened(saved(tmp_path, dataset())).field.at(lon, lat, 0)
    np.testing.assert_allclose(gusts.gust_ms, gust_ms(lon, lat), atol=1e-4)


def test_a_grid_across_the_date_line_gets_its_gusts(tmp_path):
    storm = dataset()
    storm = storm.assign_coords(longitude=storm.longitude % 360 - 180).sortby("longitude")
    lon = LON % 360 - 180
    gusts = opened(saved(tmp_path, storm), lon).field.at(lon, LAT, 0)
    np.testing.assert_allclose(gusts.gust_ms, gust_ms(LON, LAT), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "hours", "first_hour"),
    [("i10fg", [0, 1, 4, 10, 16], 6), ("fg10", [0, 1, 2, 5, 11], 5)],
)
def test_uneven_steps_keep_their_lengths(tmp_path, name, hours, first_hour):
    storm = opened(saved(tmp_path, at_hours(name, [0, 1, 4, 10])))
    assert list(storm.field.at(LON, LAT, 0).hours) == hours
    assert storm.start == datetime(2025, 3, 14, first_hour)


@pytest.mark.parametrize(("name", "steps"), [("i10fg", [1, 2]), ("fg10", [2, 3])])
def test_start_and_end_cut_the_same_hours_from_instants_and_maxima(tmp_path, name, steps):
    path = saved(tmp_path, dataset(name))
    storm = opened(path, start="2025-03-14T08:00+01:00", end="2025-03-14T09:00")
    assert storm.start == TIMES[1]
    np.testing.assert_allclose(storm.field.at(LON, LAT, 0).gust_ms, gust_ms(LON, LAT)[steps], 1e-6)
    with pytest.raises(InputError, match="within 2025-03-14 06:00 to 2025-03-14 09:00"):
        opened(path, start="2026-01-01")


@pytest.mark.parametrize("files", [1, 2])
def test_an_ensemble_is_rescaled_by_one_factor(tmp_path, files):
    members = [dataset().assign_coords(number=number) for number in (0, 7)]
    members[0]["i10fg"].values *= 0.5
    storm = opened(
        saved(tmp_path, *(members if files == 2 else [xr.concat(members, "number")])), peak_ms=50
    )
    weak, strong = (storm.field.at(LON, LAT, member).gust_ms for member in range(2))
    assert (storm.field.members, storm.peak_gust_ms) == (2, 50)
    assert (weak.max(), strong.max()) == pytest.approx((25, 50))


@pytest.mark.parametrize("step_hours", [0.25, 1, 6])
def test_a_front_brings_each_place_exactly_its_peak(tmp_path, step_hours):
    section = {"path": saved(tmp_path, footprint()), "step_hours": step_hours}
    peaks = load_footprint(StormSection(**section), LON, LAT).field.at(LON, LAT, 0).gust_ms
    np.testing.assert_allclose(peaks[0], gust_ms(LON, LAT)[2], atol=0.01)
    assert np.array_equal(opened(**section).field.at(LON, LAT, 0).gust_ms.max(axis=0), peaks[0])


def test_a_front_keeps_its_heading_speed_and_duration(tmp_path):
    lon, lat = np.zeros(2), np.array([51.0, 54.0])  # 333.6 km apart.
    motion = {"heading_deg": 180, "speed_kmh": 40, "duration_hours": 6, "step_hours": 0.05}
    path = saved(tmp_path, dataset().isel(time=0, drop=True))
    gusts = opened(path, lon, lat, **motion).field.at(lon, lat, 0).gust_ms
    south, north = gusts.argmax(axis=0) * 0.05
    assert south - north == pytest.approx(333.6 / 40, abs=0.05)
    assert (gusts > gusts.max(axis=0) / 2).sum(axis=0) * 0.05 == pytest.approx([6, 6], abs=0.06)


@pytest.mark.parametrize("kind", ["cyclone", "field", "footprint"])
def test_a_storm_pickles_and_a_place_does_not_depend_on_the_others(tmp_path, kind):
    content = {"field": dataset, "footprint": footprint}.get(kind)
    storm = opened(saved(tmp_path, content())) if content else opened(model="synthetic")
    alone = pickle.loads(pickle.dumps(storm)).field.at(LON[1:2], LAT[1:2], 0)
    assert np.array_equal(alone.gust_ms[:, 0], storm.field.at(LON, LAT, 0).gust_ms[:, 1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give either path"),
        ({"model": "synthetic", "path": "."}, "give either path"),
        ({"model": "synthetic", "variable": "fg10"}, 'variable is not used by model = "synthetic"'),
        ({"model": "synthetic", "duration_hours": 3}, "duration_hours is not used"),
        ({"model": "climate", "crs": "EPSG:27700"}, 'crs is not used by model = "climate"'),
        ({"path": ".", "tracks": 3}, "tracks is not used by a storm that is read from a path"),
        ({"path": ".", "unit": "furlongs"}, "use one of m/s"),
        ({"model": "synthetic", "hours": 8000, "step_hours": 0.1}, "past the limit"),
    ],
)
def test_the_section_refuses_what_it_would_not_use(settings, message):
    with pytest.raises(ValidationError, match=message):
        StormSection(**settings)


def test_every_model_has_its_keys_and_its_builder():
    names, _ = get_args(StormSection.model_fields["model"].annotation)
    assert set(get_args(names)) == _KEYS_BY_SOURCE.keys() - {"path"} == {*_MODELS, "climate"}
    assert set().union(*_KEYS_BY_SOURCE.values()) <= StormSection.model_fields.keys()
