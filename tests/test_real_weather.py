"""Every real weather file drives the twin through a study file alone, on a grid under it."""

import pytest
import tomli_w

import galegrid

ENGLAND, FINLAND, RHINELAND = (-1.5, 52.0), (23.0, 61.0), (6.3, 50.0)
XWS = ("daria-1990", "gero-2005", "great-storm-1987", "kyrill-2007", "ulli-2012")
# For each pattern of files: where the grid stands, and any settings that the files need.
STORMS = {
    **{f"footprints/{name}.csv": (ENGLAND, {}) for name in XWS},
    "footprints/tapani-2011.csv": (FINLAND, {}),
    "footprints/fp_3532*": ((9.0, 55.5), {}),
    "fields/fc_storm.grib": (ENGLAND, {}),
    "fields/ens_storm.grib": (ENGLAND, {}),
    "fields/joachim*": (RHINELAND, {}),
    "fields/wgust_era5.nc": ((-0.2, 52.0), {}),
    "fields/data_stream*": (RHINELAND, {}),
    "fields/MERRA*": (RHINELAND, {}),
    "stations/uk-gusts*": (ENGLAND, {"start": "1968-01-14", "end": "1968-01-17"}),
    "stations/en_climate*": ((-123.2, 49.1), {"start": "2021-11-15", "end": "2021-11-16"}),
    "stations/LCD*": ((-96.9, 40.7), {"unit": "m/s", "start": "2023-01-18", "end": "2023-01-20"}),
}
NO_READER = {"wrfout.nc", "cosmoe.nc"}  # WRF and COSMO-E output are not supported.


def study_under(folder, place, storm, median_ms):
    """One line feeds a town, and breaks if and only if its gust passes `median_ms`."""
    lon, lat = place
    tables = {
        "buses": f"name,lon,lat,kv\nplant,{lon},{lat},132\ntown,{lon + 0.4},{lat + 0.2},132\n",
        "lines": "name,from,to,x_ohm,rating_mw\nlink,plant,town,10,100\n",
        "generators": "bus,capacity_mw\nplant,80\n",
        "loads": "bus,demand_mw\ntown,50\n",
    }
    (folder / "grid").mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / "grid" / f"{name}.csv").write_text(text, encoding="utf-8")
    line = {"form": "lognormal", "median_ms": median_ms, "beta": 0.01, "per": "storm"}
    study = {
        "grid": {"path": "grid"},
        "storm": storm,
        "fragility": {"line": line, "tower": {"form": "none"}},
        "supply": {"engine": "islands"},
        "run": {"trials": 51 if "ens_" in storm["path"][0] else 2},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return galegrid.load_study(folder / "study.toml")


def test_no_file_is_left_out(real_data):
    wind = real_data / "wind"
    used = {path for pattern in STORMS for path in wind.glob(pattern)}
    unused = {*wind.glob("fields/*"), *wind.glob("footprints/*")} - used
    assert {path.name for path in unused} <= NO_READER


@pytest.mark.parametrize("pattern", STORMS)
def test_the_line_falls_to_the_peak_that_check_reports(real_data, tmp_path, pattern):
    place, settings = STORMS[pattern]
    storm = {"path": [str(path) for path in sorted((real_data / "wind").glob(pattern))], **settings}
    if "uk-gusts" in pattern:
        storm["stations"] = str(real_data / "wind" / "stations" / "uk-stations.csv")
    peak_ms = galegrid.check(study_under(tmp_path, place, storm, 40))["peak_gust_ms"]
    assert 5 < peak_ms < 60
    trials = galegrid.run(study_under(tmp_path, place, storm, 0.95 * peak_ms), jobs=1).trials
    assert trials["peak_lost_mw"].max() == pytest.approx(50)
    # Only the strongest members of an ensemble come near its peak.
    assert (trials["faults"] > 0).all() == ("ens_" not in pattern)


def test_a_study_fits_the_shipped_climate_again_from_its_records(real_data):
    stations = real_data / "wind" / "stations"
    files = {"records": "uk-gusts-1957-1969.csv.gz", "stations": "uk-stations.csv"}
    shipped = galegrid.load_study("gb-2050")
    fitted = shipped.with_settings({f"climate.{key}": stations / files[key] for key in files})
    ours, theirs = galegrid.check(fitted), galegrid.check(shipped)
    assert ours["assumptions"]["Storm"] != theirs["assumptions"]["Storm"]
    assert ours["peak_gust_ms"] == pytest.approx(theirs["peak_gust_ms"], rel=0.01)
