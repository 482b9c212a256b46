import numpy as np
import pytest

from galegrid.records.fit.cross_validation import CrossValidatedFit
from galegrid.records.fit.curves import OutageCountCurve
from galegrid.results.estimates import jackknife_se


def test_the_jackknife_of_a_mean_is_its_usual_error():
    values = np.random.default_rng(1).normal(size=9)
    left_out = (values.sum() - values) / 8
    assert jackknife_se(left_out) == pytest.approx(values.std(ddof=1) / 3)


def test_the_95_percent_interval_has_about_that_coverage_with_few_storms():
    rng, held = np.random.default_rng(3), []
    for _ in range(200):
        gusts_ms = 17 + rng.exponential(3, 6)
        outages = rng.poisson(2 * np.exp(0.15 * gusts_ms) * rng.gamma(4, 1 / 4, 6))
        fit = CrossValidatedFit.fit(OutageCountCurve.fit, gusts_ms, outages)
        _, low, high = fit.confidence_band(np.array(24.0))
        held.append(low < 2 * np.exp(0.15 * 24) < high)
    assert 0.9 < np.mean(held) < 0.99
