"""One storm, saved in each layout and unit, gives the same gusts."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import CRS, Transformer

from tests.storms.builders import (
    ROTATED,
    TIMES,
    assert_is_the_storm,
    dataset,
    gust_ms,
    opened,
    saved,
)

HOUR = pd.Timedelta(hours=1)
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [50.0, 55.0],
    "longitude_of_central_meridian": 5.0,
    "latitude_of_projection_origin": 52.0,
}


def in_unit(unit, per_ms):
    storm = dataset(units=unit)
    storm["i10fg"].values *= per_ms
    return storm


def ending(name, **attrs):
    return dataset(name, **attrs).assign_coords(time=TIMES + HOUR)


def packed():
    storm = dataset()
    storm["i10fg"].encoding = {
        "dtype": "i2",
        "scale_factor": 1e-3,
        "add_offset": 25,
        "_FillValue": -32767,
    }
    return storm


def with_expver():
    storm = dataset()
    early = storm.time < TIMES[2]
    return xr.concat([storm.where(early), storm.where(~early)], pd.Index([1, 5], name="expver"))


def forecast(valid_time):
    run = TIMES[0] - 30 * HOUR
    storm = dataset().rename(time="step").assign_coords(step=TIMES - run, time=run)
    return storm.assign_coords(valid_time=("step", TIMES)) if valid_time else storm


def bounded():
    storm = dataset("gust").assign_coords(time=TIMES + HOUR / 2)
    storm["time_bnds"] = ("time", "ends"), np.column_stack([TIMES, TIMES + HOUR])
    storm["time"].attrs["bounds"] = "time_bnds"
    storm["time"].encoding["units"] = "minutes since 2025-01-01"
    return storm


def model_calendar():
    attrs = {"units": "days since 2025-01-01", "calendar": "360_day"}
    return dataset().assign_coords(time=("time", 73 + np.arange(6, 10) / 24, attrs))


def components(u, v):
    mean = dataset()["i10fg"] / 1.5
    parts = {u: -0.6 * mean, v: 0.8 * mean}
    return xr.Dataset({name: part.assign_attrs(units="m s-1") for name, part in parts.items()})


def projected(mapping, x, y, names, unit, true_positions=False):
    to_degrees = Transformer.from_crs(CRS.from_cf(mapping), "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*np.multiply(np.meshgrid(x, y), 1000 if unit == "km" else 1))
    dims = names[::-1]
    storm = xr.Dataset(
        {"gust": (("time", *dims), gust_ms(lon, lat), {"units": "m/s"})},
        {"time": TIMES, names[0]: (names[0], x, {"units": unit}), names[1]: y},
    )
    if true_positions:
        return storm.assign_coords(lon=(dims, lon), lat=(dims, lat))
    return storm.assign(crs=((), 0, mapping))


def rotated(**options):
    x, y = np.arange(356, 366, 0.2), np.arange(-4, 4, 0.2)
    return projected(ROTATED, x, y, ("rlon", "rlat"), "degrees", **options)


def scattered():
    lon, lat = np.random.default_rng(1).uniform([-4, 50], [3, 55], (1500, 2)).T
    return xr.Dataset(
        {"gust": (("time", "cell"), gust_ms(lon, lat), {"units": "m/s"})},
        {"time": TIMES, "lon": ("cell", lon), "lat": ("cell", lat)},
    )


def from_0_to_360():
    storm = dataset()
    return storm.assign_coords(longitude=storm.longitude % 360).sortby("longitude")


LAYOUTS = {
    "plain": dataset,
    "newer ERA5": lambda: (
        dataset()
        .rename(time="valid_time")
        .assign_coords(number=0, expver=("valid_time", ["0001"] * 4))
    ),
    "expver slices": with_expver,
    "packed": packed,
    "0 to 360": from_0_to_360,
    "north first": lambda: dataset().sortby("latitude", ascending=False),
    "time backwards": lambda: dataset().sortby("time", ascending=False),
    "transposed": lambda: dataset().transpose("longitude", "time", "latitude"),
    "capitals": lambda: dataset().rename(latitude="Latitude", longitude="LON", time="Time"),
    "x and y": lambda: dataset().rename(latitude="y", longitude="x"),
    "one height": lambda: dataset().expand_dims(height=[10.0]),
    "knots": lambda: in_unit("knots", 1.943844),
    "km/h": lambda: in_unit("km h-1", 3.6),
    "mph": lambda: in_unit("mph", 2.236936),
    "max_wind_gust": lambda: dataset("max_wind_gust"),
    "standard name": lambda: dataset("var7", standard_name="wind_speed_of_gust"),
    "fg10": lambda: ending("fg10"),
    "10fg": lambda: ending("10fg"),
    "VMAX_10M": lambda: ending("VMAX_10M"),
    "FX": lambda: ending("FX"),
    "cell methods": lambda: ending("gust", cell_methods="time: maximum"),
    "time bounds": bounded,
    "model calendar": model_calendar,
    "run time beside valid time": lambda: forecast(valid_time=True),
    "run time and step": lambda: forecast(valid_time=False),
    "u and v": lambda: components("u10", "v10"),
    "u and v apart": lambda: [components("U10M", "V10M")[[name]] for name in ("V10M", "U10M")],
    "gusts beside u and v": lambda: dataset().merge(components("u10", "v10") * 0),
    "overlapping files": lambda: [dataset().isel(time=steps) for steps in ([2, 3], [0, 1, 2])],
    "a file for each time": lambda: [dataset().isel(time=step) for step in range(4)],
    "tiles": lambda: [dataset().sel(longitude=slice(*span)) for span in ((-6, -0.5), (0, 6))],
    "long table": lambda: dataset("gust_ms").to_dataframe().reset_index(),
}
CURVED = {
    "rotated pole": rotated,
    "rotated pole with true positions": lambda: rotated(true_positions=True),
    "Lambert": lambda: projected(
        LAMBERT, np.arange(-700.0, 0, 20), np.arange(-300.0, 400, 20), ("x", "y"), "km"
    ),
    "scattered": scattered,
    "scattered table": lambda: scattered().rename(gust="gust_ms").to_dataframe().reset_index(),
}


@pytest.mark.parametrize("layout", [*LAYOUTS, *CURVED])
def test_each_layout_gives_the_same_gusts(tmp_path, layout):
    content = (LAYOUTS | CURVED)[layout]()
    paths = saved(tmp_path, *(content if isinstance(content, list) else [content]))
    assert_is_the_storm(opened(paths), tolerance=0.01 if layout in CURVED else 2e-3)


def test_a_zip_that_is_named_nc_is_unpacked(tmp_path):
    parts = [dataset().isel(time=[0, 1]), dataset().isel(time=[2, 3]), dataset("t2m")]
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.writestr("licence.txt", "Use it well.")
        for path in saved(tmp_path, *parts):
            archive.write(path, path.name)
    storm = opened(tmp_path / "download.nc")
    assert_is_the_storm(storm)
    assert "Left out 1 of the 3 files" in storm.notes[1]


def test_a_gzipped_file_is_unpacked(tmp_path):
    (path,) = saved(tmp_path, dataset())
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_is_the_storm(opened(path))


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (lambda: dataset(units=""), {"unit": "m/s"}),
        (lambda: dataset("blast"), {"variable": "BLAST"}),
        (lambda: dataset().merge(dataset("fg10") * 2), {"variable": "i10fg"}),
        (lambda: ending("gust"), {"stamps": "end"}),
        (lambda: dataset("fg10"), {"stamps": "start"}),
        (lambda: dataset("wind_speed"), {"variable": "wind_speed"}),
        (lambda: in_unit("m/s", 1 / 1.6).rename(i10fg="wind_speed"), {"gust_factor": 1.6}),
        (lambda: rotated().drop_vars("crs"), {"crs": CRS.from_cf(ROTATED).to_wkt()}),
        (
            lambda: dataset().assign_coords(time=("time", range(4), {"units": "hours"})),
            {"start": TIMES[0]},
        ),
    ],
)
def test_a_setting_supplies_what_the_file_leaves_out(tmp_path, content, settings):
    assert_is_the_storm(opened(saved(tmp_path, content()), **settings), tolerance=0.01)
