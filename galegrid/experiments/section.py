"""The `[run]`, `[sweep]` and `[[later_storms]]` sections of a study."""

import math
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from galegrid.inputs.section import Section
from galegrid.storms.section import StormSection

MOST_TRIALS = 10_000_000


class RunSection(Section):
    """How many trials, and how long each lasts."""

    trials: int = Field(1000, ge=1, le=MOST_TRIALS)
    """The number of trials. With `relative_error`, it is the least number."""
    seed: int = Field(1, ge=0, lt=2**63)
    """The seed of the random draws. The same seed gives the same numbers."""
    hours: float | None = Field(None, gt=0, le=87_600)
    """End each trial at this hour. By default it runs until the last repair."""
    relative_error: float | None = Field(None, gt=0, lt=1)
    """Add trials until the 95% interval of energy not supplied is within this share of the
    mean."""
    most_trials: int = Field(100_000, ge=1, le=MOST_TRIALS)
    """The number of trials at which a run gives up on reaching `relative_error`."""

    @field_validator("hours", mode="before")
    @classmethod
    def _no_end(cls, hours: object) -> object:
        return None if hours == math.inf else hours


class SweepSection(Section):
    """What `galegrid sweep` varies unless the command itself names the keys."""

    vary: dict[str, list[Any]] = Field(default_factory=dict)
    """The values to try for each dotted key, which goes in quotes. The first combination is the
    baseline."""


class LaterStormSection(StormSection):
    """A further storm, which meets the first one's damage. It also takes the keys of `[storm]`."""

    hour: float = Field(gt=0, le=8784)
    """When it starts, counted from the first storm's hour 0."""

    @model_validator(mode="after")
    def _one_storm(self) -> Self:
        if self.model == "climate":
            raise ValueError("a later storm must be a single storm, not a climate")
        return self
