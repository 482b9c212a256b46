"""The `[adaptation]` and `[costs]` sections of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import NonNegative, Positive, Section

Measure = Literal["robust", "redundant", "responsive", "underground"]

_Counts = tuple[Annotated[int, Field(ge=1, le=100_000)], ...]


class AdaptationSection(Section):
    """This section says which storms and measures `galegrid rank` and `galegrid adapt` try."""

    peaks_ms: tuple[Annotated[float, Field(gt=0, le=200)], ...] = Field((), max_length=20)
    """The storm is scaled to each of these peak gusts in turn, as if by `storm.peak_ms`. By default
    the storm is used as it is."""
    measures: tuple[Measure, ...] = ("robust", "redundant", "responsive", "underground")
    """Each of these measures is tried on the top corridors of the ranking."""
    top: _Counts = Field((5, 10, 15), min_length=1, max_length=50)
    """Each measure is tried on each of these numbers of top corridors."""
    extra_crews: _Counts = Field((5, 10), max_length=50)
    """Each of these numbers of extra crews is tried, unless crews are already unlimited."""

    @model_validator(mode="after")
    def _refuse_repeats(self) -> Self:
        for name in type(self).model_fields:
            if len(set(values := getattr(self, name))) < len(values):
                raise ValueError(f"{name} lists a value twice; remove one")
        return self


class CostsSection(Section):
    """`galegrid adapt` uses these prices, which may be in any one currency.

    Every default is a placeholder, so replace it with your own figure.
    """

    currency: str = Field("£", max_length=8)
    """Reports print this sign before sums of money."""
    lost_load_per_mwh: NonNegative = 17_000.0
    """This is the value of lost load: what one MWh not supplied costs. It is a placeholder."""
    storm_chance: Positive | tuple[Positive, ...] = 0.02
    """Such a storm comes this many times a year. With several `adaptation.peaks_ms`, give a list
    with a number for each, or one number that is split equally among them. It is a placeholder."""
    lifetime_years: int = Field(40, ge=1, le=200)
    """A measure lasts for this many years. It is a placeholder."""
    discount_rate: float = Field(0.035, ge=0, le=1)
    """Future sums are discounted at this yearly rate, net of inflation. It is a placeholder."""
    robust_per_km: Positive = 300_000.0
    """Strengthening a km of corridor costs this much. It is a placeholder."""
    redundant_per_km: Positive = 2_000_000.0
    """Building a km of parallel corridor costs this much. It is a placeholder."""
    underground_per_km: Positive = 15_000_000.0
    """Burying a km of corridor costs this much. It is a placeholder."""
    responsive_per_km_year: Positive = 5_000.0
    """Keeping spares and access ready for a km of corridor costs this much a year. It is a
    placeholder."""
    crew_per_year: Positive = 400_000.0
    """Keeping one more crew costs this much a year. It is a placeholder."""
    budget: NonNegative | None = None
    """The present cost of the chosen mix may not exceed this. By default there is no limit."""
