from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from galegrid.inputs.errors import InputError
from tests.storms.builders import opened, saved

STATIONS = pd.DataFrame({"station": ["007", "Drax"], "lon": [-1.4, -1.0], "lat": [53.8, 53.8]})
LON, LAT = np.array([-1.4, -1.2, -1.0]), np.full(3, 53.8)


def readings(west, east, every="h", first="2025-03-14"):
    times = pd.date_range(first, periods=len(west), freq=every)
    frames = [
        pd.DataFrame({"station": name, "time": times, "gust_ms": gusts})
        for name, gusts in zip(STATIONS.station, (west, east), strict=True)
    ]
    return pd.concat(frames).merge(STATIONS)


def read(folder, *frames, **settings):
    storm = opened(saved(folder, *frames), LON, LAT, **settings)
    return storm.field.at(LON, LAT, 0).gust_ms.astype(float).round(3).T.tolist(), storm


def test_a_station_has_its_own_reading_and_halfway_has_the_mean(tmp_path):
    gusts, storm = read(tmp_path, readings([20, 30], [10, 24]))
    assert gusts == [[20, 30], [15, 27], [10, 24]]
    assert storm.start == datetime(2025, 3, 14)


def test_positions_can_come_in_a_list_of_their_own(tmp_path):
    rows = readings([20, 30], [10, 24]).drop(columns=["lon", "lat"]).replace("007", "7")
    (stations,) = saved(tmp_path, STATIONS)
    assert read(tmp_path, rows, stations=stations)[0] == [[20, 30], [15, 27], [10, 24]]
    with pytest.raises(InputError, match=r"set storm\.stations"):
        read(tmp_path, rows)
    with pytest.raises(InputError, match='row 4: station "Harker" is not in'):
        read(tmp_path, rows.replace("Drax", "Harker"), stations=stations)


def test_a_short_gap_is_bridged_and_a_long_one_is_left_to_neighbours(tmp_path):
    gusts, _ = read(tmp_path, readings([20, None, None, None, 30], [10, 11, 12, 13, 14]))
    assert gusts[0] == [20, 20, 20, 13, 30]


def test_a_gap_at_every_station_is_refused(tmp_path):
    silent = [20, None, None, None, 30]
    with pytest.raises(InputError, match=r"No station within 100 km.*2025-03-14 03:00"):
        read(tmp_path, readings(silent, silent))


def test_assets_out_of_reach_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"1 of 3 assets.*raise storm\.reach_km"):
        read(tmp_path, readings([20, 30], [10, 24]), reach_km=5)


@pytest.mark.parametrize(
    ("west", "east", "expected"),
    [
        ([0, 0, 0], [5, 6, 7], [5, 6, 7]),
        ([8, 0, 9], [20, 30, 20], [8, 8, 9]),
        ([25, 0, 30], [25, 0, 30], [25, 25, 30]),
        ([0, 25, 0], [0, 25, 2], [0, 25, 0]),
    ],
    ids=["dead", "windy next door", "windy before and after", "a true calm"],
)
def test_a_zero_is_a_calm_only_where_it_could_be_one(tmp_path, west, east, expected):
    assert read(tmp_path, readings(west, east))[0][0] == expected


def test_the_mean_wind_stands_in_where_no_gust_is_reported(tmp_path):
    rows = readings([None, 30], [None, 24]).assign(wind_speed_kmh=18)
    assert read(tmp_path, rows)[0][0] == [5, 30]


def test_daily_maxima_fill_their_days_whenever_they_are_stamped(tmp_path):
    rows = readings([20, 30, 25], [10, 24, 0], every="D", first="2025-03-14 23:59")
    rows.loc[rows.station == "Drax", "time"] -= pd.Timedelta(hours=15)
    gusts, storm = read(tmp_path, rows, start="2025-03-15")
    assert gusts[2] == [24, 25]
    assert (storm.start, list(storm.field.hours)) == (datetime(2025, 3, 15), [0, 24, 48])


def test_stations_on_different_clocks_do_not_multiply_the_steps(tmp_path):
    frames = [
        readings([20, 30], [20, 30], first=f"2025-03-14 00:{minute}").assign(
            lat=53.8 + minute / 500
        )
        for minute in range(10, 60, 5)
    ]
    gusts, storm = read(tmp_path, pd.concat(frames))
    assert (gusts[1], list(storm.field.hours)) == ([20, 30], [0, 1, 2])


def test_a_date_and_a_local_time_can_be_in_two_columns(tmp_path):
    rows = readings([20, 30], [10, 24]).assign(date="05/06/2025", time=["10:00", "11:00"] * 2)
    with pytest.raises(InputError, match=r"storm\.day_first"):
        read(tmp_path, rows)
    _, storm = read(tmp_path, rows, day_first=True, timezone="Europe/London")
    assert storm.start == datetime(2025, 6, 5, 9)


def test_each_station_may_have_a_column_of_its_own(tmp_path):
    (stations,) = saved(tmp_path, STATIONS)
    wide = readings([20, 30], [10, 24]).pivot(index="time", columns="station", values="gust_ms")
    gusts, _ = read(tmp_path, wide.reset_index(), stations=stations, unit="m/s")
    assert gusts == [[20, 30], [15, 27], [10, 24]]
    with pytest.raises(InputError, match=r"set storm\.stations"):
        read(tmp_path, wide.reset_index(), unit="m/s")


def test_a_bare_date_means_that_day_even_in_a_period_ending_column(tmp_path):
    rows = readings([20, 30], [10, 24], every="D").rename(columns={"gust_ms": "FX (m/s)"})
    assert read(tmp_path, rows)[1].start == datetime(2025, 3, 14)


def test_a_speed_of_another_kind_is_not_the_mean_wind(tmp_path):
    rows = readings([20, None, 30], [10, 10, 24]).assign(**{"speed (rpm)": 3})
    assert read(tmp_path, rows)[0][0] == [20, 20, 30]


def test_a_grid_of_many_points_is_a_field_even_with_ids(tmp_path):
    lon, lat = np.meshgrid(np.linspace(-2, 0, 21), np.linspace(53, 55, 21))
    rows = pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel(), "gust_ms": 30 + 5 * lon.ravel()})
    between = LON + 0.03
    storm = opened(saved(tmp_path, rows.assign(site_id=rows.index)), between, LAT)
    peaks = storm.field.at(between, LAT, 0).gust_ms.max(axis=0)
    assert peaks == pytest.approx(30 + 5 * between, abs=1e-3)
