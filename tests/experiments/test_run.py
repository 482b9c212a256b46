import hashlib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import galegrid
from galegrid.arrays import areas_between
from tests.twin.builders import NO_DAMAGE, steady, within_three_errors


@pytest.fixture(scope="module")
def result(coin_toss, tmp_path_factory):
    return galegrid.run(coin_toss, out=tmp_path_factory.mktemp("run"), jobs=1, log_trial=0)


def test_the_metrics_are_those_of_three_coin_tosses(result):
    assert within_three_errors(result.trials["ens_mwh"], 0.5 * 78 * 10)
    assert within_three_errors(result.trials["lol_events"], 7 / 8)
    ens = result.summary["metrics"]["ens_mwh"]
    assert ens["se"] == pytest.approx(result.trials["ens_mwh"].sem())
    assert ens["low"] < ens["mean"] == pytest.approx(result.trials["ens_mwh"].mean())
    assert result.summary["tail"]["ens_mwh"]["p95"]["mean"] == pytest.approx(780)


def test_the_tables_agree_with_one_another(result):
    timeline, trials = result.timeline, result.trials
    hours = -timeline.groupby("trial")["hour"].diff(-1).fillna(0)
    for column, metric in [("lost_mw", "ens_mwh"), ("crews_working", "crew_hours")]:
        totals = (timeline[column] * hours).groupby(timeline["trial"]).sum()
        assert totals.tolist() == pytest.approx(trials[metric].tolist())
    failed = (
        pd.crosstab(result.faults["trial"], result.faults["corridor"])
        .reindex(trials["trial"])
        .fillna(0)
    )
    assert result.corridors["failure_chance"].tolist() == pytest.approx(failed.mean().tolist())
    assert result.corridors["failure_chance_se"].tolist() == pytest.approx(failed.sem().tolist())
    assert result.buses["ens_mwh"][1:].tolist() == pytest.approx(
        (failed.mean() * [100, 80, 600]).tolist()
    )
    assert len(result.outage_log) == trials["faults"][0]


def test_the_map_holds_each_corridors_chance_and_each_buses_loss(result):
    corridors, buses = (
        gpd.read_file(result.folder / "map.gpkg", layer=n) for n in ("corridors", "buses")
    )
    assert corridors.crs == "EPSG:4326"
    assert corridors["failure_chance"].tolist() == result.corridors["failure_chance"].tolist()
    assert buses["ens_mwh"].tolist() == result.buses["ens_mwh"].tolist()
    assert buses.geometry.y.tolist() == pytest.approx([50, 51.8, 49.4, 51.2])


def test_the_summary_records_its_origin_and_the_audit(result, coin_toss):
    summary = result.summary
    digest = hashlib.sha256(coin_toss.grid.path.read_bytes()).hexdigest()
    assert (summary["format"], summary["seed"], summary["version"]) == (1, 1, galegrid.__version__)
    assert summary["inputs"]["grid.path"]["sha256"] == digest
    assert summary["audit"]["checked"][0]["pandapower_mw"] == pytest.approx(78)
    assert (summary["audit"]["unsolved"], summary["audit"]["max_gap_mw"] < 0.01) == (0, True)


def test_the_saved_study_gives_the_same_trials(result):
    again = galegrid.run(galegrid.load_study(result.folder).with_settings({"run.trials": 20}))
    pd.testing.assert_frame_equal(again.trials, result.trials[:20])


def test_the_audit_catches_a_wrong_engine(coin_toss):
    class SeesNothing:
        def __init__(self, grid):
            pass

        def lost_mw(self, states):
            return np.zeros(states.demand_mw.shape)

    study = coin_toss.with_settings({"run.trials": 30}).using(engine=SeesNothing)
    assert galegrid.run(study).summary["audit"]["max_gap_mw"] == pytest.approx(78)


def test_a_run_goes_on_until_its_error_is_small_enough(coin_toss):
    # The deviation is 0.79 of the mean, so ± 8% needs about (1.96 × 0.79 / 0.08)² = 370 trials.
    study = coin_toss.with_settings({"run.trials": 30, "run.relative_error": 0.08})
    result = galegrid.run(study)
    ens = result.metrics["ens_mwh"]
    assert (ens.high - ens.mean) / ens.mean <= 0.08
    assert 280 < len(result.trials) < 520


def test_a_storm_that_breaks_nothing_gives_an_upper_bound(coin_toss, tmp_path):
    study = coin_toss.with_settings({**NO_DAMAGE, "run.trials": 100}).using(storm=steady(5, 2))
    result = galegrid.run(study, out=tmp_path)
    assert result.faults.empty
    assert "chance of a loss is below 3.6%" in (tmp_path / "report.html").read_text("utf-8")


def test_an_edited_object_is_not_mixed_with_the_old_one(coin_toss, tmp_path):
    study = coin_toss.with_settings({"run.trials": 2})
    for _ in range(2):
        galegrid.run(study.using(storm=steady(5, 2)), out=tmp_path)
    with pytest.raises(galegrid.InputError, match=r"differs in own\.storm"):
        galegrid.run(study.using(storm=steady(6, 2)), out=tmp_path)


def test_check_counts_the_grid_and_simulates_nothing():
    facts = galegrid.check(galegrid.load_study("gb-storm").with_settings({"storm.peak_ms": 33}))
    counts = [
        facts[key] for key in ("buses", "lines", "corridors", "intact_lost_mw", "peak_gust_ms")
    ]
    assert counts == [29, 99, 50, 0, 33]
    assert facts["demand_mw"] == pytest.approx(56_326, abs=1)
    assert 0.3 < facts["overhead_km"] / facts["towers"] <= 0.35


def test_a_queue_on_top_of_whole_outage_times_draws_a_caution(coin_toss):
    levels = coin_toss.with_settings({"repair.model": "levels"})
    assert galegrid.check(levels)["cautions"] == []
    assert "twice" in galegrid.check(levels.with_settings({"crews.count": 5}))["cautions"][0]


def test_hourly_means_split_a_step_between_its_hours():
    means = areas_between(np.arange(4), np.array([0, 0.5, 2.25]), np.array([[0.0, 4], [8, 0]]))
    assert means.tolist() == [[4, 2], [8, 0], [2, 0]]
