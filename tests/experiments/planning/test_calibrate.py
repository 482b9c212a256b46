import tomllib
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from galegrid import InputError, run
from galegrid.experiments.planning.calibrate import calibrate
from galegrid.experiments.planning.compare import compare, regional_fit
from galegrid.experiments.planning.recorded_curve import read_reference
from galegrid.report.write import write_report
from tests.twin.builders import Uniform


def write_record(folder, text):
    path = folder / "record.csv"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def study(example, unlimited_crews):
    return example.with_settings({"crews": unlimited_crews, "storm.peak_ms": 24, "run.trials": 30})


def with_known_record(study, folder, **curve):
    """Return the study with a record: the mean curve of other trials under a known fragility."""
    truth = study.with_settings({"fragility.line": {"preset": "jasiunas", **curve}, "run.seed": 99})
    table = run(truth, jobs=1).region_hours[["hour", "region", "lost_mw"]]
    return study.with_settings(
        {"planning.reference": write_record(folder, table.to_csv(index=False))}
    )


@pytest.mark.parametrize("median_ms", [34.0, 43.0])
def test_calibration_recovers_a_known_median(study, tmp_path, median_ms):
    result = calibrate(with_known_record(study, tmp_path, median_ms=median_ms), jobs=1)
    found, fit = result.summary["median_ms"], result.summary["fit"]
    assert found["mean"] == pytest.approx(median_ms, rel=0.02)
    assert found["low"] < median_ms < found["high"]
    assert fit["national_fit"]["mean"] > 0.93 > result.summary["stated_fit"]["national_fit"]["mean"]
    assert fit["regional_fit"]["mean"] > 0.93
    fragment = tomllib.loads(result.file("fragility.toml").read_text(encoding="utf-8"))
    curve = study.with_settings(fragment).fragility.line
    assert (curve.median_ms, curve.each) == (found["mean"], "km")
    assert "median" in write_report(result).answer[0]


def test_calibration_recovers_a_known_beta(study, tmp_path):
    known = with_known_record(study, tmp_path, median_ms=30.0, beta=0.12)
    search = {
        "planning.betas": [0.05, 0.12, 0.25],
        "fragility.line.median_ms": 32,
        "run.trials": 10,
    }
    summary = calibrate(known.with_settings(search), jobs=1).summary
    assert summary["beta"] == 0.12
    assert summary["median_ms"]["mean"] == pytest.approx(30, rel=0.02)


def test_the_studys_own_beta_is_kept_if_it_fits_within_the_error_of_the_best(study, tmp_path):
    search = {"planning.betas": [0.24, 0.25, 0.26], "run.trials": 4}
    summary = calibrate(with_known_record(study, tmp_path).with_settings(search), jobs=1).summary
    assert max(summary["betas"], key=lambda one: one["joint_fit"]["mean"])["beta"] != 0.25
    assert summary["beta"] == 0.25


def test_the_fit_is_the_papers_formula(fork, tmp_path):
    # From hour 1 to 9 the model has 400 + 360 customer-hours, and the record 200 + 400.
    path = write_record(tmp_path, "hour,customers out\n1,50\n5,100\n")
    result = compare(fork.with_settings({"planning.reference": path}), jobs=1)
    fit = result.summary["fit"]
    assert fit["national_fit"]["mean"] == pytest.approx((200 + 360) / (760 * 600) ** 0.5)
    assert fit["size_ratio"]["mean"] == pytest.approx(760 / 600)
    assert "national fit of 0.829" in write_report(result).answer[0]
    assert regional_fit(np.array([30, 10]), np.array([1, 1])) == 0.75


def test_trials_are_not_cut_short_inside_the_record(fork, tmp_path):
    path = write_record(tmp_path, "hour,customers out\n1,50\n5,100\n")
    result = compare(fork.with_settings({"planning.reference": path, "run.hours": 3}), jobs=1)
    assert result.summary["fit"]["size_ratio"]["mean"] == pytest.approx(760 / 600)
    assert any("run.hours is ignored" in words for words in write_report(result).cautions)


def test_a_model_twice_too_large_gets_a_caution_despite_a_fair_fit(fork, tmp_path):
    path = write_record(tmp_path, "hour,customers out\n1,50\n5,45\n")
    result = compare(fork.with_settings({"planning.reference": path, "run.trials": 20}), jobs=1)
    assert result.summary["fit"]["national_fit"]["mean"] == pytest.approx(0.5**0.5)
    page = write_report(result)
    assert "2 times the record's" in page.answer[0]
    assert "overstates" in page.cautions[0]


@dataclass(frozen=True)
class CalmOrWindy:
    members: int = 2

    def at(self, lon, lat, member):
        return Uniform((20 * member,) * 6).at(lon, lat, 0)


def test_differences_between_ensemble_members_add_nothing_to_the_error_of_a_fit(fork, tmp_path):
    # Nothing is random, and every two trials hold both members, so the mean has no error.
    path = write_record(tmp_path, "hour,customers out\n1,50\n5,100\n")
    settings = {"planning.reference": path, "run.trials": 40, "crews.stop_above_ms": 15}
    result = compare(fork.using(storm=CalmOrWindy()).with_settings(settings), jobs=1)
    assert result.trials.size_ratio.nunique() == 2
    assert result.summary["fit"]["national_fit"]["se"] < 1e-9


def test_a_record_that_no_curve_can_reach_is_refused(fork, tmp_path):
    path = write_record(tmp_path, "hour,lost_mw\n1,0.1\n2,0.1\n")
    settings = {"planning.reference": path, "fragility.line.form": "lognormal", "run.trials": 1}
    with pytest.raises(InputError, match="as small as the record"):
        calibrate(fork.with_settings(settings), jobs=1)


def test_dates_units_and_regions_are_read_as_meant(tmp_path):
    rows = [
        f"2011-12-26T{hour}:00+02:00;{region};{kw}"
        for hour, region, kw in [
            (14, "west", 500),
            (12, "West", 2000),
            (12, "Ås", 0),
            (14, "Ås", 7),
        ]
    ]
    path = write_record(tmp_path, "\n".join(["Time;Region;Lost load (kW)", *rows]))
    reference = read_reference(path, ["East", "West", "Ås"], datetime(2011, 12, 26, 6))
    assert (list(reference.hours), list(reference.columns)) == ([4, 6, 8], [1, 2])
    assert reference.areas == pytest.approx(np.array([[4, 0], [1, 0.014]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,lost_mw\n0,1\n1,-2", "row 3.*negative"),
        ("hour,lost_mw\n0,1\n0,2", "row 3.*twice"),
        ("hour,lost_mw\n0,1\n1,", "row 3.*no value"),
        ("hour,lost_mw\n0,0\n1,0", "no outage"),
        ("hour,faults\n0,1\n1,2", "customers_out"),
        ("time,lost_mw\n2011-12-26 01:00,1\n2011-12-26 02:00,2", "the storm has none"),
        ("hour,region,lost_mw\n0,Wset,1\n1,Wset,1", 'closest: "West"'),
        ("hour,region,lost_mw\n0,West,1\n1,West,1\n0,East,1", "East lacks"),
    ],
)
def test_a_bad_record_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"record.csv.*{message}"):
        read_reference(write_record(tmp_path, text), ["East", "West"], None)


def test_a_second_storm_adds_faults_and_meets_the_firsts_backlog(example):
    later = [{"hour": 14, "model": "synthetic", "peak_ms": 22}]
    few = example.with_settings({"crews.count": 2, "crews.aid": [], "run.trials": 10})
    one, two, apart = (
        run(few.with_settings({"later_storms": storms}), jobs=1)
        for storms in ([], later, [{**later[0], "hour": 2000}])
    )
    early = [result.faults.query("hour < 14").hour.tolist() for result in (one, two)]
    assert early[0] == early[1]
    faults = pd.DataFrame({n: r.trials.faults for n, r in enumerate((one, two, apart))})
    assert (faults[1] > faults[0]).all()
    assert faults[2].mean() == pytest.approx(2 * faults[0].mean(), rel=0.2)

    def wait_hours(result):
        return (result.faults.start_hour - result.faults.hour).mean()

    assert wait_hours(two) > 1.3 * wait_hours(apart)
