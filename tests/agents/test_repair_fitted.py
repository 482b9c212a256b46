import math
import tomllib

import numpy as np
import pytest
import tomli_w
from pydantic import ValidationError
from scipy import stats

from galegrid.agents.fault import Fault
from galegrid.agents.repair import Conditions
from galegrid.agents.repair_fitted import AftRepair, WeibullRepair
from galegrid.agents.repair_fitted_section import AftSection, WeibullSection
from galegrid.draws import Draws, subkey


def repair_hours(model, fault_hours, trial=0):
    conditions = Conditions(Draws(1, trial), 30.0, fault_hours)
    faults = (Fault(subkey(7, n), hour, 0, 0) for n, hour in enumerate(fault_hours))
    return np.array([model.hours(fault, conditions) for fault in faults])


def test_the_peak_is_the_one_that_the_drawn_repairs_produce():
    starts = np.sort(np.random.default_rng(1).normal(30, 6, 5000))
    model = WeibullRepair(WeibullSection())
    hours = repair_hours(model, starts)
    counted = max(((starts <= t) & (starts + hours > t)).sum() for t in range(60))
    assert model.peak_faults(starts) == pytest.approx(counted, rel=0.02)
    expected = stats.weibull_min(0.7, scale=3 + 0.01 * counted)
    assert stats.kstest(hours, expected.cdf).pvalue > 0.01


def test_steady_faults_reach_the_peak_of_littles_law():
    # Ten faults an hour, each open for 2 + 0.05 P hours: P = 10 (2 + 0.05 P) = 40.
    settings = WeibullSection(scale_hours=2, scale_hours_per_fault=0.05, shape_per_fault=0)
    assert WeibullRepair(settings).peak_faults(np.arange(0, 500, 0.1)) == pytest.approx(
        40, rel=0.01
    )


def test_a_scripted_fault_in_a_calm_takes_the_calm_scale():
    model = WeibullRepair(WeibullSection())
    assert model.scale_and_shape(model.peak_faults(np.array([]))) == (3, 1)


def test_frailty_gives_rods_unconditional_recoverability():
    settings = AftSection(
        theta=0.8, shape=2, effects={"x": 0.5}, covariates={"x": 2}, shared_by="fault"
    )
    hours = repair_hours(AftRepair(settings), np.zeros(4000))

    def recovered(t):
        return 1 - (1 + 0.8 * (t / math.exp(2.3 + 1)) ** 2) ** (-1 / 0.8)

    assert stats.kstest(hours, recovered).pvalue > 0.01


def test_a_storm_shares_one_frailty():
    frail, plain = AftRepair(AftSection(theta=0.5)), AftRepair(AftSection())
    first, second = (
        repair_hours(frail, np.zeros(9), trial) / repair_hours(plain, np.zeros(9), trial)
        for trial in (0, 1)
    )
    assert first == pytest.approx(first[0])
    assert second[0] != pytest.approx(first[0])


def test_the_preset_adds_up_table_3_and_survives_a_study_file():
    covariates = {"county": "Hordaland", "natural_condition": 2, "tree_fall_percent": 50}
    settings = AftSection(preset="rod-2020", covariates=covariates)
    assert settings.log_scale() == pytest.approx(4.675124 - 2.861533 - 1.497308 + 50 * 0.0023817)
    text = tomli_w.dumps(settings.model_dump(exclude_none=True))
    assert AftSection.model_validate(tomllib.loads(text)) == settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shape": 2}, "the preset sets shape"),
        ({"covariates": {"conty": "Troms"}}, 'closest: "county"'),
        ({"covariates": {"county": "Oslo"}}, 'no level "Oslo"'),
        ({"covariates": {"tree_fall_percent": "many"}}, "takes a number"),
        ({"covariates": {"tree_fall_percent": 1e6}}, "over a year"),
    ],
)
def test_nonsense_is_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        AftSection(preset="rod-2020", **settings)
