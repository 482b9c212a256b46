import numpy as np
import pytest
from scipy import stats

from galegrid.agents.repair_fitted import WeibullRepair
from galegrid.agents.repair_fitted_section import WeibullSection
from galegrid.records.fit.repair_time import fit_periods, fit_severity
from tests.records.builders import outages

TRUTH = WeibullSection(
    scale_hours=3, scale_hours_per_fault=0.008, shape=1.4, shape_per_fault=-4e-4, min_shape=0.9
)


def log_of(storm_sizes, calm=4000):
    rng, model = np.random.default_rng(3), WeibullRepair(TRUTH)
    intervals = [rng.uniform(0, 8760, calm)]
    intervals += [720 * n + rng.uniform(2, 10, size) for n, size in enumerate(storm_sizes)]
    hours = []
    for starts in intervals:
        scale, shape = model.scale_and_shape(model.peak_faults(starts))
        hours.append(scale * rng.weibull(shape, len(starts)))
    starts = np.concatenate(intervals)
    return outages(starts, starts + np.concatenate(hours))


def test_the_two_levels_recover_the_model_that_made_the_log():
    log = log_of([400, 500, 600, 800, 1000, 1200, 2000, 2500, 3000])
    periods = fit_periods(log, storm_faults=100)
    assert periods["kind"].value_counts().to_dict() == {"storm": 9, "calm": 4}
    assert periods["outages"].sum() == len(log)
    fit = fit_severity(periods)
    found, truth = fit.settings.model_dump(), TRUTH.model_dump()
    # The shape's slope rests on six small storms, and its standard error is about 8%.
    assert found.pop("shape_per_fault") == pytest.approx(truth.pop("shape_per_fault"), rel=0.25)
    assert found == pytest.approx(truth, rel=0.1)
    low, high = fit.intervals["scale_hours_per_fault"]
    assert low < fit.settings.scale_hours_per_fault < high


def test_one_period_gives_scipys_weibull_and_no_slope():
    hours = 5 * np.random.default_rng(1).weibull(1.3, 60)
    fit = fit_severity(fit_periods(outages(np.zeros(60), hours), 100)).settings
    shape, _, scale = stats.weibull_min.fit(hours, floc=0)
    assert (fit.scale_hours, fit.shape) == pytest.approx((scale, shape), rel=1e-4)
    assert fit.scale_hours_per_fault == fit.shape_per_fault == 0


def test_too_few_outages_give_no_model():
    assert fit_severity(fit_periods(log_of([], calm=30), 100)) is None


def test_a_slope_that_is_held_at_zero_still_has_an_interval():
    rng = np.random.default_rng(1)
    sizes, scales = (
        np.arange(200, 1000, 100),
        np.linspace(4.2, 3.8, 8) + 0.05 * (-1) ** np.arange(8),
    )
    starts = np.repeat(96.0 * np.arange(8), sizes)
    log = outages(starts, starts + np.repeat(scales, sizes) * rng.weibull(9, len(starts)))
    fit = fit_severity(fit_periods(log, 100))
    assert fit.settings.scale_hours_per_fault == 0 < fit.intervals["scale_hours_per_fault"][1]
