"""The `[planning]` section of a study."""

from typing import Annotated

from pydantic import Field

from galegrid.inputs.section import InputPath, Section

_Hours = Annotated[float, Field(ge=0, le=100_000)]
_Count = Annotated[int, Field(ge=1, le=100_000)]


class PlanningSection(Section):
    """What `crews`, `exercise`, `compare` and `calibrate` aim at."""

    counts: Annotated[tuple[_Count, ...], Field(max_length=100)] = ()
    """The numbers of crews that `crews` tries, unless it is given `--counts`."""
    restored_share: Annotated[float, Field(gt=0, le=1)] = 0.95
    """The share of the customers who lose supply that the target wants back for good."""
    within_hours: Annotated[_Hours, Field(gt=0)] = 36.0
    """The target's time limit, counted from `from_hour`."""
    from_hour: _Hours = 0.0
    """The hour of the storm at which the clock of all restoration times starts."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """The share of trials in which the target must be met."""
    percentile: Annotated[float, Field(ge=0, le=100)] = 90.0
    """Which trial becomes the exercise: 0 has the least outage, and 100 the most."""
    reference: InputPath | None = None
    """A recorded outage curve to fit: `hour` or `time`, `customers_out` or `lost_mw`,
    and optionally `region`."""
    betas: Annotated[tuple[Annotated[float, Field(gt=0, le=2)], ...], Field(max_length=20)] = ()
    """The values of the conductors' β among which `calibrate` chooses. By default β is kept."""
