import json

import numpy as np
import pandas as pd
import pytest
import shapely

from galegrid.inputs.errors import InputError
from galegrid.records.fit import fit_records
from galegrid.records.severe import over_threshold, read_storm_events
from galegrid.records.stations import Station, WeatherReading, read_weather
from galegrid.records.zone_models import predict_outages
from galegrid.records.zones import Zones
from galegrid.results.result import open_result
from tests.records.builders import at, command, csv, log_file

STORM_DAYS = np.arange(8) * 10 + 5
GUSTS_MS = np.array([18, 30, 20, 26, 22, 28, 24, 19])


@pytest.fixture
def files(tmp_path):
    """West has 0.5 exp(0.2 w) outages in each storm, and East three in all. They share a gauge."""
    rng = np.random.default_rng(4)
    west = np.repeat(STORM_DAYS, np.round(0.5 * np.exp(0.2 * GUSTS_MS)).astype(int))
    starts = 24 * np.append(west, [1, 2, 3]) + rng.uniform(10, 14, len(west) + 3)
    lon = np.append(rng.uniform(-0.3, 0.3, len(west)), [1, 1.1, 0.9])
    ends, lat = starts + 4 * rng.weibull(1.5, len(lon)), rng.uniform(59.8, 60.2, len(lon))
    log = log_file(tmp_path / "log.csv", starts, ends, lon=lon, lat=lat)
    gusts = np.full(90, 8.0)
    gusts[STORM_DAYS] = GUSTS_MS
    days = pd.DataFrame({"date": at(24 * np.arange(90)).date, "lat": 60})
    winds = [days.assign(station="West", lon=0), days.assign(station="East", lon=1)]
    pd.concat(winds).assign(**{"Gust (km/h)": np.tile(3.6 * gusts, 2)}).to_csv(
        tmp_path / "wind.csv"
    )
    days.assign(lon=0.5, rain_mm=2 * gusts).to_csv(tmp_path / "rain.csv")
    return log, [tmp_path / "wind.csv", tmp_path / "rain.csv"]


def test_each_hazard_has_its_own_zones_and_gaps_are_named(files, tmp_path, capsys):
    log, weather = files
    options = ("--gust", 25, "--gust", 40, "--out", tmp_path / "out")
    status, said = command(capsys, "fit", log, "--weather", *weather, *options)
    assert status == 0
    assert "Too few events to fit both curves in the wind zone of East" in said
    assert "The prediction lies outside the data in the wind zone of West" in said
    result = open_result(tmp_path / "out")
    west, east, gauge = (zone for _, zone in result.zones.iterrows())
    assert (west["a"], west["b"], gauge["b"]) == pytest.approx((0.5, 0.2, 0.1), rel=0.02)
    assert west["fragility_r2_left_out"] > 0.99
    assert (east["outages"], gauge["outages"]) == (3, west["outages"] + 3)
    assert result.predictions.query("zone == 'West'")["outside_data"].tolist() == [False, True]
    stored = predict_outages(result.folder, gust_ms=25)
    assert stored["outages"].tolist() == pytest.approx(
        [0.5 * np.exp(5), np.nan], rel=0.01, nan_ok=True
    )


def test_a_storm_events_list_takes_the_place_of_the_threshold(files, tmp_path):
    header = "EVENT_TYPE,BEGIN_DATE,BEGIN_TIME,END_DATE,END_TIME,CZ_TIMEZONE,BEGIN_LAT,BEGIN_LON"
    rows = (
        "Thunderstorm Wind,1/6/2020,600,1/6/2020,605,CST-6,60,0.1",
        "Tornado,1/6/2020,700,1/6/2020,700,CST-6,60,0",
        "High Wind,1/16/2020,500,1/16/2020,900,EST-5, , ",
        "High Wind,1/26/2020,500,1/26/2020,900,EST-5,40,0",
        "Hail,2/5/2020,600,2/5/2020,600,CST-6,60,0",
        "Flash Flood,2/15/2020,600,2/15/2020,700,CST-6,60,1",
        "High Wind,1/16/2015,500,1/16/2015,900,EST-5,60,0",
    )
    listed = csv(tmp_path / "noaa.csv", header, *rows)
    severe = fit_records(files[0], weather=files[1], storm_events=listed).severe_events
    assert severe["zone"].tolist()[:3] == ["West", "West", "East"]
    assert severe["intensity"].tolist() == pytest.approx([18, 30, 30, 44])
    assert severe["outages"].tolist() == [18, 202, 0, 41]
    assert severe["start"][0] == pd.Timestamp("2020-01-06T06:00Z")


def test_zones_are_nearest_on_the_ground_and_not_in_degrees():
    # At 60° north, 1.5° east is 83 km and 1° north is 111 km.
    stations = [Station("", lon, lat, *np.empty((3, 0))) for lon, lat in ((0, 61), (1.5, 60))]
    lon, lat = np.random.default_rng(1).uniform((-1, 59), (2, 62), (300, 2)).T
    zones = Zones(stations, lon, lat)
    nearest, away_km = zones.nearest(np.array([0.0]), np.array([60.0]))
    assert (nearest[0], away_km[0]) == (1, pytest.approx(83.4, abs=0.2))
    outlines = np.array(zones.outlines(None))
    assert shapely.contains_xy(outlines[zones.nearest(lon, lat)[0]], lon, lat).all()


def test_hourly_rain_is_severe_by_its_total_over_a_day():
    hours, depths = np.arange(100.0), np.zeros(100)
    depths[10:20], depths[60:63] = 2.5, 6
    starts, ends = over_threshold(Station("", 0, 0, hours, hours + 1, depths), "precipitation", 20)
    assert (starts.min(), ends.max()) == (10, 20)


def test_a_daily_reading_covers_its_local_day(tmp_path):
    rows = ("-123,49,2020-01-01,T", "-123,49,2020-01-02,1", "-123,49,2020-01-03,-9999")
    path = csv(tmp_path / "rain.csv", "lon,lat,date,Precipitation (in)", *rows)
    for how in (WeatherReading(), WeatherReading(timezone="America/Vancouver")):
        weather = read_weather([path], how, log_in_utc=True)
        (station,) = weather.stations["precipitation"]
        assert station.values.tolist() == [0, 25.4]
        assert (station.start_hours % 24).tolist() == [8, 8]
        assert "1 unreadable or impossible" in weather.cautions[-1]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["lon,lat,date,gust", "0,60,2020-01-06,20"], "--gust-unit"),
        (["lon,lat,date,rain", "0,60,2020-01-06,20"], "--rain-unit"),
        (["lon,lat,date,gust_ms", "0,60,2020-01-06,20 m/s"], "is not a number"),
        (["x,y,date,gust_ms", "400000,300000,2020-01-06,20"], "not in degrees"),
        (["lon,lat,date,heat", "0,60,2020-01-06,20"], "no gusts and no precipitation"),
        (["station,date,gust_ms", "A,2020-01-06,20"], "--stations"),
        (["lon,lat,date,gust_ms", "60,0,2020-01-06,20"], "order of lon and lat"),
        (["lon,lat,date,gust_ms", "0,60,1999-01-06,20"], "weather for the log's period"),
    ],
)
def test_weather_that_cannot_serve_is_refused(files, tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        fit_records(files[0], weather=csv(tmp_path / "bad.csv", *lines))


def test_a_station_that_is_resurveyed_stays_one_station(tmp_path):
    rows = ("A,1,60,2020-01-01,9", "A,1.002,60,2020-01-02,<8", "A,1.002,60,2020-01-03,12")
    path = csv(tmp_path / "wind.csv", "station,lon,lat,date,gust_ms", *rows)
    weather = read_weather([path], WeatherReading(), log_in_utc=False)
    assert [station.values.tolist() for station in weather.stations["wind"]] == [[9, 12]]
    assert weather.cautions == []


def test_a_mean_wind_makes_no_line_fragility(files):
    log, (wind, _) = files
    csv(wind, wind.read_text(encoding="utf-8").replace("Gust", "Mean wind speed"))
    summary = fit_records(log, weather=wind, overhead_km=500).summary
    assert "fragility" not in summary["fragment"]
    assert any("mean speed" in caution for caution in summary["cautions"])


def test_a_model_of_format_1_still_predicts(tmp_path):
    zone = {
        **{"hazard": "wind", "zone": "Wang's zone 1", "lon": 0, "lat": 0, "most_outages": 900},
        **{"fragility": {"a": 2.9214, "b": 0.1058}, "intensities": [15, 36]},
        "restoration": {"c": 232.6, "a1": 217.17, "b1": 0.001, "a2": 15.22, "b2": 0.041},
    }
    csv(
        tmp_path / "model.json",
        json.dumps({"format": 1, "command": "records fit", "zones": [zone]}),
    )
    found = predict_outages(tmp_path, gust_ms=35).iloc[0]
    assert (found["outages"], found["hours"]) == pytest.approx((118.5, 39.6), abs=0.05)


def test_noaa_and_met_office_files_are_read_as_they_come(real_data):
    listed = read_storm_events(real_data / "outages" / "noaa-storm-events-sample.csv", None, True)
    assert (listed["hazard"] == "wind").sum() == 500
    assert listed["start_hour"][0] == pytest.approx(pd.Timestamp("2013-01-12T19:40").value / 3.6e12)
    folder = real_data / "wind" / "stations"
    how = WeatherReading(gust_unit="m/s", rain_unit="mm")
    lincoln = read_weather([folder / "LCD_USW00014939_2020.csv"], how, False).stations
    assert lincoln["wind"][0].values.max() == 18.5
    assert set(lincoln["precipitation"][0].end_hours - lincoln["precipitation"][0].start_hours) == {
        24
    }
    how = WeatherReading(stations=folder / "uk-stations.csv")
    british = read_weather([folder / "uk-gusts-1957-1969.csv.gz"], how, False).stations["wind"]
    assert "lerwick" in [station.name for station in british]


def test_british_columbia_goes_from_raw_files_to_both_hazards(real_data):
    weather = sorted((real_data / "wind" / "stations").glob("en_climate_daily_BC_*"))
    result = fit_records(
        real_data / "outages" / "british-columbia-2021-2023.csv.gz", weather=weather
    )
    assert result.zones["hazard"].tolist() == ["wind", "precipitation"]
    assert result.zones["note"].tolist() == ["", ""]
    worst = result.severe_events.query("hazard == 'wind'").nlargest(1, "outages").iloc[0]
    assert worst["start"] < pd.Timestamp("2022-11-05T06:00Z") < worst["end"]
    assert worst["intensity"] == pytest.approx(94 / 3.6)
