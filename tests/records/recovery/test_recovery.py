import tomllib

import numpy as np
import pandas as pd
import pytest

from galegrid.agents.section import RepairSection
from galegrid.inputs.errors import InputError
from galegrid.records.recovery.recovery import fit_recovery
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
    assert list(terms.index) == ["intercept", "place[city]", "place[None]", "crew[2]", "crew[3]"]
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
    bands = ["1-6 h", "b=6-12", "2-3 days"]
    with pytest.raises(InputError, match="`unit` is for `duration`"):
        fit_recovery(path, bands=bands, unit="days")
    result = fit_recovery(path, bands=bands, baseline="exponential")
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
        ({"bands": "crew"}, "exactly one of `duration`"),
    ],
)
def test_what_cannot_be_fitted_gets_a_clear_message(reports, options, message):
    with pytest.raises(InputError, match=message):
        fit_recovery(reports, duration="duration", **options)


def test_the_report_escapes_the_names_of_levels(reports, tmp_path, capsys):
    options = ("--duration", "duration", "--group", "firm", "--covariates", "place,crew")
    status, said = command(capsys, "recovery", reports, *options, "--out", tmp_path)
    assert status == 0
    assert "The 20 groups of firm do not clearly differ" in said
    assert "&lt;b&gt;wood" in (page := (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "<b>wood" not in page


def test_the_base_level_is_the_first_whatever_its_case_or_digits(tmp_path):
    rows = ("2,Zone 10", "4,zone 2", "6,Zone 10", "9,zone 2", "15,Zone 10")
    path = csv(tmp_path / "times.csv", "hours,place", *rows)
    found = fit_recovery(path, duration="hours", covariates="place")
    assert found.summary["base_levels"] == {"place": "zone 2"}


def test_a_level_is_one_level_however_it_is_spelt(tmp_path):
    rows = ("2,City", "4,city.", "6,CITY", "9,Wood", "15,wood")
    path = csv(tmp_path / "times.csv", "hours,place", *rows)
    found = fit_recovery(path, duration="hours", covariates="place", baseline="exponential")
    assert found.coefficients["time_ratio"].tolist() == pytest.approx([4, 3])


@pytest.mark.parametrize(
    ("band", "hours"),
    [("1h-2days", 24.5), ("30min-1h", 0.75), ("out_6_to_12", 9), ("out_6_12_h", 9), ("1to2d", 36)],
)
def test_each_end_of_a_band_may_have_its_own_unit(tmp_path, band, hours):
    path = csv(tmp_path / "bands.csv", f"name,{band}", "a,1", "b,2", "c,3")
    found = fit_recovery(path, bands=[band], baseline="exponential")
    assert found.coefficients["time_ratio"][0] == pytest.approx(hours)


def test_the_smallest_p_value_among_many_noise_covariates_is_not_called_a_link(tmp_path, capsys):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(400, 30))).add_prefix("x")
    table.assign(hours=rng.weibull(2, 400)).to_csv(tmp_path / "noise.csv", index=False)
    options = ("--duration", "hours", "--covariates", ",".join(table), "--out", tmp_path / "out")
    _, said = command(capsys, "recovery", tmp_path / "noise.csv", *options)
    assert pd.read_csv(tmp_path / "out" / "coefficients.csv")["p_value"][1:].min() < 0.05
    assert "No covariate is clearly linked" in said


def test_the_observed_times_allow_for_censoring(tmp_path):
    rows = ("1,1", "2,0", "3,0", "4,1", "5,1", "6,0")
    result = fit_recovery(
        csv(tmp_path / "t.csv", "hours,back", *rows), duration="hours", event="back"
    )
    # Still out: 5/6 after 1 h, 5/9 after 4 h, and 5/18 from 5 h on.
    assert result.summary["observed"] == {"median": 5, "p90": None}


@pytest.mark.parametrize(
    ("options", "caution"),
    [
        ({"event": "censored"}, "suggests the opposite"),
        ({"group": "firm"}, "only 3 groups"),
        ({"baseline": "exponential"}, "does not suit these times"),
    ],
)
def test_a_fit_that_may_mislead_gets_a_caution(tmp_path, options, caution):
    table = pd.DataFrame({"hours": np.random.default_rng(1).weibull(4, 300), "censored": 1})
    table.assign(firm=np.arange(300) % 3).to_csv(tmp_path / "t.csv", index=False)
    (said,) = fit_recovery(tmp_path / "t.csv", duration="hours", **options).summary["cautions"]
    assert caution in said
