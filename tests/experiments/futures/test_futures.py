import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy import stats

import galegrid
from galegrid.cli.app import main
from galegrid.experiments.futures.section import FuturesSection
from galegrid.inputs.errors import InputError
from galegrid.report.futures.charts import capacity_margin
from galegrid.report.futures.order import order, verdict
from galegrid.report.write import write_report
from galegrid.results.result import open_result
from galegrid.twin.metrics import METRICS
from tests.experiments.futures.builders import BRITTLE, line_net, study

SETTINGS = [
    "grid.span_km=2",
    "futures.grids=2",
    'futures.presets=["I"]',
    'futures.scenarios.twin={generators=15, generators_sd=5, supply="periphery"}',
    'futures.scenarios.local={generators=20, substations=10, supply="demand"}',
    "futures.climates=[{intensity=0.5}, {intensity=1.4, frequency=1.1}]",
]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    out = tmp_path_factory.mktemp("futures")
    options = ["--out", str(out), "--trials", "10", "--jobs", "1"]
    with pytest.raises(SystemExit) as stop:
        main(["futures", "gb-2050", *options, *(f"--set={setting}" for setting in SETTINGS)])
    assert not stop.value.code
    return open_result(out)


def test_there_is_a_row_for_each_scenario_and_climate(result):
    table = result.futures
    assert table.columns[:5].tolist() == [
        "scenario",
        "intensity",
        "frequency",
        "ens_mwh",
        "ens_mwh_se",
    ]
    assert table.scenario.tolist() == ["today", "I", "twin", "local"] * 2
    assert (table.ens_mwh[table.intensity == 1.4] > 0).all()


def test_a_calm_climate_has_bounds_and_no_errors_of_zero(result):
    calm = result.futures[result.futures.intensity == 0.5]
    assert (calm.ens_mwh == 0).all()
    assert (calm.ens_mwh_high > 0).all()
    assert calm.ens_mwh_se.isna().all()
    assert result.comparisons.query("intensity == 0.5").difference_se.isna().all()
    assert "0 ± 0<" not in result.file("report.html").read_text(encoding="utf-8")


def test_two_identical_scenarios_meet_the_same_storms(result):
    stormy = result.by_grid.query("intensity == 1.4").set_index(["scenario", "grid"]).ens_mwh
    assert stormy["I"].tolist() == stormy["twin"].tolist() != stormy["local"].tolist()


def test_the_error_is_at_least_the_scatter_between_grids(result):
    grids = result.by_grid.query("intensity == 1.4 and scenario == 'local'").ens_mwh
    row = result.futures.query("intensity == 1.4 and scenario == 'local'").iloc[0]
    assert row.ens_mwh == pytest.approx(grids.mean())
    assert row.ens_mwh_high >= stats.t.interval(0.95, 1, grids.mean(), grids.sem())[1]


def test_costs_follow_the_works(result):
    grids = result.grids
    cost = 2 * grids.built_km + 0.8 * grids.uprated_km + 40 * grids.substations
    assert grids.cost.tolist() == pytest.approx(cost.tolist())
    assert result.futures.cost[3] == pytest.approx(cost[grids.scenario == "local"].mean())


def test_a_saved_grid_serves_its_peak_under_dc_and_runs_as_it_did(result):
    def on(file, settings):
        return study({"grid": {"path": result.file(file), "span_km": 2}} | settings)

    for file in result.grids.file[[0, 1, 4, 5]]:
        facts = galegrid.check(on(file, {"supply.engine": "dc"}))
        assert facts["intact_lost_mw"] == 0
        assert facts["demand_mw"] == pytest.approx(95_000)
    climate = {"climate": {"intensity": 1.4, "frequency": 1.1}, "run.trials": 10}
    again = galegrid.run(on("grid-local-1.json", climate), jobs=1).metrics["ens_mwh"]
    first = result.by_grid.query("intensity == 1.4 and scenario == 'local' and grid == 1")
    assert again.mean == pytest.approx(first.ens_mwh.item())


@pytest.mark.parametrize(("most", "expected"), [(-1, "b ≈ c < a"), (1, "b ≈ c ≈ a")])
def test_the_order_has_a_less_than_sign_only_if_every_pair_across_it_differs(most, expected):
    means = pd.DataFrame({"scenario": ["a", "b", "c"], "ens_mwh": [3, 1, 2]})
    pairs = pd.DataFrame(
        [("b", "a", -3, most), ("c", "a", -2, -0.1), ("c", "b", np.nan, np.nan)],
        columns=["scenario", "against", "difference_low", "difference_high"],
    )
    assert order(means, pairs.assign(metric="ens_mwh"), "ens_mwh") == expected


@pytest.mark.parametrize(
    ("reach_mwh", "expected"),
    [
        (
            500,
            "scenario b has the lowest expected energy not supplied (EENS), at 10 (8–14) GWh "
            "a year. That is 1.0 ± 0.5 GWh a year less than in scenario c and 20 ± 5 GWh a year "
            "less than in scenario a.",
        ),
        (
            1500,
            "no one scenario is clearly best by expected energy not supplied (EENS). The lowest "
            "estimate is that of scenario b, at 10 (8–14) GWh a year. That is 20 ± 5 GWh a year "
            "less than in scenario a. These runs cannot tell it from scenario c.",
        ),
    ],
)
def test_the_verdict_claims_a_lead_only_where_the_paired_interval_shows_it(reach_mwh, expected):
    means = pd.DataFrame({"scenario": ["a", "b", "c"], "ens_mwh": [30e3, 10e3, 11e3]})
    means = means.eval("ens_mwh_se = 1\nens_mwh_low = ens_mwh - 2e3\nens_mwh_high = ens_mwh + 4e3")
    pairs = pd.DataFrame(
        [("b", "a", -20e3, 5e3), ("c", "a", -19e3, 5e3), ("c", "b", 1e3, reach_mwh)],
        columns=["scenario", "against", "difference", "reach"],
    ).assign(metric="ens_mwh", difference_se=1)
    pairs = pairs.eval("difference_low = difference - reach\ndifference_high = difference + reach")
    assert verdict(means, pairs, "ens_mwh") == expected


@pytest.mark.parametrize(
    ("lowest_mwh", "expected"),
    [
        (0, "was zero in every simulated year of scenarios a and c. These runs cannot tell it"),
        (5e3, "The lowest estimate is that of scenarios a and c, at 5"),
    ],
)
def test_the_verdict_names_no_winner_among_equals(lowest_mwh, expected):
    means = pd.DataFrame({"scenario": ["a", "b", "c"], "ens_mwh": [lowest_mwh, 9e3, lowest_mwh]})
    means = means.assign(ens_mwh_se=1, ens_mwh_low=0, ens_mwh_high=20e3)
    pairs = pd.DataFrame(columns=["metric", "difference_low", "difference_high"])
    assert expected in verdict(means, pairs, "ens_mwh")


def test_the_report_lists_every_metric_for_each_climate(result):
    (figures,) = (c for c in write_report(result).chapters if c.title == "All the figures")
    labels = [METRICS[name].heading.replace("MWh", "GWh") for name in result.metrics]
    for table in figures.blocks[1:3]:
        assert table.header[1:] == ("today", "I", "twin", "local")
        assert [row[0] for row in table.rows] == labels


def test_the_margin_is_drawn_where_a_scenario_has_one_point_or_none(result):
    margin = result.margin.query("intensity == 1.4")
    first = ~margin.scenario.duplicated() & (margin.scenario != "I")
    (drawn,) = capacity_margin(margin.assign(hours_below=margin.hours_below * first), "stormy")
    assert "stormy" in drawn.caption


def test_more_grids_and_other_prices_extend_a_result(tmp_path):
    pp.to_json(line_net(), str(tmp_path / "line.json"))
    futures = {"presets": [], "scenarios": {"2050": {"generators": 1}}, "grids": 2}
    futures |= {"climates": [{"intensity": 1.5}], "growth": {"wind_farms": 1}}
    small = study(BRITTLE | {"grid.path": tmp_path / "line.json", "futures": futures})
    first = galegrid.futures(small, out=tmp_path / "out", jobs=1).by_grid
    more = small.with_settings({"futures.grids": 3, "futures.costs.new_km": 0})
    extended = galegrid.futures(more, out=tmp_path / "out", jobs=1)
    assert extended.by_grid.query("grid < 3").ens_mwh.tolist() == pytest.approx(first.ens_mwh)
    assert extended.grids.cost.tolist() == [0, 0, 0]
    pd.testing.assert_frame_equal(extended.futures, galegrid.futures(more, jobs=2).futures)


def test_an_unlimited_infeed_leaves_today_without_generation_shortfalls(tmp_path):
    net = line_net()
    net.ext_grid["max_p_mw"] = np.nan
    pp.to_json(net, str(tmp_path / "line.json"))
    futures = {"presets": ["I"], "grids": 2, "climates": [{"intensity": 1.5}]}
    settings = {"grid.path": tmp_path / "line.json", "futures": futures, "run.trials": 4}
    result = galegrid.futures(study(BRITTLE | settings), jobs=1)
    assert result.futures.shortfall_events.isna().tolist() == [True, False]
    assert "shortfall_events" not in set(result.comparisons.metric)
    assert result.futures.lol_events[0] > 0
    assert "(EENS) of scenario I is" in write_report(result).answer[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"storm.model": "synthetic"}, "needs years of storms"),
        ({"futures.scenarios.Today": {}}, 'the scenario name "Today" is taken'),
        ({"futures.presets": []}, "nothing to compare"),
        ({"run.trials": 1_000_000}, "past the limit"),
        ({"run.relative_error": 0.1}, "cannot run to run.relative_error"),
    ],
)
def test_a_study_that_cannot_be_compared_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        galegrid.futures(study(settings))


def test_the_section_survives_being_written_out():
    section = FuturesSection(scenarios={"mine": {"links": 2}})
    assert FuturesSection.model_validate(section.model_dump(exclude_none=True)) == section
