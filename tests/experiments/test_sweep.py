import numpy as np
import pytest

import galegrid


def test_every_combination_is_run_and_paired_with_the_first(coin_toss, tmp_path):
    vary = {"repair.line_hours": np.array([10, 11]), "measures.underground": [[], ["Hub-C"]]}
    result = galegrid.sweep(coin_toss, vary, out=tmp_path)
    table, change = result.sweep, result.differences
    assert list(table.columns[:4]) == [*vary, "ens_mwh", "ens_mwh_se"]
    assert table["measures.underground"].tolist() == ["[]", '["Hub-C"]'] * 2
    assert table["ens_mwh"][2] == pytest.approx(1.1 * table["ens_mwh"][0])
    assert change["ens_mwh"].tolist() == pytest.approx(
        (table["ens_mwh"] - table["ens_mwh"][0]).tolist()
    )
    assert change["ens_mwh_se"][2] == pytest.approx(0.1 * table["ens_mwh_se"][0])
    alone = galegrid.run(coin_toss.with_settings({"measures.underground": ["Hub-C"]}))
    assert table["ens_mwh"][1] == alone.metrics["ens_mwh"].mean
    assert galegrid.load_study(tmp_path).sweep.vary["repair.line_hours"] == [10, 11]


def test_a_sweep_over_storms_and_grids_builds_each_anew(coin_toss):
    curve = {"form": "linear", "critical_ms": 10, "collapse_ms": 20, "per": "storm", "each": "km"}
    study = coin_toss.with_settings({"fragility.line": curve, "run.trials": 2})
    table = galegrid.sweep(study, {"grid.span_km": [1000, 105], "storm.peak_ms": [5, 99]}).sweep
    assert table["faults"].tolist() == [0, 3, 0, 6]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "nothing to sweep"),
        ({"crews.cuont": [1]}, 'closest: "count"'),
        ({"crews.count": [1, -1]}, "crews.count is -1"),
        ({"crews.policy": "fifo"}, "needs a list"),
        ({"crews.count": [1], "crews": [{}]}, "is part of crews"),
        ({"measures.robust": [[], ["Hub-X"]]}, "no corridor"),
        ({"run.seed": range(200), "crews.count": range(1, 200)}, "past the limit"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(coin_toss, tmp_path, vary, message):
    with pytest.raises(galegrid.InputError, match=message):
        galegrid.sweep(coin_toss, vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_report_names_a_key_that_changed_nothing(coin_toss, tmp_path):
    study = coin_toss.with_settings({"run.trials": 5})
    galegrid.sweep(study, {"repair.spread": [0.1, 0.3], "repair.line_hours": [9, 10]}, out=tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "repair.spread changed nothing" in report
    assert "line_hours changed nothing" not in report


def test_the_report_tells_long_values_apart(coin_toss, tmp_path):
    script = [{"line": 0, "kind": "line", "repair_hours": 5, "hour": hour} for hour in (1, 2)]
    vary = {"faults": [script[:1], script[1:]], "measures.robust": [[], ["Hub-A", "Hub-B"]]}
    galegrid.sweep(coin_toss.with_settings({"run.trials": 2}), vary, out=tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(f"{label}</td>" in report for label in ("… (1)", "… (2)", "none", "Hub-A, Hub-B"))


def test_a_sweep_that_gives_up_short_of_its_error_says_so(coin_toss, tmp_path):
    run = {"trials": 30, "relative_error": 0.001, "most_trials": 40}
    study = coin_toss.with_settings({"run": run})
    assert galegrid.sweep(study, {"run.seed": [1]}, out=tmp_path).sweep["trials"].tolist() == [40]
    assert "stopped at run.most_trials" in (tmp_path / "report.html").read_text("utf-8")
