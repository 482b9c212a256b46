"""Intervals, against a loss whose distribution is known: −ln(chance), which is exponential."""

import math

import numpy as np
import pytest

from galegrid.experiments.futures.sample import Sample
from galegrid.storms.climate.sampling import BANDS

WEIGHTED = BANDS["weighted"]


def drawn(random, years, grids=1):
    band = np.arange(years * grids) % len(WEIGHTED)
    edges = np.array(WEIGHTED.edges)
    return Sample(WEIGHTED, band, grids), -np.log(random.uniform(edges[band + 1], edges[band]))


def covers(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])


def test_the_interval_of_a_mean_holds_the_truth_95_times_in_100():
    random = np.random.default_rng(1)
    estimates = [sample.mean(loss) for sample, loss in (drawn(random, 100) for _ in range(600))]
    assert covers(estimates, 1.0) == pytest.approx(0.95, abs=0.027)


def test_the_interval_over_grids_holds_the_spread_between_them():
    random, estimates = np.random.default_rng(1), []
    for _ in range(600):
        sample, loss = drawn(random, 100, grids=8)
        estimates.append(sample.mean(loss * np.repeat(random.uniform(0, 2, size=8), 100)))
    assert covers(estimates, 1.0) == pytest.approx(0.95, abs=0.027)


@pytest.mark.parametrize("years", [10, 1000])
def test_return_levels_match_the_quantiles(years):
    random = np.random.default_rng(1)
    levels = [s.return_level(loss, years) for s, loss in (drawn(random, 500) for _ in range(200))]
    assert np.mean([level.mean for level in levels]) == pytest.approx(math.log(years), rel=0.01)
    assert covers(levels, math.log(years)) > 0.9


def test_a_return_period_beyond_the_years_simulated_is_unknown():
    sample = Sample(BANDS["plain"], np.zeros(50, dtype=int))
    assert math.isnan(sample.return_level(np.arange(50.0), 100).mean)


def test_no_loss_gives_a_bound_and_no_error():
    plain = Sample(BANDS["plain"], np.zeros(1000, dtype=int)).mean(np.zeros(1000), unseen=10)
    assert plain.high == pytest.approx(10 * (1 - 0.025 ** (1 / 1000)), rel=0.01)
    assert math.isnan(plain.se)
    # The commonest band has 60% of the chance, and a tenth of the years.
    weighted = drawn(np.random.default_rng(1), 1000)[0].mean(np.zeros(1000))
    assert weighted.high == pytest.approx(0.6 * (1 - 0.025 ** (1 / 100)), rel=0.02)
