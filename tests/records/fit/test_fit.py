import json

import numpy as np
import pandas as pd
import pytest
import shapely

from galegrid.inputs.errors import InputError
from galegrid.records.fit.fit import fit_records
from galegrid.records.fit.noaa_storm_events import read_storm_events
from galegrid.records.fit.predict import predict_outages
from galegrid.records.fit.severe_weather import over_threshold
from galegrid.records.fit.stations import Station
from galegrid.records.fit.zones import WeatherZones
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
    assert "In the wind zone of East, there are too few events to fit both curves" in said
    assert "In the wind zone of West, a prediction lies outside the data" in said
    assert "That is an extrapolation" in said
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


def test_routine_outages_do_not_prolong_the_storms(files):
    log, (wind, _) = files
    rng = np.random.default_rng(1)
    starts = rng.uniform(0, 90 * 24, 2000)
    routine = {"start": at(starts), "end": at(starts + 4 * rng.weibull(1.5, 2000))}
    pd.concat([pd.read_csv(log), pd.DataFrame(routine).assign(lon=0, lat=60)]).to_csv(log)
    # A storm's outages begin within 4 hours, and all but one in a thousand are over in 15 more.
    result = fit_records(log, weather=wind, gust_ms=28)
    assert 10 < result.predictions["hours"][0] < 30
    assert result.zones["hours_ratio"][0] < 1.5
    assert fit_records(log, weather=wind, restored=0.98).zones["hours_ratio"][0] > 1.5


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
    zones = WeatherZones(stations, lon, lat)
    nearest, away_km = zones.nearest(np.array([0.0]), np.array([60.0]))
    assert (nearest[0], away_km[0]) == (1, pytest.approx(83.4, abs=0.2))
    outlines = np.array(zones.outlines(None))
    assert shapely.contains_xy(outlines[zones.nearest(lon, lat)[0]], lon, lat).all()


def test_hourly_rain_is_severe_by_its_total_over_a_day():
    hours, depths = np.arange(100.0), np.zeros(100)
    depths[10:20], depths[60:63] = 2.5, 6
    starts, ends = over_threshold(Station("", 0, 0, hours, hours + 1, depths), "precipitation", 20)
    assert (starts.min(), ends.max()) == (10, 20)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["lon,lat,date,gust", "0,60,2020-01-06,20"], "`gust_unit`"),
        (["lon,lat,date,rain", "0,60,2020-01-06,20"], "`rain_unit`"),
        (["lon,lat,date,gust_ms", "0,60,2020-01-06,20 m/s"], "is not a number"),
        (["x,y,date,gust_ms", "400000,300000,2020-01-06,20"], "set `crs`"),
        (["lon,lat,date,heat", "0,60,2020-01-06,20"], "no gusts and no precipitation"),
        (["lon,lat,date,wind_ms", "0,60,2020-01-06,20"], "`gust_factor=1.5` if it is a mean"),
        (["lon,lat,gust_ms", "0,60,20"], "no column for the time"),
        (["station,date,gust_ms", "A,2020-01-06,20"], "`stations`"),
        (["lon,lat,date,gust_ms", "60,0,2020-01-06,20"], "order of lon and lat"),
        (["lon,lat,date,gust_ms", "0,60,1999-01-06,20"], "weather for the log's period"),
    ],
)
def test_unusable_weather_is_refused(files, tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        fit_records(files[0], weather=csv(tmp_path / "bad.csv", *lines))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gust_column": "Gusst"}, 'no column "Gusst"'),
        ({"rain_column": "rian"}, "which `rain_column` names"),
        ({"gust_factor": 1.3}, "is for a mean wind"),
        ({"reach_km": 0}, "positive distance"),
        ({"storm_events": "noaa.csv", "gust_threshold_ms": 20}, "one or the other"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(files, tmp_path, options, message):
    both = csv(tmp_path / "both.csv", "lon,lat,date,gust_ms,rain_mm", "0,60,2020-01-06,20,1")
    with pytest.raises(InputError, match=message):
        fit_records(files[0], weather=both, **options)


def test_a_mean_wind_is_raised_to_a_gust_as_the_twin_raises_it(files):
    log, (wind, _) = files
    csv(wind, wind.read_text(encoding="utf-8").replace("Gust", "Mean wind speed"))
    result = fit_records(log, weather=wind, gust_ms=1.5 * 25)
    assert result.predictions["outages"][0] == pytest.approx(0.5 * np.exp(5), rel=0.01)
    assert any("gust factor of 1.5" in caution for caution in result.summary["cautions"])


def test_a_storm_that_the_period_cuts_short_is_not_fitted(files):
    result = fit_records(files[0], weather=files[1][0], until="2020-02-25T11:00")
    assert result.zones["severe_events"][0] == 5
    assert result.zones["b"][0] == pytest.approx(0.2, rel=0.02)


def test_storms_in_a_gap_of_the_log_are_not_taken_for_harmless(files, tmp_path):
    log, (wind, _) = files
    routine = at(np.arange(0, 90 * 24, 24) + 0.5)
    far_east = pd.DataFrame({"start": routine, "end": routine, "lon": 1, "lat": 60})
    rows = pd.concat([pd.read_csv(log), far_east]).astype({"start": str})
    rows[~rows["start"].between("2020-01-12", "2020-01-31")].to_csv(log, index=False)
    result = fit_records(log, weather=wind)
    assert result.zones["b"][0] == pytest.approx(0.2, rel=0.02)
    assert any("from 2020-01-11 to 2020-01-31" in line for line in result.summary["cautions"])


def test_weather_for_only_part_of_the_log_is_named(files):
    log, (wind, _) = files
    pd.read_csv(wind).query("date > '2020-02-01'").to_csv(wind, index=False)
    cautions = fit_records(log, weather=wind).summary["cautions"]
    assert any("over a week from any of their station's readings" in line for line in cautions)


def test_an_outage_with_no_count_of_customers_is_still_an_outage(files):
    log, (wind, _) = files
    rows = pd.read_csv(log)
    rows.assign(customers=pd.Series(5, rows.index[::2])).to_csv(log, index=False)
    assert fit_records(log, weather=wind).zones["a"][0] == pytest.approx(0.5, rel=0.02)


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


def test_a_noaa_list_is_read_as_it_comes(real_data):
    listed = read_storm_events(real_data / "outages" / "noaa-storm-events-sample.csv", None, True)
    assert (listed["hazard"] == "wind").sum() == 500
    assert listed["start_hour"][0] == pytest.approx(pd.Timestamp("2013-01-12T19:40").value / 3.6e12)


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


def test_a_fit_with_no_storm_periods_has_a_report(files, tmp_path, capsys):
    log, weather = files
    options = ("--storm-faults", "inf", "--out", tmp_path / "out")
    assert command(capsys, "fit", log, "--weather", *weather, *options)[0] == 0
    assert "A storm period" not in (tmp_path / "out" / "report.html").read_text("utf-8")
