"""Fragility: the chance that an asset fails in a given gust.

A curve means nothing without its exposure. `per = "hour"` makes it the chance in one hour, and
`per = "storm"` the chance in a whole storm that peaks at that gust. Both become a *hazard*,
−ln(1 − chance), which adds up over hours and over kilometres. An asset fails when its hazard
passes an exponential draw, so the risk does not depend on the length of a time step.
"""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from scipy.special import ndtr

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.twin.fragility_section import CurveSection

# Certain failure has an infinite hazard. Within an hour it is capped, so that an asset does not
# fail again in the instant of its repair: at this rate it lasts 100 seconds on average.
_MOST_HAZARD = {"hour": 36.0, "storm": 1e12}


class FragilityCurve(Protocol):
    def probability(self, gust_ms: FloatArray) -> FloatArray:
        """From 0 to 1, in the shape of the gusts, and never falling as they rise."""
        ...


@dataclass(frozen=True)
class LognormalCurve:
    """Chance of failure that rises with the logarithm of the gust, between optional limits."""

    median_ms: float
    beta: float
    critical_ms: float = 0.0
    collapse_ms: float = math.inf

    def probability(self, gust_ms: FloatArray) -> FloatArray:
        chance = ndtr(np.log(np.maximum(gust_ms, 1e-300) / self.median_ms) / self.beta)
        return np.where(gust_ms >= self.collapse_ms, 1.0, chance * (gust_ms >= self.critical_ms))


@dataclass(frozen=True)
class PowerCurve:
    """From `calm` at the critical gust to 1 at collapse. An exponent of 1 is a straight line."""

    critical_ms: float
    collapse_ms: float
    calm: float = 0.0
    exponent: float = 1.0

    def probability(self, gust_ms: FloatArray) -> FloatArray:
        way = np.clip((gust_ms - self.critical_ms) / (self.collapse_ms - self.critical_ms), 0, 1)
        return np.asarray(self.calm + (1 - self.calm) * way**self.exponent)


@dataclass(frozen=True)
class TabulatedCurve:
    """Straight lines between points, and level beyond the ends."""

    gusts_ms: tuple[float, ...]
    probabilities: tuple[float, ...]

    def probability(self, gust_ms: FloatArray) -> FloatArray:
        return np.interp(gust_ms, self.gusts_ms, self.probabilities)


@dataclass(frozen=True, eq=False)
class Fragility:
    curve: FragilityCurve
    per: Literal["hour", "storm"]
    each: Literal["circuit", "km", "tower"]

    def hazard(self, gust_ms: FloatArray, shift_ms: FloatArray | float = 0.0) -> FloatArray:
        """For one hour or one storm, with the curve moved to gusts higher by `shift_ms`."""
        chance = self.curve.probability(np.maximum(np.subtract(gust_ms, shift_ms, dtype=float), 0))
        with np.errstate(divide="ignore"):
            return np.minimum(-np.log1p(-chance), _MOST_HAZARD[self.per])


def fragility_of(section: CurveSection, own: FragilityCurve | None = None) -> Fragility | None:
    """From a section with its preset filled in. A curve of one's own keeps its per and each."""
    if own is not None:
        _check(own)
    curve = own or _curve_of(section)
    return Fragility(curve, section.per or "hour", section.each or "circuit") if curve else None


def _curve_of(section: CurveSection) -> FragilityCurve | None:
    shape = section.model_dump(exclude_none=True, exclude={"preset", "form", "per", "each"})
    match section.form:
        case "lognormal":
            return LognormalCurve(**shape)
        case "linear" | "power":
            return PowerCurve(**shape)
        case "table":
            return TabulatedCurve(shape["gust_ms"], shape["probability"])
    return None


def _check(curve: FragilityCurve) -> None:
    gust_ms = np.linspace(0, 150, 300).reshape(2, -1)
    try:
        with np.errstate(divide="ignore"):
            chance = np.asarray(curve.probability(gust_ms))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{type(curve).__name__}.probability failed on an array of gusts: {error}. Write it "
            "with NumPy's functions, and np.where in place of if."
        ) from error
    if chance.shape != gust_ms.shape or not ((chance >= 0) & (chance <= 1)).all():
        raise InputError(
            f"{type(curve).__name__}.probability must give a chance from 0 to 1 for every gust "
            "from 0 to 150 m/s, in an array of the same shape."
        )
    if (np.diff(chance.ravel()) < -1e-12).any():
        raise InputError(f"{type(curve).__name__}.probability must not fall as the gust rises.")
