"""Numbers with their errors. An estimate prints as value ± error, rounded to the error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from galegrid.arrays import FloatArray

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and its 95% interval. One trial leaves the last three NaN."""

    mean: float
    se: float
    low: float
    high: float

    @classmethod
    def from_json(cls, fields: Mapping[str, float | None]) -> "Estimate":
        values = (fields[name] for name in ("mean", "se", "low", "high"))
        return cls(*(math.nan if value is None else value for value in values))

    def scaled(self, factor: float) -> "Estimate":
        """In another unit; `factor` is positive."""
        return Estimate(*(factor * value for value in (self.mean, self.se, self.low, self.high)))

    def __str__(self) -> str:
        """The ± reaches the farther end of the 95% interval."""
        return plus_minus(self.mean, max(self.high - self.mean, self.mean - self.low))


def with_estimates(saved: Any) -> Any:
    """Return a copy of saved JSON in which each stored estimate is an `Estimate` again."""
    if not isinstance(saved, dict):
        return [*map(with_estimates, saved)] if isinstance(saved, list) else saved
    if saved.keys() == {"mean", "se", "low", "high"}:
        return Estimate.from_json(saved)
    return {key: with_estimates(value) for key, value in saved.items()}


def student_95(trials: float) -> float:
    """How many standard errors a 95% interval reaches on each side."""
    return float(special.stdtrit(trials - 1, 0.975)) if trials < math.inf else Z95


def from_error(mean: float, se: float, trials: float, least: float = -math.inf) -> Estimate:
    """With Student's interval, cut off at the least value that the quantity can take."""
    if trials < 2 or math.isnan(se):
        return Estimate(float(mean), math.nan, math.nan, math.nan)
    reach = student_95(trials) * se
    return Estimate(float(mean), float(se), float(max(mean - reach, least)), float(mean + reach))


def mean_of(values: FloatArray, least: float = -math.inf) -> Estimate:
    """The mean of independent trials. For a paired difference, pass the differences."""
    trials = len(values)
    if trials > 1 and values.min() == values.max():
        return from_error(values[0], 0.0, trials)  # Summing would invent an error of 1e-16.
    se = values.std(ddof=1) / math.sqrt(trials) if trials > 1 else math.nan
    return from_error(values.mean(), se, trials, least)


def ratio_of(top: FloatArray, bottom: FloatArray) -> Estimate:
    """mean(top) / mean(bottom) over the same trials, by the delta method. NaN if bottom is zero."""
    if bottom.mean() == 0:
        return Estimate(math.nan, math.nan, math.nan, math.nan)
    ratio = float(top.mean() / bottom.mean())
    return from_error(ratio, mean_of(top - ratio * bottom).se / abs(bottom.mean()), len(top))


def jackknife_se(left_out: FloatArray) -> FloatArray:
    """A value's standard error, from a row for what it is without each part of the data."""
    return np.asarray(np.sqrt(len(left_out) - 1) * left_out.std(axis=0))


def chance_of(hits: int, trials: int) -> Estimate:
    """A share of trials, with the exact Clopper–Pearson interval, which is not empty at zero."""
    share = hits / trials
    low = special.betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    return Estimate(share, math.sqrt(share * (1 - share) / trials), float(low), float(high))


def quantile_of(values: FloatArray, share: float) -> Estimate:
    """A quantile, between the order statistics that hold it with 95% confidence.

    An end of the interval is NaN where there are too few trials to bound it.
    """
    ordered = np.sort(values)
    trials = len(ordered)
    below = special.bdtr(np.arange(trials + 1), trials, share)
    first, last = np.searchsorted(below, [0.025, 0.975])
    low = float(ordered[first - 1]) if first > 0 else math.nan
    high = float(ordered[last]) if last < trials else math.nan
    return Estimate(float(np.quantile(ordered, share)), (high - low) / (2 * Z95), low, high)


def mean_beyond(values: FloatArray, share: float) -> Estimate:
    """The mean of the worst trials, those beyond a quantile: q + E[max(x − q, 0)] / (1 − share)."""
    quantile = np.quantile(values, share, method="inverted_cdf")
    tail = mean_of(quantile + np.maximum(values - quantile, 0) / (1 - share))
    return from_error(tail.mean, tail.se, round(len(values) * (1 - share), 9), least=values.min())


def plus_minus(value: float, error: float) -> str:
    """`1,230 ± 40`."""
    if not (math.isfinite(value) and math.isfinite(error)) or error == 0:
        return rounded(value)
    return f"{to_error(value, error)} ± {to_error(error, error)}"


def to_error(value: float, error: float) -> str:
    """To the error's last digit. That keeps one digit, or two when its first is 1 or 2."""
    return _fixed(value, -math.floor(math.log10(error / 3)))


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, with no exponent and no trailing zeros."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else f"{value}"
    if value == 0:
        return "0"
    text = _fixed(value, digits - 1 - math.floor(math.log10(abs(value))))
    return text.rstrip("0").rstrip(".") if "." in text else text


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
