import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from galegrid.records.weibull_aft import NoMaximumError, SurvivalData, fit_aft, theta_p_value


def simulated(groups, size, theta, seed=1):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), size)
    design = np.column_stack([rng.normal(2000, 5, len(group)), rng.random(len(group)) < 0.4])
    frailty = rng.gamma(1 / theta, theta, groups)[group] if theta else 1
    scale = np.exp(-98 + design @ [0.05, -0.7])
    times = scale * (rng.exponential(size=len(group)) / frailty) ** (1 / 1.6)
    watched = rng.exponential(25, len(group))
    return SurvivalData(
        np.minimum(times, watched), times <= watched, design, group if theta else None
    )


def test_without_frailty_the_fit_agrees_with_lifelines():
    lifelines = pytest.importorskip("lifelines")
    sample = simulated(300, 1, theta=0)
    sample.design[:, 0] -= 2000
    table = pd.DataFrame(sample.design, columns=["x", "y"])
    oracle = lifelines.WeibullAFTFitter().fit(
        table.assign(t=sample.durations, e=sample.recovered), "t", "e"
    )
    fit, terms = fit_aft(sample), ["Intercept", "x", "y"]
    assert fit.log_likelihood == pytest.approx(oracle.log_likelihood_, abs=1e-5)
    assert fit.coefficients == pytest.approx(oracle.params_["lambda_"][terms], abs=1e-4)
    assert fit.standard_errors == pytest.approx(oracle.standard_errors_["lambda_"][terms], rel=1e-3)
    assert fit.log_shape_se == pytest.approx(oracle.standard_errors_["rho_"].item(), rel=1e-3)


def test_known_parameters_are_recovered_within_three_errors():
    fit = fit_aft(simulated(200, 8, theta=0.6))
    assert (np.abs(fit.coefficients - [-98, 0.05, -0.7]) < 3 * fit.standard_errors).all()
    assert abs(np.log(fit.shape / 1.6)) < 3 * fit.log_shape_se < 0.1
    assert abs(np.log(fit.theta / 0.6)) < 3 * fit.log_theta_se < 0.6


def test_the_likelihood_is_the_integral_over_the_frailty():
    sample = simulated(12, 4, theta=1)
    fit = fit_aft(sample)
    scale = np.exp(fit.coefficients[0] + sample.design @ fit.coefficients[1:])
    hazard = (sample.durations / scale) ** fit.shape
    rate = fit.shape * hazard / sample.durations
    density = stats.gamma(1 / fit.theta, scale=fit.theta).pdf

    def given(frailty, rows):
        each = (frailty * rate) ** sample.recovered * np.exp(-frailty * hazard)
        return each[rows].prod() * density(frailty)

    parts = [integrate.quad(given, 0, 50, (sample.groups == n,), epsabs=0)[0] for n in range(12)]
    assert fit.log_likelihood == pytest.approx(np.log(parts).sum(), abs=1e-5)


def test_groups_that_are_alike_have_no_frailty():
    sample = SurvivalData(
        np.tile([1.0, 2, 5, 9], 6), np.ones(24, bool), np.empty((24, 0)), np.repeat(range(6), 4)
    )
    fit = fit_aft(sample)
    assert (fit.theta, theta_p_value(fit.likelihood_ratio)) == (0, 1)


@pytest.mark.parametrize(("ratio", "published"), [(0.33, 0.283), (8.69, 0.002)])
def test_the_test_of_theta_gives_rods_p_values(ratio, published):
    assert theta_p_value(ratio) == pytest.approx(published, abs=5e-4)


def test_equal_durations_have_no_best_shape():
    with pytest.raises(NoMaximumError):
        fit_aft(SurvivalData(np.full(9, 4.0), np.ones(9, bool), np.empty((9, 0))))
