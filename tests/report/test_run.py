"""The opening of the report of `run` must not claim what the trials do not show."""

import galegrid
from galegrid.report.write import write_report

FAULT = {"line": "Tarn line", "hour": 1}
FEEDERS = {"run.trials": 2, "fragility.line": {"form": "none"}, "faults": [FAULT]}


def answer(format_1, settings):
    study = galegrid.load_study(format_1 / "crews").with_settings(FEEDERS | settings)
    return " ".join(write_report(galegrid.run(study, jobs=1)).answer)


def test_load_is_not_said_to_be_back_when_the_trials_were_cut_short(format_1):
    assert "all load is back" in answer(format_1, {})
    cut_short = answer(format_1, {"run.hours": 1.5})
    assert "Supply is lost" in cut_short
    assert "all load is back" not in cut_short


def test_a_scripted_tower_is_counted_on_a_grid_of_poles(format_1):
    assert "tower" not in answer(format_1, {})
    script = [FAULT | {"kind": "tower"}]
    assert "Fallen towers account for 1." in answer(format_1, {"faults": script})
