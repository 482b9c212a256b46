"""The `[planning]` section of a study."""

from typing import Annotated

from pydantic import Field

from galegrid.inputs.section import InputPath, Section

_Hours = Annotated[float, Field(ge=0, le=100_000)]
_Count = Annotated[int, Field(ge=1, le=100_000)]


class PlanningSection(Section):
    """The target for `crews` and `exercise`, and the record for `compare` and `calibrate`."""

    counts: Annotated[tuple[_Count, ...], Field(max_length=100)] = ()
    """The `crews` command tries these numbers of crews, unless it is given others. By default it
    tries a quarter, a half, one, two and four times `crews.count`."""
    restored_share: Annotated[float, Field(gt=0, le=1)] = 0.95
    """The target is to restore this share of the customers who lose supply, for good. If the loads
    have no customer counts, it is a share of the peak of lost load."""
    within_hours: Annotated[_Hours, Field(gt=0)] = 36.0
    """The target must be reached within this many hours of `from_hour`."""
    from_hour: _Hours = 0.0
    """Restoration times are counted from this hour of the storm."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.9
    """A number of crews is enough if it meets the target in at least this share of the trials."""
    percentile: Annotated[float, Field(ge=0, le=100)] = 90.0
    """The trial at this percentile becomes the exercise: 0 is the mildest, and 100 the worst."""
    reference: InputPath | None = None
    """This table holds a recorded outage curve. It needs a column `hour` or `time` and a column
    `customers_out` or `lost_mw`, and may have a column `region`."""
    betas: Annotated[tuple[Annotated[float, Field(gt=0, le=2)], ...], Field(max_length=20)] = ()
    """`calibrate` chooses among these values of β, the log standard deviation of the conductors'
    fragility curve. By default it keeps the study's own."""
