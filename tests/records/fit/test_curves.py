from dataclasses import astuple

import numpy as np
import pytest

from galegrid.records.fit.cross_validation import CrossValidatedFit
from galegrid.records.fit.curves import OutageCountCurve, RestorationTimeCurve
from galegrid.records.log.clock import mean_open

WANG_FRAGILITY = OutageCountCurve(2.9214, 0.1058)
WANG_RESTORATION = RestorationTimeCurve(232.60, 217.17, 0.001, 15.22, 0.041)


def test_wangs_curves_give_the_published_figures_at_35_ms():
    outages = WANG_FRAGILITY(35.0)
    assert (outages, WANG_RESTORATION(outages)) == pytest.approx((118.5, 39.6), abs=0.05)


def test_fragility_agrees_with_a_poisson_glm():
    api = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(2)
    gusts = rng.uniform(5, 35, 40)
    outages = rng.poisson(WANG_FRAGILITY(gusts) / 20)
    oracle = api.GLM(outages, api.add_constant(gusts), family=api.families.Poisson()).fit()
    curve = OutageCountCurve.fit(gusts, outages)
    assert (np.log(curve.a), curve.b) == pytest.approx(oracle.params, rel=1e-6)


def test_a_lone_busy_event_gives_a_finite_curve():
    gusts = np.array([20.0, 21, 22, 23])
    assert OutageCountCurve.fit(gusts, np.array([0, 0, 0, 9]))(gusts) == pytest.approx(
        [0, 0, 0, 9], abs=0.01
    )


def test_restoration_recovers_wangs_coefficients():
    outages = np.geomspace(1, 2000, 80).round()
    curve = RestorationTimeCurve.fit(outages, WANG_RESTORATION(outages))
    assert astuple(curve) == pytest.approx(astuple(WANG_RESTORATION), rel=0.03)


def test_left_out_events_are_really_left_out():
    # The mean of the other n − 1 values misses each by n / (n − 1) times its deviation.
    values = np.array([1.0, 2, 4, 9])
    found = CrossValidatedFit.fit(
        lambda _, y: lambda x: np.full(len(x), y.mean()), values, values
    ).scores
    assert astuple(found) == pytest.approx((0, 1 - (4 / 3) ** 2, 2.5 * 4 / 3))


def test_an_outage_counts_by_the_share_of_each_step_that_it_covers():
    starts, ends = np.array([0.5, 1.25, -3]), np.array([2, 1.5, 9])
    assert mean_open(starts, ends, 3, np.array([1, 4, 10])) == pytest.approx([10.5, 12, 10])
