import math

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import galegrid
from galegrid.inputs.errors import InputError
from galegrid.report.write import write_report
from galegrid.twin.metrics import METRICS
from tests.experiments.futures.builders import BRITTLE, LOAD_MW, line_net, study


@pytest.fixture
def catalogue(tmp_path):
    """One line under two footprints in ten years, of which one fells it for 10 hours."""
    pp.to_json(line_net(), str(tmp_path / "line.json"))
    (tmp_path / "storms").mkdir()
    lon, lat = (axis.ravel() for axis in np.meshgrid([-3, -2, -1], [52, 53, 54]))
    for name, gust_ms in {"a": 30, "b": 50}.items():
        footprint = pd.DataFrame({"lon": lon, "lat": lat, "gust_ms": gust_ms})
        footprint.to_csv(tmp_path / "storms" / f"{name}.csv", index=False)
    climate = {"catalogue": [tmp_path / "storms"], "catalogue_years": 10}
    settings = {"grid.path": tmp_path / "line.json", "climate": climate, "repair.tower_hours": 10}
    return study(BRITTLE | settings)


def test_a_catalogue_gives_its_closed_form(catalogue):
    result = galegrid.run(catalogue.with_settings({"run.trials": 600}), jobs=1)
    expected = {"lol_events": 0.1, "lol_hours": 1, "ens_mwh": LOAD_MW, "shortfall_hours": 1}
    for name, value in expected.items():
        assert result.metrics[name].mean == pytest.approx(value, abs=3 * result.metrics[name].se)
    trials, lost = result.trials, result.metrics["ens_mwh"].mean
    assert (trials.weight * trials.ens_mwh).mean() == pytest.approx(lost)
    assert result.buses.ens_mwh.tolist() == pytest.approx([0, lost])
    assert result.corridors.vulnerability.tolist() == [1]
    # One loss comes in 9.5% of years, and two in 0.47%.
    levels = result.return_periods.set_index("years").ens_mwh
    assert levels[[5, 20, 50, 1000]].tolist() == pytest.approx([0, 100, 100, 200])
    margin = result.margin
    assert margin.margin_mw[0] == LOAD_MW
    assert margin.hours_below.tolist() == pytest.approx([lost / LOAD_MW] * len(margin))
    assert result.summary["audit"]["max_gap_mw"] < 0.01
    page = write_report(result)
    assert "The chance of losing some supply in a year" in page.answer[0]
    (figures,) = (chapter for chapter in page.chapters if chapter.title == "All the figures")
    assert [row[0] for row in figures.blocks[0].rows] == [
        METRICS[m].heading for m in result.metrics
    ]


def test_no_loss_is_reported_as_a_bound(catalogue):
    result = galegrid.run(
        catalogue.with_settings({"climate.intensity": 0.5, "run.trials": 50}), jobs=1
    )
    assert result.metrics["ens_mwh"].mean == 0 < result.metrics["ens_mwh"].high
    assert math.isnan(result.metrics["ens_mwh"].se)
    assert all(headline.value.startswith("< ") for headline in write_report(result).headlines)


def test_repairs_that_outlast_the_year_bring_a_caution(catalogue):
    def cautions(tower_hours):
        slow = catalogue.with_settings({"repair.tower_hours": tower_hours, "run.trials": 40})
        return " ".join(write_report(galegrid.run(slow, jobs=1)).cautions)

    assert "outlast the year" in cautions(8760)
    assert "outlast the year" not in cautions(10)


def test_a_run_to_a_relative_error_stops_by_the_interval_that_it_reports(catalogue):
    precise = catalogue.with_settings({"run.trials": 100, "run.relative_error": 0.3})
    ens_mwh = galegrid.run(precise, jobs=1).metrics["ens_mwh"]
    assert 1.15 < ens_mwh.high / ens_mwh.mean <= 1.3
    cut_short = galegrid.run(precise.with_settings({"run.most_trials": 100}), jobs=1)
    assert "stopped at run.most_trials" in " ".join(write_report(cut_short).cautions)


def test_a_grid_of_cables_loses_nothing(catalogue, tmp_path):
    net = line_net()
    net.line["overhead"] = False
    pp.to_json(net, str(tmp_path / "line.json"))
    result = galegrid.run(catalogue.with_settings({"run.trials": 20}), jobs=1)
    assert "No supply was lost in 20 simulated years" in write_report(result).answer[0]


def test_check_gives_the_climate_s_highest_gust(catalogue):
    facts = galegrid.check(catalogue.with_settings({"climate.intensity": 1.2}))
    assert facts["peak_gust_ms"] == pytest.approx(60)


def test_wind_farms_cut_out_in_storms(catalogue, tmp_path):
    net = line_net()
    net.ext_grid["cut_out_ms"] = 24.0
    pp.to_json(net, str(tmp_path / "line.json"))
    settings = {"climate.intensity": 0.6, "run.trials": 400}
    metrics = galegrid.run(catalogue.with_settings(settings), jobs=1).metrics
    assert metrics["faults"].mean == 0
    assert metrics["lol_events"].mean == pytest.approx(0.1, abs=3 * metrics["lol_events"].se)


def test_demand_that_varies_is_held_at_its_peak(catalogue, tmp_path):
    (tmp_path / "demand.csv").write_text(
        "time,demand_mw\n2021-01-01 00:00,6\n2021-01-01 01:00,15\n2021-01-01 02:00,9\n", "utf-8"
    )
    varying = catalogue.with_settings(
        {"grid.demand.path": tmp_path / "demand.csv", "run.trials": 20}
    )
    assert galegrid.run(varying, jobs=1).trials.peak_lost_mw.max() == pytest.approx(15)


def test_a_run_extends_and_its_climate_can_be_used_again(tmp_path):
    pp.to_json(line_net(), str(tmp_path / "line.json"))
    settings = BRITTLE | {"grid.path": tmp_path / "line.json", "run.trials": 4}
    settings["climate.intensity"] = 1.2
    assert (galegrid.run(study(settings), out=tmp_path, jobs=1).trials.weight == 1).all()
    galegrid.run(study(settings | {"run.trials": 10}), out=tmp_path, jobs=1)
    longer = galegrid.run(study(settings | {"run.trials": 12}), out=tmp_path, jobs=1)
    saved = {"run.trials": 12, "climate.parameters": tmp_path / "climate.json"}
    pd.testing.assert_frame_equal(
        longer.trials, galegrid.run(study(settings | saved), jobs=1).trials
    )
    assert longer.trials.faults.sum() > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"storm.peak_ms": 50}, "storm.peak_ms can apply only to one storm"),
        ({"run.hours": 48}, "run.hours can apply only to one storm"),
        ({"climate": {"unit": "mph"}}, "unit is for records or a catalogue"),
        ({"grid.case": "gb29"}, "outside"),
        ({"climate.catalogue_years": None}, "catalogue and catalogue_years go together"),
    ],
)
def test_settings_that_a_yearly_study_cannot_use_are_refused(catalogue, settings, message):
    with pytest.raises(InputError, match=message):
        galegrid.run(catalogue.with_settings(settings))
