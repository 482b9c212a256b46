"""The twin writes a log, the fit finds what made it, and the twin runs on what was fitted."""

import numpy as np
import pandas as pd
import pytest

import galegrid
from galegrid.agents.repair_fitted import WeibullRepair
from galegrid.agents.repair_fitted_section import WeibullSection
from galegrid.records.fit.fit import fit_records
from galegrid.records.recovery.recovery import fit_recovery
from galegrid.records.replay.replay import replay
from tests.records.builders import csv, faults_with, study

LINE_KM, STORM_HOURS = 2000, 3
# Each zone's longitude, and its a and b: faults in a storm, over its whole length.
ZONES = {"West": (0, 2.9214, 0.1058), "Middle": (3, 0.5, 0.17), "East": (6, 8.0, 0.06)}
GUSTS_MS = [20, 34, 22, 30, 24, 36, 26, 32, 28, 21, 35, 25]


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder, logs = tmp_path_factory.mktemp("loop"), []
    gusts_ms = np.full((len(GUSTS_MS), 96), 5.0)
    gusts_ms[:, 10 : 10 + STORM_HOURS] = np.array(GUSTS_MS)[:, None]
    for name, (lon, a, b) in ZONES.items():
        speeds = np.arange(19, 38)
        chances = -np.expm1(-a * np.exp(b * speeds) / LINE_KM / STORM_HOURS)
        line = {"gust_ms": [18, *speeds.tolist()], "probability": [0, *chances.tolist()]}
        truth = study(
            folder / name,
            lon,
            np.arange(gusts_ms.size),
            gusts_ms.ravel(),
            fragility={"line": {"form": "table", "each": "km", **line}, "tower": {"form": "none"}},
            repair={
                "model": "weibull",
                "weibull": {
                    "scale_hours": 4,
                    "scale_hours_per_fault": 0,
                    "shape": 1.5,
                    "shape_per_fault": 0,
                },
            },
            crews=dict.fromkeys(("count", "speed_kmh", "shift_hours", "stop_above_ms"), np.inf),
            run={"trials": 1, "seed": lon},
        )
        result = galegrid.run(truth, log_trial=0, jobs=1)
        logs.append(pd.read_csv(result.file("outage-log.csv")))
    pd.concat(logs).assign(customers=1).to_csv(folder / "log.csv", index=False)
    weather = [folder / f"{name}.csv" for name in ZONES]
    options = {"overhead_km": 3 * LINE_KM, "storm_faults": 30}
    return fit_records(folder / "log.csv", weather=weather, **options, out=folder / "fit")


def test_each_zones_known_curve_is_recovered(fitted):
    gusts_ms = np.array(GUSTS_MS)
    for zone, (_, a, b) in zip(fitted.zones.itertuples(), ZONES.values(), strict=True):
        expected = a * np.exp(b * gusts_ms)
        # The Poisson errors of the slope, and of the count at the middle of the data.
        b_se = 1 / np.sqrt(expected.sum() * np.cov(gusts_ms, aweights=expected, ddof=0))
        assert abs(zone.b - b) < 3 * b_se < 0.025
        total = (zone.a * np.exp(zone.b * gusts_ms)).sum()
        assert abs(total - expected.sum()) < 3 * np.sqrt(expected.sum())


def test_the_known_repair_times_are_recovered(fitted):
    model = WeibullRepair(WeibullSection(**fitted.summary["repair"]["settings"]))
    usual_peak = np.average(fitted.periods["peak_faults"], weights=fitted.periods["outages"])
    assert model.scale_and_shape(usual_peak) == pytest.approx((4, 1.5), rel=0.1)


def test_the_twin_runs_on_the_fragment_of_a_fit(fitted, tmp_path):
    result = faults_with(fitted.file("fragment.toml"), tmp_path, trials=20)
    faults = result.metrics["faults"]
    third = (fitted.zones["a"] * np.exp(30 * fitted.zones["b"])).mean()
    assert abs(faults.mean - third) < 3 * faults.se
    hours = result.faults["mended_hour"] - result.faults["hour"]
    assert hours.mean() == pytest.approx(4 * 0.903, rel=0.07)  # Γ(1 + 1 / 1.5) is 0.903.


def test_the_twin_runs_on_the_fragment_of_a_recovery(tmp_path):
    minutes = 300 * np.random.default_rng(1).weibull(8, 200)
    table = csv(tmp_path / "times.csv", "minutes", *map(str, minutes))
    recovery = fit_recovery(table, duration="minutes")
    faults = faults_with(recovery.file("fragment.toml"), tmp_path, trials=100).faults
    assert (faults["mended_hour"] - faults["hour"]).mean() == pytest.approx(
        minutes.mean() / 60, rel=0.1
    )


def test_the_twin_runs_on_the_fragment_of_a_replay(fitted, tmp_path):
    period = {"since": "2020-01-01", "until": "2020-01-02"}
    crews = replay(fitted.folder.parent / "log.csv", **period, crews=50, trials=2)
    faults = faults_with(crews.file("fragment.toml"), tmp_path, trials=100).faults
    job_hours = crews.summary["model"]["crews"]["job_hours"]
    assert (faults["mended_hour"] - faults["hour"]).mean() == pytest.approx(job_hours, rel=0.4)


def test_circuits_that_fail_together_are_separate_outages_in_the_twins_log(tmp_path):
    settings = {
        "fragility": {"line": {"form": "none"}, "tower": {"form": "none"}},
        "faults": [{"line": number, "hour": 1} for number in range(3)],
        "repair": {"model": "fixed"},
        "crews": {"count": np.inf, "speed_kmh": np.inf},
        "run": {"trials": 1},
    }
    twin = galegrid.run(study(tmp_path / "grid", 0, np.arange(4), 5, **settings), log_trial=0)
    assert galegrid.find_events(twin.file("outage-log.csv")).events["outages"].tolist() == [3]
