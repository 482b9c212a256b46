import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from galegrid.twin.fragility import build_fragility
from galegrid.twin.fragility_section import FragilitySection, LineSection, TowerSection


def chances(section, *gusts_ms):
    return build_fragility(section.resolved()).curve.probability(np.array(gusts_ms, float)).tolist()


def test_the_panteli_line_is_one_percent_in_calm_and_then_straight():
    found = chances(LineSection(preset="panteli"), 0, 30, 45, 60, 90)
    assert found == pytest.approx([0.01, 0.01, 0.505, 1, 1])


def test_the_tower_is_lognormal_between_its_limits():
    inside = stats.lognorm(0.2, scale=82).cdf([45, 82])
    assert chances(TowerSection(), 0, 44.9, 45, 82, 150) == pytest.approx([0, 0, *inside, 1])


def test_the_jasiunas_curve_has_mean_40_and_deviation_10():
    gusts_ms = np.arange(0.05, 300, 0.1)
    survival = 1 - np.array(chances(LineSection(preset="jasiunas"), *gusts_ms))
    mean_ms = 0.1 * survival.sum()
    deviation_ms = (0.2 * (gusts_ms * survival).sum() - mean_ms**2) ** 0.5
    assert (mean_ms, deviation_ms) == pytest.approx((40, 10), abs=0.01)


def test_power_and_table_forms():
    power = LineSection(form="power", critical_ms=20, collapse_ms=60, exponent=2)
    table = LineSection(form="table", gust_ms=[10, 20, 40], probability=[0, 0.1, 0.5])
    assert chances(power, 10, 40, 70) == pytest.approx([0, 0.25, 1])
    assert chances(table, 5, 30, 90) == pytest.approx([0, 0.3, 0.5])


def test_a_stated_curve_does_not_inherit_the_presets_limits_but_an_adjusted_one_does():
    assert chances(TowerSection(form="lognormal", median_ms=40, beta=0.2), 40) == [0.5]
    assert chances(TowerSection(median_ms=60), 44, 60) == [0, 0.5]


def test_a_grid_on_poles_gets_the_curve_for_each_km_unless_a_form_is_given():
    assert FragilitySection().resolved(all_on_poles=True).line.each == "km"
    stated = FragilitySection(line=LineSection(form="lognormal", median_ms=30, beta=0.1))
    assert stated.resolved(all_on_poles=True).line.each == "circuit"


@pytest.mark.parametrize(
    ("section", "settings", "message"),
    [
        (LineSection, {"form": "linear"}, "needs collapse_ms, critical_ms"),
        (LineSection, {"exponent": 2}, "no use for exponent"),
        (LineSection, {"form": "table", "gust_ms": [2, 1], "probability": [0, 1]}, "must rise"),
        (LineSection, {"form": "table", "gust_ms": [1, 2], "probability": [0]}, "one length"),
        (TowerSection, {"median_ms": 40}, "must rise in that order"),
    ],
)
def test_a_curve_that_makes_no_sense_is_refused(section, settings, message):
    with pytest.raises(ValidationError, match=message):
        section(**settings)
