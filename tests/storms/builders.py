"""One small storm over England, known in closed form, and ways to save and open it."""

import numpy as np
import pandas as pd
import xarray as xr

from galegrid.storms.load import load_storm
from galegrid.storms.section import StormSection

LON, LAT = np.array([-1.63, -0.1, 0.0, 0.87]), np.array([52.21, 51.5, 53.0, 52.64])
TIMES = pd.date_range("2025-03-14 06:00", periods=4, freq="h")
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 37.5,
    "grid_north_pole_longitude": 177.5,
}
BY_STEP = np.array([0.0, 9.0, 14.0, 3.0])


def gust_ms(lon, lat):
    """Steps × places. It is linear on the map, so that interpolation should change nothing."""
    return np.add.outer(BY_STEP, 22 + 0.9 * lon - 0.7 * (lat - 52))


def dataset(name="i10fg", **attrs):
    lon, lat = np.arange(-6, 6.1, 0.5), np.arange(48, 57.1, 0.5)
    values = gust_ms(*np.meshgrid(lon, lat))
    return xr.Dataset(
        {name: (("time", "latitude", "longitude"), values, {"units": "m s**-1", **attrs})},
        {"time": TIMES, "latitude": lat, "longitude": lon},
    )


def saved(folder, *contents):
    """Datasets as NetCDF and frames as CSV."""
    paths = []
    for content in contents:
        path = folder / f"storm{len(list(folder.iterdir()))}"
        if isinstance(content, xr.Dataset):
            content.to_netcdf(path := path.with_suffix(".nc"))
        else:
            content.to_csv(path := path.with_suffix(".csv"), index=False)
        paths.append(path)
    return paths


def opened(path=None, lon=LON, lat=LAT, **settings):
    return load_storm(StormSection(path=path, **settings), lon, lat)


def assert_is_the_storm(storm, tolerance=2e-3):
    gusts = storm.field.at(LON, LAT, 0)
    assert list(gusts.hours) == [0, 1, 2, 3, 4]
    assert storm.start == TIMES[0]
    np.testing.assert_allclose(gusts.gust_ms, gust_ms(LON, LAT), atol=tolerance)
    assert storm.peak_gust_ms == gusts.gust_ms.max()
