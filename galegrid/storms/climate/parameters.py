"""The figures that define a fitted climate, and the JSON file that holds them."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from galegrid.inputs.errors import InputError
from galegrid.inputs.section import NonNegative, Section

Months = Annotated[tuple[NonNegative, ...], Field(min_length=12, max_length=12)]
_Gust = Annotated[float, Field(gt=0, le=120)]


class Timing(Section):
    """When storms come and how they move. Months run from January."""

    months: Months
    """Each month's share of storms."""
    severe_months: Months
    """The same for the severest few storms a year, which keep closer to midwinter."""
    heading_deg: float = Field(ge=0, le=360)
    """Where the mean track points, clockwise from north."""
    duration_hours: float = Field(ge=1, le=72)
    """The median time for which a place is within 80% of its peak."""

    @model_validator(mode="after")
    def _some_month(self) -> Self:
        if not (sum(self.months) and sum(self.severe_months)):
            raise ValueError("at least one month must have storms")
        return self


class Peaks(Section):
    """Storms that peak above p come `storms_a_year` × exp(−(p^shape − least^shape) / scale) times
    a year. A peak is a storm's severity over the map, in multiples of each place's level."""

    storms_a_year: float = Field(gt=0, le=100)
    least: float = Field(gt=0, le=2)
    shape: float = Field(ge=1, le=10)
    scale: float = Field(gt=0, le=2)


class Swaths(Section):
    """Where a storm is strong. Deviations are those of the gust's logarithm."""

    offsets_km: tuple[float, ...] = Field(min_length=2)
    """Evenly spaced quantiles of how far to the left of the map's middle a track passes."""
    width_km: float = Field(gt=0)
    """Gusts fall away from the track as a Gaussian of this deviation."""
    patch_sd: float = Field(ge=0, le=0.5)
    patch_km: float = Field(gt=0)
    """Patches of stronger and weaker wind are correlated as exp(−distance / patch_km)."""
    places_km: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=1000)
    """East and north of the map's middle: where a storm's severity is measured."""
    local_sd: float = Field(ge=0, le=0.5)
    """What a place does not share even with its neighbours."""


class Levels(Section):
    """How windy each place is: the gust that a peak of 1 brings, on an even lattice."""

    west: float = Field(ge=-180, le=180)
    south: float = Field(ge=-90, le=90)
    east: float = Field(ge=-180, le=180)
    north: float = Field(ge=-90, le=90)
    gust_ms: tuple[tuple[_Gust, ...], ...] = Field(min_length=2)
    """Rows from south to north."""

    @model_validator(mode="after")
    def _a_lattice(self) -> Self:
        lengths = {len(row) for row in self.gust_ms}
        if len(lengths) > 1 or min(lengths) < 2:
            raise ValueError("gust_ms needs rows of one length, at least 2")
        if self.west >= self.east or self.south >= self.north:
            raise ValueError("west and south must be less than east and north")
        return self

    @property
    def middle(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2


class Parameters(Section):
    source: str
    """What the climate was fitted to."""
    timing: Timing
    peaks: Peaks
    swaths: Swaths
    levels: Levels


def great_britain() -> Parameters:
    return Parameters.model_validate_json((files(__package__) / "gb.json").read_bytes())


def read_parameters(path: Path) -> Parameters:
    fix = "Give the climate.json of an earlier result, or fit one with climate.records."
    try:
        return Parameters.model_validate_json(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {fix}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f", {part}" for part in first["loc"])
        raise InputError(f"{path}{place}: {first['msg']}. {fix}") from error
