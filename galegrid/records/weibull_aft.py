"""Weibull accelerated failure time with a shared gamma frailty (Rød et al. 2020, eqs. 10–19).

A row's cumulative hazard is H = (t / exp(a·x))^p. The rows of a group share one unseen factor on
their hazards, of mean 1 and variance θ. Integrating it out leaves, for a group with D recoveries,

    ln L = Σ ln h  +  Σ_{k<D} ln(1 + kθ)  −  (1/θ + D) ln(1 + θ ΣH)

where the first sum is over the hazards of the rows that recovered. At θ = 0 the last two terms
become −ΣH, which is the ordinary censored Weibull.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from galegrid.arrays import BoolArray, FloatArray, IntArray

_LOG_THETA_RANGE = (-12.0, 4.5)
_LOG_SHAPE_RANGE = (-4.0, 4.5)


class NoMaximumError(Exception):
    """The likelihood has no peak: the data do not pin every parameter down."""


@dataclass(frozen=True, eq=False)
class SurvivalData:
    durations: FloatArray
    recovered: BoolArray
    """False where the row is censored: it was still out after its duration."""
    design: FloatArray
    """A row for each duration and a column for each term, without the intercept."""
    groups: IntArray | None = None
    """Numbered from 0."""


@dataclass(frozen=True, eq=False)
class AftFit:
    coefficients: FloatArray
    """On the logarithm of time. The intercept comes first."""
    errors: FloatArray
    shape: float
    log_shape_se: float
    """NaN for the exponential, whose shape is 1."""
    theta: float
    log_theta_se: float
    """NaN where θ is 0."""
    log_likelihood: float
    plain_log_likelihood: float
    """The same model's, without frailty."""
    parameters: int

    @property
    def likelihood_ratio(self) -> float:
        return 2 * (self.log_likelihood - self.plain_log_likelihood)


def theta_p_value(likelihood_ratio: float) -> float:
    """θ = 0 lies on the boundary, so the statistic is 0 half the time and χ²(1) otherwise."""
    return float(special.chdtrc(1, likelihood_ratio)) / 2 if likelihood_ratio > 0 else 1.0


def recoverability(
    times: FloatArray, log_scale: FloatArray | float, shape: float, theta: float
) -> FloatArray:
    """The chance of having recovered by each time, in a group whose frailty is unknown (eq. 19)."""
    hazard = (times / np.exp(log_scale)) ** shape
    chance: FloatArray = -np.expm1(-np.log1p(theta * hazard) / theta if theta else -hazard)
    return chance


def fit_aft(sample: SurvivalData, exponential: bool = False) -> AftFit:
    """By maximum likelihood. There is a frailty if the sample has groups."""
    plain = _Likelihood(replace(sample, groups=None), exponential)
    best = plain.maximise(plain.first_guess())
    plain_height = plain.height(best)
    model = plain
    if sample.groups is not None:
        frail = _Likelihood(sample, exponential)
        other = frail.maximise(np.append(best, np.log(0.5)))
        if frail.height(other) > plain_height + 1e-5:
            model, best = frail, other

    terms = sample.design.shape[1] + 1
    covariance = model.covariance(best)
    errors = np.sqrt(np.diag(covariance))
    unscale = model.unscale()
    _, shape, theta = model.unpack(best)
    return AftFit(
        coefficients=unscale @ best[:terms],
        errors=np.sqrt(np.diag(unscale @ covariance[:terms, :terms] @ unscale.T)),
        shape=shape,
        log_shape_se=np.nan if exponential else float(errors[terms]),
        theta=theta,
        log_theta_se=float(errors[-1]) if theta else np.nan,
        log_likelihood=model.height(best),
        plain_log_likelihood=plain_height,
        parameters=terms + (not exponential) + (sample.groups is not None),
    )


class _Likelihood:
    """Over the coefficients of standardised terms, then ln p and ln θ where they are free."""

    def __init__(self, sample: SurvivalData, exponential: bool) -> None:
        self._exponential = exponential
        self._groups = sample.groups
        self._recovered = sample.recovered.astype(float)
        self._log_time = np.log(sample.durations)
        self._centre, self._spread = sample.design.mean(axis=0), sample.design.std(axis=0)
        standard = (sample.design - self._centre) / self._spread
        self._design = np.column_stack([np.ones(len(standard)), standard])

    def first_guess(self) -> FloatArray:
        guess = np.zeros(self._design.shape[1] + (not self._exponential))
        guess[0] = special.logsumexp(self._log_time) - np.log(self._recovered.sum())
        return guess

    def unscale(self) -> FloatArray:
        """The matrix that takes standardised coefficients to the user's units."""
        matrix = np.diag(np.append(1.0, 1 / self._spread))
        matrix[0, 1:] = -self._centre / self._spread
        return matrix

    def unpack(self, point: FloatArray) -> tuple[FloatArray, float, float]:
        terms = self._design.shape[1]
        shape = 1.0 if self._exponential else float(np.exp(point[terms]))
        return point[:terms], shape, 0.0 if self._groups is None else float(np.exp(point[-1]))

    def height(self, point: FloatArray) -> float:
        return -self._cost(point)[0]

    def maximise(self, start: FloatArray) -> FloatArray:
        bounds = [(-np.inf, np.inf)] * self._design.shape[1]
        bounds += [] if self._exponential else [_LOG_SHAPE_RANGE]
        bounds += [] if self._groups is None else [_LOG_THETA_RANGE]
        options = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 5000, "maxcor": 30}
        found = optimize.minimize(self._cost, start, jac=True, bounds=bounds, options=options)
        return np.asarray(found.x)

    def covariance(self, point: FloatArray) -> FloatArray:
        """The inverse of the observed information. This is also the check that it is a peak."""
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
        """Minus the log-likelihood, and its gradient."""
        coefficients, shape, theta = self.unpack(point)
        log_hazard = shape * (self._log_time - self._design @ coefficients)
        hazard = np.exp(np.minimum(log_hazard, 200))  # A wild trial step must not overflow.
        height = self._recovered @ (np.log(shape) + log_hazard - self._log_time)
        if self._groups is None:
            height -= hazard.sum()
            excess, theta_slope = self._recovered - hazard, []
        else:
            shared = np.bincount(self._groups, hazard).astype(float)
            term, slope, frailties = self._frailty_term(shared, theta)
            height += term
            excess, theta_slope = self._recovered - frailties[self._groups] * hazard, [slope]
        shape_slope = [] if self._exponential else [self._recovered.sum() + excess @ log_hazard]
        gradient = np.concatenate([-shape * (excess @ self._design), shape_slope, theta_slope])
        return -float(height), -gradient

    def _frailty_term(self, hazard: FloatArray, theta: float) -> tuple[float, float, FloatArray]:
        """The term, its slope in ln θ, and each group's expected frailty given its data."""
        recoveries, ranks = self._recoveries
        log_growth = np.log1p(theta * hazard)
        frailties = (1 + theta * recoveries) / (1 + theta * hazard)
        term = np.log1p(theta * ranks).sum() - (1 / theta + recoveries) @ log_growth
        slope = (theta * ranks / (1 + theta * ranks)).sum() + log_growth.sum() / theta
        return float(term), float(slope - frailties @ hazard), frailties

    @cached_property
    def _recoveries(self) -> tuple[IntArray, IntArray]:
        """Each group's D, and every k below each D."""
        assert self._groups is not None
        counts = np.bincount(self._groups, self._recovered).astype(int)
        return counts, np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
