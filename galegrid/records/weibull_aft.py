"""The Weibull accelerated failure time (AFT) model, with a shared gamma frailty.

This is the model of Rød et al. (2020, eqs. 10–19). Covariates x stretch the time to recover by the
factor exp(a·x), so a row's cumulative hazard at time t is H = (t / exp(a·x))^p, where p is the
Weibull shape. The rows of a group share a frailty: an unseen factor on their hazards, which is
gamma distributed with mean 1 and variance θ. Integrating it out leaves, for a group with D
recoveries,

    ln L = Σ ln h  +  Σ_{k<D} ln(1 + kθ)  −  (1/θ + D) ln(1 + θ ΣH)

where the first sum is over the hazard rates h of the rows that recovered. At θ = 0 the last two
terms become −ΣH, which gives the ordinary censored Weibull likelihood.

`fit_aft` maximises ln L by L-BFGS-B with its exact gradient. Standard errors come from the observed
information, which is found by central differences of that gradient.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from galegrid.arrays import BoolArray, FloatArray, IntArray

_LOG_THETA_RANGE = (-12.0, 4.5)
_LOG_SHAPE_RANGE = (-4.0, 4.5)


class NoMaximumError(Exception):
    """The likelihood has no maximum, because the data do not identify every parameter."""


@dataclass(frozen=True, eq=False)
class SurvivalData:
    """Times to recover, with what may explain them.

    Attributes:
        durations: How long each row was out, in any one unit.
        recovered: False where the row is censored, which means still out after its duration.
        design: The design matrix: a row for each duration and a column for each term, without the
            intercept.
        groups: Each row's frailty group, numbered from 0. None for a model without frailty.
    """

    durations: FloatArray
    recovered: BoolArray
    design: FloatArray
    groups: IntArray | None = None

    @property
    def group_count(self) -> int | None:
        """How many frailty groups there are, or None for a model without frailty."""
        return None if self.groups is None else int(self.groups.max()) + 1


@dataclass(frozen=True, eq=False)
class AftFit:
    """The maximum-likelihood estimates of an AFT model.

    Attributes:
        coefficients: Each term's effect on the logarithm of time. The intercept comes first.
        standard_errors: The standard error of each coefficient.
        shape: The Weibull shape p.
        log_shape_se: The standard error of ln p. NaN for the exponential, whose shape is 1.
        theta: The variance θ of the frailty. It is 0 if a frailty does not improve the fit.
        log_theta_se: The standard error of ln θ. NaN where θ is 0.
        log_likelihood: The maximised log-likelihood.
        plain_log_likelihood: The same for the model without frailty.
        parameters: How many parameters were free, for the information criteria.
    """

    coefficients: FloatArray
    standard_errors: FloatArray
    shape: float
    log_shape_se: float
    theta: float
    log_theta_se: float
    log_likelihood: float
    plain_log_likelihood: float
    parameters: int

    @property
    def likelihood_ratio(self) -> float:
        """The statistic of the likelihood-ratio test of θ = 0."""
        return 2 * (self.log_likelihood - self.plain_log_likelihood)


def theta_p_value(likelihood_ratio: float) -> float:
    """Return the p-value of the likelihood-ratio test of θ = 0.

    Zero is the least that θ can be, so the statistic is 0 half the time and χ²(1) otherwise.
    """
    return float(special.chdtrc(1, likelihood_ratio)) / 2 if likelihood_ratio > 0 else 1.0


def recoverability(
    times: FloatArray, log_scale: FloatArray | float, shape: float, theta: float
) -> FloatArray:
    """Return the chance of recovery by each time, averaged over the frailty (eq. 19)."""
    hazard = (times / np.exp(log_scale)) ** shape
    return np.asarray(-np.expm1(-np.log1p(theta * hazard) / theta if theta else -hazard))


def fit_aft(sample: SurvivalData, exponential: bool = False) -> AftFit:
    """Fit the model by maximum likelihood, with a frailty if the sample has groups.

    Args:
        sample: The durations and their covariates.
        exponential: Hold the shape at 1.

    Raises:
        NoMaximumError: If the data do not identify every parameter.
    """
    model = _Likelihood(replace(sample, groups=None), exponential)
    best = model.maximise(model.first_guess())
    plain_log_likelihood = model.log_likelihood(best)
    if sample.groups is not None:
        with_frailty = _Likelihood(sample, exponential)
        point = with_frailty.maximise(np.append(best, np.log(0.5)))
        if with_frailty.log_likelihood(point) > plain_log_likelihood + 1e-5:
            model, best = with_frailty, point

    terms = sample.design.shape[1] + 1
    covariance = model.covariance(best)
    errors = np.sqrt(np.diag(covariance))
    unscale = model.unscaling_matrix()
    _, shape, theta = model.unpack(best)
    return AftFit(
        coefficients=unscale @ best[:terms],
        standard_errors=np.sqrt(np.diag(unscale @ covariance[:terms, :terms] @ unscale.T)),
        shape=shape,
        log_shape_se=np.nan if exponential else float(errors[terms]),
        theta=theta,
        log_theta_se=float(errors[-1]) if theta else np.nan,
        log_likelihood=model.log_likelihood(best),
        plain_log_likelihood=plain_log_likelihood,
        parameters=terms + (not exponential) + (sample.groups is not None),
    )


class _Likelihood:
    """The log-likelihood as a function of a point in the optimiser's space.

    A point holds the coefficients of the standardised terms, then ln p and ln θ if they are free.
    """

    def __init__(self, sample: SurvivalData, exponential: bool) -> None:
        self._exponential = exponential
        self._groups = sample.groups
        self._recovered = sample.recovered.astype(float)
        self._log_time = np.log(sample.durations)
        self._centre, self._spread = sample.design.mean(axis=0), sample.design.std(axis=0)
        standard = (sample.design - self._centre) / self._spread
        self._design = np.column_stack([np.ones(len(standard)), standard])

    def first_guess(self) -> FloatArray:
        """Return the point of the exponential model with no covariates and no frailty."""
        guess = np.zeros(self._design.shape[1] + (not self._exponential))
        guess[0] = special.logsumexp(self._log_time) - np.log(self._recovered.sum())
        return guess

    def unscaling_matrix(self) -> FloatArray:
        """Return the matrix that takes standardised coefficients to the user's units."""
        matrix = np.diag(np.append(1.0, 1 / self._spread))
        matrix[0, 1:] = -self._centre / self._spread
        return matrix

    def unpack(self, point: FloatArray) -> tuple[FloatArray, float, float]:
        """Return a point's coefficients, shape and θ."""
        terms = self._design.shape[1]
        shape = 1.0 if self._exponential else float(np.exp(point[terms]))
        return point[:terms], shape, 0.0 if self._groups is None else float(np.exp(point[-1]))

    def log_likelihood(self, point: FloatArray) -> float:
        """Return ln L at a point."""
        return -self._cost(point)[0]

    def maximise(self, start: FloatArray) -> FloatArray:
        """Return the best point that the optimiser reaches from `start`."""
        bounds = [(-np.inf, np.inf)] * self._design.shape[1]
        bounds += [] if self._exponential else [_LOG_SHAPE_RANGE]
        bounds += [] if self._groups is None else [_LOG_THETA_RANGE]
        options = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 5000, "maxcor": 30}
        optimum = optimize.minimize(self._cost, start, jac=True, bounds=bounds, options=options)
        return np.asarray(optimum.x)

    def covariance(self, point: FloatArray) -> FloatArray:
        """Return the inverse of the observed information, and check that this is a maximum."""
        steps = 1e-5 * np.eye(len(point))
        rows = np.array([self._cost(point + s)[1] - self._cost(point - s)[1] for s in steps])
        information = (rows + rows.T) / 4e-5
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
            raise NoMaximumError
        covariance = np.linalg.inv(information)
        slope = self._cost(point)[1]
        if slope @ covariance @ slope > 1e-3:
            raise NoMaximumError
        return covariance

    def _cost(self, point: FloatArray) -> tuple[float, FloatArray]:
        """Return minus the log-likelihood, and its gradient."""
        coefficients, shape, theta = self.unpack(point)
        log_hazard = shape * (self._log_time - self._design @ coefficients)
        hazard = np.exp(np.minimum(log_hazard, 200))  # A wild trial step must not overflow.
        value = self._recovered @ (np.log(shape) + log_hazard - self._log_time)
        if self._groups is None:
            value -= hazard.sum()
            excess, theta_slope = self._recovered - hazard, []
        else:
            shared = np.bincount(self._groups, hazard).astype(float)
            term, slope, frailties = self._frailty_term(shared, theta)
            value += term
            excess, theta_slope = self._recovered - frailties[self._groups] * hazard, [slope]
        shape_slope = [] if self._exponential else [self._recovered.sum() + excess @ log_hazard]
        gradient = np.concatenate([-shape * (excess @ self._design), shape_slope, theta_slope])
        return -float(value), -gradient

    def _frailty_term(self, hazard: FloatArray, theta: float) -> tuple[float, float, FloatArray]:
        """Return ln L's last two terms, their slope in ln θ, and each group's expected frailty."""
        recoveries, ranks = self._recoveries
        log_growth = np.log1p(theta * hazard)
        frailties = (1 + theta * recoveries) / (1 + theta * hazard)
        term = np.log1p(theta * ranks).sum() - (1 / theta + recoveries) @ log_growth
        slope = (theta * ranks / (1 + theta * ranks)).sum() + log_growth.sum() / theta
        return float(term), float(slope - frailties @ hazard), frailties

    @cached_property
    def _recoveries(self) -> tuple[IntArray, IntArray]:
        """Each group's count of recoveries D, and the k of the middle sum: 0 to D − 1 for each."""
        assert self._groups is not None
        counts = np.bincount(self._groups, self._recovered).astype(int)
        return counts, np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
