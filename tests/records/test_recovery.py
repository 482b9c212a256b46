import tomllib

import numpy as np
import pandas as pd
import pytest

from galegrid.agents.section import RepairSection
from galegrid.inputs.errors import InputError
from galegrid.records.recovery import fit_recovery
from tests.records.builders import command, csv

KIDNEY = {"duration": "time", "event": "status", "group": "id", "covariates": ["sex", "age"]}


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    rng = np.random.default_rng(5)
    place = rng.choice(["city", "None", "<b>wood</b>"], 300)
    crew = rng.integers(1, 4, 300)
    minutes = 120 * np.where(place == "city", 1, 3) * rng.weibull(2, 300)
    table = pd.DataFrame({"Duration (min)": minutes, "place": place, "crew": crew, "same": 1})
    table = table.assign(town=place == "city", firm=np.arange(300) % 20, ended=place != "None")
    path = tmp_path_factory.mktemp("recovery") / "reports.csv"
    table.to_csv(path, index=False)
    return path


def test_the_kidney_data_gives_the_published_figures(real_data):
    path = real_data / "outages" / "kidney.csv"
    result = fit_recovery(path, baseline="exponential", **KIDNEY)
    found = [result.summary["log_likelihood"], result.summary["theta"]]
    found += result.coefficients["log_hazard_ratio"][1:].tolist()
    assert found == pytest.approx([-333.248, 0.301, -1.485, 0.005], abs=5e-4)
    weibull = fit_recovery(path, **KIDNEY).summary
    assert (round(weibull["aic"]), round(weibull["bic"])) == (674, 686)


def test_the_us_workbook_is_fitted_as_it_stands_and_as_lifelines_fits_it(real_data):
    lifelines = pytest.importorskip("lifelines")
    path = real_data / "outages" / "us-major-outages.xlsx"
    result = fit_recovery(path, duration="OUTAGE.DURATION", covariates=["CAUSE.CATEGORY"])
    assert result.summary["rows"]["set_aside"] == {
        "no duration": 58,
        "duration of zero or less": 78,
    }
    assert result.summary["unit"] == "min"
    table = pd.read_excel(path, skiprows=[0, 1, 2, 3, 4, 6], usecols="O,R", names=["cause", "t"])
    table = pd.get_dummies(table[table["t"] > 0], drop_first=True)
    oracle = lifelines.WeibullAFTFitter().fit(table, "t")
    assert result.summary["log_likelihood"] == pytest.approx(oracle.log_likelihood_, abs=1e-3)
    expected = oracle.params_["lambda_"][["Intercept", *table.columns[1:]]]
    assert result.coefficients["estimate"].to_numpy() == pytest.approx(expected, abs=2e-3)


def test_categories_give_time_ratios_curves_and_a_fragment_in_hours(reports):
    result = fit_recovery(reports, duration="duration", covariates="place", categorical="crew")
    terms = result.coefficients.set_index("term")
    assert list(terms.index) == ["intercept", "place[None]", "place[city]", "crew[2]", "crew[3]"]
    assert terms["time_ratio_low"]["place[city]"] < 1 / 3 < terms["time_ratio_high"]["place[city]"]

    curves = dict(list(result.recoverability.groupby("value")))
    city = curves["city"]
    assert city["recovered"].values == pytest.approx(
        -np.expm1(-((city["time"] / 120) ** 2)), abs=0.05
    )
    assert curves["observed"]["recovered"].values == pytest.approx(
        curves["fitted"]["recovered"], abs=0.05
    )

    fragment = tomllib.loads(result.file("fragment.toml").read_text(encoding="utf-8"))
    fragment["repair"]["aft"]["covariates"] = {"place": "city"}
    assert np.exp(RepairSection(**fragment["repair"]).aft.log_scale()) == pytest.approx(2, rel=0.15)


def test_bands_give_the_customer_weighted_midpoint(tmp_path):
    rows = ("10,0,", "1,1,0", "0,3,1", "0,0,2", "0,0,0")
    path = csv(tmp_path / "bands.csv", "1-6 h,b,2-3 days", *rows)
    result = fit_recovery(path, bands=["1-6 h", "b=6-12", "2-3 days"], baseline="exponential")
    mean_hours = np.mean([3.5, (3.5 + 9) / 2, (3 * 9 + 60) / 4, 60])
    assert result.coefficients["time_ratio"][0] == pytest.approx(mean_hours)
    assert result.summary["rows"]["set_aside"] == {"no customers in any band": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "place,crew,town"}, "cannot separate place from town, since"),
        ({"covariates": "same"}, "cannot separate its effect from the intercept"),
        ({"covariates": "place", "event": "ended"}, 'no row with place "None" ever recovers'),
        ({"categorical": "duration"}, "too few to fit"),
        ({"covariates": "plaice"}, 'closest: "place"'),
        ({"event": "crew"}, "not an event flag"),
        ({"group": "same"}, "only one group"),
        ({"unit": "h"}, "is in min"),
        ({"bands": "crew"}, "either --duration"),
    ],
)
def test_what_cannot_be_fitted_gets_a_clear_message(reports, options, message):
    with pytest.raises(InputError, match=message):
        fit_recovery(reports, duration="duration", **options)


def test_the_command_reports_with_names_as_text(reports, tmp_path, capsys):
    options = ("--duration", "duration", "--group", "firm", "--covariates", "place,crew")
    status, said = command(capsys, "recovery", reports, *options, "--out", tmp_path)
    assert status == 0
    assert "The 20 groups of firm do not clearly differ" in said
    assert "&lt;b&gt;wood" in (page := (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "<b>wood" not in page


def test_a_level_is_one_level_however_it_is_spelt(tmp_path):
    rows = ("2,City", "4,city.", "6,CITY", "9,Wood", "15,wood")
    path = csv(tmp_path / "times.csv", "hours,place", *rows)
    found = fit_recovery(path, duration="hours", covariates="place", baseline="exponential")
    assert found.coefficients["time_ratio"].tolist() == pytest.approx([4, 3])
