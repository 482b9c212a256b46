"""Settings of the repair models that `galegrid records` fits from a utility's own data."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from galegrid.agents.repair_norway import NORWAY
from galegrid.inputs.errors import closest, listing
from galegrid.inputs.section import Section

YEAR_HOURS = 8760

Hours = Annotated[float, Field(gt=0, le=YEAR_HOURS)]
Shape = Annotated[float, Field(ge=0.1, le=100)]


class WeibullSection(Section):
    """Outage times that lengthen with the storm's peak number of open faults (Jasiūnas, 3.4)."""

    scale_hours: Hours = 3.0
    """The Weibull scale when no other fault is open. Assumed."""
    scale_hours_per_fault: float = Field(0.01, ge=0, le=1000)
    """What each fault open at the peak adds to the scale. Assumed."""
    shape: Shape = 1.0
    """The Weibull shape when no other fault is open. Assumed."""
    shape_per_fault: float = Field(-0.0001, ge=-10, le=10)
    """What each fault open at the peak adds to the shape. Assumed."""
    min_shape: Shape = 0.7
    """The floor of the shape. Assumed."""


class AftSection(Section):
    """Weibull outage times scaled by covariates, with a shared gamma frailty (Rød, eqs. 10–19)."""

    preset: Literal["rod-2020"] | None = None
    """Take `intercept`, `shape`, `theta` and `effects` from Table 3 of Rød et al."""
    intercept: float = 2.3
    """The logarithm of the Weibull scale in hours, where no effect applies. Assumed: 10 h."""
    shape: Shape = 1.5
    """The Weibull shape. Assumed."""
    theta: float = Field(0.0, ge=0, le=100)
    """The variance of the frailty; 0 for none. Assumed."""
    effects: dict[str, float | dict[str, float]] = Field(default_factory=dict)
    """What each covariate adds to the logarithm of the time: a slope, or a table by level."""
    covariates: dict[str, float | str] = Field(default_factory=dict)
    """The covariates' values in this study. One that is left out has no effect."""
    shared_by: Literal["storm", "region", "fault"] = "storm"
    """Which faults share one draw of the frailty."""
    max_hours: Hours = 2000.0
    """The longest outage, since a large `theta` leaves the mean infinite. Assumed."""

    def resolved(self) -> "AftSection":
        """These settings, with the preset's figures written out."""
        return self.model_copy(update={**NORWAY, "preset": None}) if self.preset else self

    def log_scale(self) -> float:
        """The logarithm of the scale in hours, at this study's covariates."""
        model = self.resolved()
        shifts = (_shift(name, value, model.effects) for name, value in self.covariates.items())
        return model.intercept + sum(shifts)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.preset:
            plain = AftSection()
            if clash := [name for name in NORWAY if getattr(self, name) != getattr(plain, name)]:
                raise ValueError(f"the preset sets {listing(clash)}; remove one or the other")
        if not self.log_scale() <= math.log(YEAR_HOURS):
            raise ValueError("these covariates make repairs last over a year; check their units")
        return self


def _shift(name: str, value: float | str, effects: dict[str, Any]) -> float:
    if name not in effects:
        raise ValueError(f'covariate "{name}" is not among the effects{closest(name, effects)}')
    effect = effects[name]
    if isinstance(effect, dict):
        level = value if isinstance(value, str) else f"{value:g}"
        if level not in effect:
            known = listing((f'"{known}"' for known in effect), most=25)
            raise ValueError(f'covariate "{name}" has no level "{level}"; choose from {known}')
        return float(effect[level])
    if isinstance(value, str):
        raise ValueError(f'covariate "{name}" takes a number, not "{value}"')
    return float(effect * value)
