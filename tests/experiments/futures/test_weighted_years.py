"""Intervals, against a loss whose distribution is known: −ln(chance), which is exponential."""

import math

import numpy as np
import pytest
from scipy import stats

from galegrid.experiments.futures.comparisons import compare
from galegrid.experiments.futures.weighted_years import WeightedYears
from galegrid.storms.climate.sampling import STRATA

WEIGHTED = STRATA["weighted"]


def draw_years(random, years, grids=1):
    stratum = np.arange(years * grids) % len(WEIGHTED)
    edges = np.array(WEIGHTED.edges)
    loss = -np.log(random.uniform(edges[stratum + 1], edges[stratum]))
    return WeightedYears(WEIGHTED, stratum, grids), loss


def coverage(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])


def test_the_interval_of_a_mean_holds_the_truth_95_times_in_100():
    random = np.random.default_rng(1)
    estimates = [
        sample.mean(loss) for sample, loss in (draw_years(random, 100) for _ in range(600))
    ]
    assert 0.93 < coverage(estimates, 1.0) < 0.995


def test_the_interval_over_grids_holds_the_spread_between_them():
    random, estimates = np.random.default_rng(1), []
    for _ in range(600):
        sample, loss = draw_years(random, 100, grids=8)
        estimates.append(sample.mean(loss * np.repeat(random.uniform(0, 2, size=8), 100)))
    assert 0.93 < coverage(estimates, 1.0) < 0.995


@pytest.mark.parametrize("years", [10, 1000])
def test_return_levels_match_the_quantiles(years):
    random = np.random.default_rng(1)
    levels = [
        s.return_level(loss, years) for s, loss in (draw_years(random, 500) for _ in range(200))
    ]
    assert np.mean([level.mean for level in levels]) == pytest.approx(math.log(years), rel=0.01)
    assert coverage(levels, math.log(years)) > 0.9


@pytest.mark.parametrize(("years", "grids"), [(200, 1), (20, 10)])
def test_the_interval_of_a_rare_loss_allows_for_mild_years_that_were_not_seen(years, grids):
    """A loss has the chance (r / chance)², up to 1, so its yearly chance is 2r − r²."""
    random, rare, estimates = np.random.default_rng(1), 0.002, []
    for _ in range(600):
        sample, severity = draw_years(random, years, grids)
        lost = random.random(len(severity)) < (rare * np.exp(severity)) ** 2
        estimates.append(sample.mean(lost.astype(float)))
    assert coverage(estimates, 2 * rare - rare**2) > 0.93


def test_intervals_have_width_even_if_no_stratum_has_any_variance():
    sample, severity = draw_years(np.random.default_rng(1), 20)
    split = sample.chance(sample.stratum >= 2)
    assert split.mean == pytest.approx(0.16)
    assert split.low < 0.1 < 0.4 < split.high
    level = sample.return_level(severity, 6)
    assert level.low < level.mean < level.high


def test_a_loss_in_every_plain_year_has_the_exact_lower_bound():
    always = WeightedYears(STRATA["plain"], np.zeros(100, dtype=int)).chance(
        np.ones(100, dtype=bool)
    )
    assert (always.low, always.mean) == pytest.approx((0.025 ** (1 / 100), 1), abs=0.001)


def test_grids_that_agree_by_chance_are_no_surer_than_their_years():
    sample, loss = (
        WeightedYears(STRATA["plain"], np.zeros(20, dtype=int), 2),
        np.tile(np.arange(10.0), 2),
    )
    assert sample.mean(loss).se == pytest.approx(stats.sem(loss))
    assert compare(sample, loss, np.full(20, 4.0))["difference"].low < 0


def test_a_ratio_that_rests_on_one_year_has_no_interval():
    sample, loss = WeightedYears(STRATA["plain"], np.zeros(100, dtype=int), 10), np.eye(100)[7]
    ratio = compare(sample, 3 * loss, loss)["ratio"]
    assert ratio.mean == pytest.approx(3)
    assert math.isnan(ratio.low)


def test_a_return_period_beyond_the_years_simulated_is_unknown():
    sample = WeightedYears(STRATA["plain"], np.zeros(50, dtype=int))
    assert math.isnan(sample.return_level(np.arange(50.0), 100).mean)


def test_no_loss_gives_a_bound_and_no_error():
    plain = WeightedYears(STRATA["plain"], np.zeros(1000, dtype=int)).mean(
        np.zeros(1000), unseen=10
    )
    assert plain.high == pytest.approx(10 * (1 - 0.025 ** (1 / 1000)), rel=0.01)
    assert math.isnan(plain.se)
    # The commonest stratum has 60% of the chance, and a tenth of the years.
    weighted = draw_years(np.random.default_rng(1), 1000)[0].mean(np.zeros(1000))
    assert weighted.high == pytest.approx(0.6 * (1 - 0.025 ** (1 / 100)), rel=0.02)
