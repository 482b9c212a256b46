"""Models that the first release fitted must always drive a study and a replay."""

import json
import math

import numpy as np
import pytest

import galegrid
from tests.records.builders import command, faults_with, log_file


def stored_model(folder):
    return json.loads((folder / "model.json").read_text(encoding="utf-8"))


def hours_out(result):
    return (result.faults["mended_hour"] - result.faults["hour"]).to_numpy()


def test_stored_curves_give_their_stored_prediction(format_1):
    stored = galegrid.open_result(format_1 / "records-fit").predictions[["outages", "hours"]]
    found = galegrid.predict_outages(format_1 / "records-fit", gust_ms=25)
    assert found[stored.columns].to_numpy() == pytest.approx(stored.to_numpy())


def test_stored_curves_break_as_many_lines_as_they_predict(format_1, tmp_path):
    result = faults_with(format_1 / "records-fit" / "fragment.toml", tmp_path, trials=10)
    expected = galegrid.predict_outages(format_1 / "records-fit", gust_ms=30)["outages"][0]
    assert result.metrics["faults"].mean == pytest.approx(
        expected, abs=3 * math.sqrt(expected / 10)
    )


def test_a_stored_recovery_sets_the_times_of_a_study(format_1, tmp_path):
    folder = format_1 / "records-recovery"
    hours = hours_out(faults_with(folder / "fragment.toml", tmp_path, trials=100))
    curve = galegrid.open_result(folder).recoverability.query("value == 'town'")
    median = np.interp(0.5, curve["recovered"], curve["time"])
    assert np.median(hours) == pytest.approx(median, rel=0.25)


def test_stored_crews_set_the_times_of_a_study(format_1, tmp_path):
    folder = format_1 / "records-replay"
    hours = hours_out(faults_with(folder / "fragment.toml", tmp_path, trials=100))
    assert hours.mean() == pytest.approx(stored_model(folder)["crews"]["job_hours"], rel=0.15)


def test_stored_crews_replay_another_storm(format_1, tmp_path, capsys):
    folder = format_1 / "records-replay"
    crews = stored_model(folder)["crews"]
    # Twenty rounds of jobs arrive at once, so the mean outage lasts about ten and a half jobs.
    faults = 20 * crews["count"]
    ends = crews["job_hours"] * (1 + np.arange(faults) // crews["count"])
    log = log_file(tmp_path / "log.csv", np.zeros(faults), ends, customers=1, id=range(faults))
    options = ("--from", "2020-01-01", "--to", "2020-01-02", "--fitted", folder)
    status, _ = command(capsys, "replay", log, *options, "--out", tmp_path / "out")
    found = galegrid.open_result(tmp_path / "out").metrics["customer_hours"]
    assert (status, found.mean) == (0, pytest.approx(ends.sum(), rel=0.03))
