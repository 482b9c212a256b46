"""What users stored with the first release must always open. Never edit those fixtures."""

import json

import pytest

import galegrid


@pytest.mark.parametrize("command", ["run", "sweep", "adapt"])
def test_a_result_opens_whole_and_is_drawn_again(format_1, command):
    stored = json.loads((format_1 / command / "summary.json").read_text("utf-8"))
    result = galegrid.open_result(format_1 / command)
    assert result.metrics["ens_mwh"].mean == stored["metrics"]["ens_mwh"]["mean"] > 0
    for name, entry in stored["tables"].items():
        rows = len(result.table(name))
        assert rows == entry["shape"][0] if "shape" in entry else rows > 0
    assert "A study of the first release" in galegrid.redraw(result.folder).read_text("utf-8")


@pytest.mark.parametrize("file", ["study.toml", "run/study.toml"])
def test_a_study_still_gives_its_stored_trials(format_1, file):
    stored = galegrid.open_result(format_1 / "run").trials
    trials = galegrid.run(galegrid.load_study(format_1 / file)).trials
    assert trials[stored.columns].to_numpy() == pytest.approx(stored.to_numpy(), rel=1e-4)
