import numpy as np
import pytest

from galegrid.records.fit.cross_validation import CrossValidatedFit
from galegrid.records.fit.curves import OutageCountCurve
from galegrid.results.estimates import jackknife_se


def test_the_jackknife_of_a_mean_is_its_usual_error():
    values = np.random.default_rng(1).normal(size=9)
    left_out = (values.sum() - values) / 8
    assert jackknife_se(left_out) == pytest.approx(values.std(ddof=1) / 3)


def test_the_interval_from_a_few_scattered_storms_holds_the_truth_about_as_often_as_it_says():
    rng, held = np.random.default_rng(3), []
    for _ in range(200):
        gusts_ms = 17 + rng.exponential(3, 6)
        outages = rng.poisson(2 * np.exp(0.15 * gusts_ms) * rng.gamma(4, 1 / 4, 6))
        _, low, high = CrossValidatedFit.fit(OutageCountCurve.fit, gusts_ms, outages).band(
            np.array(24.0)
        )
        held.append(low < 2 * np.exp(0.15 * 24) < high)
    assert 0.9 < np.mean(held) < 0.99
