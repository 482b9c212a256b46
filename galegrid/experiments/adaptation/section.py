"""The `[adaptation]` and `[costs]` sections of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import NonNegative, Positive, Section

Measure = Literal["robust", "redundant", "responsive", "underground"]

_Counts = tuple[Annotated[int, Field(ge=1, le=100_000)], ...]


class AdaptationSection(Section):
    """What `galegrid rank` and `galegrid adapt` try."""

    peaks_ms: tuple[Annotated[float, Field(gt=0, le=200)], ...] = Field((), max_length=20)
    """The storm strengths, as values of `storm.peak_ms`. By default, the storm as it is."""
    measures: tuple[Measure, ...] = ("robust", "redundant", "responsive", "underground")
    """The measures to try on the top corridors."""
    top: _Counts = Field((5, 10, 15), min_length=1, max_length=50)
    """How many of the top corridors each measure is tried on."""
    extra_crews: _Counts = Field((5, 10), max_length=50)
    """Numbers of extra crews to try, where crews are limited."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for name in type(self).model_fields:
            if len(set(values := getattr(self, name))) < len(values):
                raise ValueError(f"{name} lists a value twice; remove one")
        return self


class CostsSection(Section):
    """Money, in any one currency. Every default is a placeholder, to be replaced by your own."""

    currency: str = Field("£", max_length=8)
    """The sign that reports print."""
    lost_load_per_mwh: NonNegative = 17_000.0
    """The value of lost load. Placeholder."""
    storm_chance: Positive | tuple[Positive, ...] = 0.02
    """How often a year such a storm comes. With several `adaptation.peaks_ms`, a list with one
    for each, or one number that they share equally. Placeholder."""
    lifetime_years: int = Field(40, ge=1, le=200)
    """How long a measure serves. Placeholder."""
    discount_rate: float = Field(0.035, ge=0, le=1)
    """The real yearly rate. Placeholder."""
    robust_per_km: Positive = 300_000.0
    """Strengthening a km of corridor. Placeholder."""
    redundant_per_km: Positive = 2_000_000.0
    """Building a km of parallel corridor. Placeholder."""
    underground_per_km: Positive = 15_000_000.0
    """Burying a km of corridor. Placeholder."""
    responsive_per_km_year: Positive = 5_000.0
    """Keeping spares and access ready for a km of corridor, each year. Placeholder."""
    crew_per_year: Positive = 400_000.0
    """Keeping one more crew, each year. Placeholder."""
    budget: NonNegative | None = None
    """The present cost that the best mix may not pass. By default there is no limit."""
