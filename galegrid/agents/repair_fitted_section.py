"""The `[repair.weibull]` and `[repair.aft]` sections, whose values `galegrid records` can fit."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from galegrid.agents.repair_norway import NORWAY
from galegrid.inputs.errors import closest_hint, format_list
from galegrid.inputs.section import Section

YEAR_HOURS = 8760

Hours = Annotated[float, Field(gt=0, le=YEAR_HOURS)]
Shape = Annotated[float, Field(ge=0.1, le=100)]


class WeibullSection(Section):
    """Outage times are Weibull, and lengthen with the storm's peak number of open faults.

    The model is that of Jasiūnas et al. (2023), section 3.4.
    """

    scale_hours: Hours = 3.0
    """The Weibull scale when no other fault is open. The default is assumed."""
    scale_hours_per_fault: float = Field(0.01, ge=0, le=1000)
    """Each fault that is open at the peak adds this to the scale. The default is assumed."""
    shape: Shape = 1.0
    """The Weibull shape when no other fault is open. The default is assumed."""
    shape_per_fault: float = Field(-0.0001, ge=-10, le=10)
    """Each fault that is open at the peak adds this to the shape. The default is assumed."""
    min_shape: Shape = 0.7
    """The shape never falls below this. The default is assumed."""


class AftSection(Section):
    """Outage times are Weibull, scaled by covariates and by a shared gamma frailty.

    This is the accelerated failure time model of Rød et al. (2020), eqs. 10–19.
    """

    preset: Literal["rod-2020"] | None = None
    """Take `intercept`, `shape`, `theta` and `effects` from Table 3 of Rød et al. (2020)."""
    intercept: float = 2.3
    """The logarithm of the Weibull scale in hours, before any effect. The default assumes 10 h."""
    shape: Shape = 1.5
    """The shape of the Weibull distribution. The default is assumed."""
    theta: float = Field(0.0, ge=0, le=100)
    """The variance of the frailty, a random factor that speeds or slows a whole group of repairs.
    The default assumes that there is none."""
    effects: dict[str, float | dict[str, float]] = Field(default_factory=dict)
    """Each covariate's effect on the logarithm of the time. Give a slope for a number, or a table
    with an entry for each level of a category."""
    covariates: dict[str, float | str] = Field(default_factory=dict)
    """The covariates' values in this study. One that is left out has no effect."""
    shared_by: Literal["storm", "region", "fault"] = "storm"
    """All the faults in one such group share one draw of the frailty."""
    max_hours: Hours = 2000.0
    """No outage lasts longer than this. A cap is needed because a large `theta` makes the mean
    infinite. The default is assumed."""

    def resolved(self) -> "AftSection":
        """Return these settings with the preset's figures written out."""
        return self.model_copy(update={**NORWAY, "preset": None}) if self.preset else self

    def log_scale(self) -> float:
        """Return the logarithm of the Weibull scale in hours, at this study's covariates."""
        model = self.resolved()
        terms = (_effect_of(name, value, model.effects) for name, value in self.covariates.items())
        return model.intercept + sum(terms)

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.preset:
            defaults = AftSection()
            if clash := [key for key in NORWAY if getattr(self, key) != getattr(defaults, key)]:
                raise ValueError(f"the preset sets {format_list(clash)}; remove one or the other")
        if not self.log_scale() <= math.log(YEAR_HOURS):
            raise ValueError("these covariates make repairs last over a year; check their units")
        return self


def _effect_of(name: str, value: float | str, effects: dict[str, Any]) -> float:
    """Return what one covariate's value adds to the logarithm of the time."""
    if name not in effects:
        raise ValueError(
            f'covariate "{name}" is not among the effects{closest_hint(name, effects)}'
        )
    effect = effects[name]
    if isinstance(effect, dict):
        level = value if isinstance(value, str) else f"{value:g}"
        if level not in effect:
            known = format_list((f'"{known}"' for known in effect), most=25)
            raise ValueError(f'covariate "{name}" has no level "{level}"; choose from {known}')
        return float(effect[level])
    if isinstance(value, str):
        raise ValueError(f'covariate "{name}" takes a number, not "{value}"')
    return float(effect * value)
