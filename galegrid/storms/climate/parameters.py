"""The parameters of a fitted climate (see `model.py`), and the JSON file that holds them."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from galegrid.inputs.errors import InputError
from galegrid.inputs.section import NonNegative, Section

Months = Annotated[tuple[NonNegative, ...], Field(min_length=12, max_length=12)]
_Gust = Annotated[float, Field(gt=0, le=120)]


class StormTiming(Section):
    """When storms come and how they move. Months run from January."""

    months: Months
    """Each month's share of the storms, apart from the severest."""
    severe_months: Months
    """Each month's share of the severest few storms a year, which keep closer to midwinter."""
    heading_deg: float = Field(ge=0, le=360)
    """The mean direction in which storms travel, clockwise from north."""
    duration_hours: float = Field(ge=1, le=72)
    """The median time for which a place is above 80% of its peak gust."""

    @model_validator(mode="after")
    def _check_months(self) -> Self:
        if not (sum(self.months) and sum(self.severe_months)):
            raise ValueError("at least one month must have storms")
        return self


class PeakDistribution(Section):
    """The truncated Weibull distribution of storms' peaks.

    A peak is a storm's severity over the map, in multiples of each place's level. The number of
    storms a year whose peak is above p is

        storms_a_year × exp(−(p^shape − least^shape) / scale)
    """

    storms_a_year: float = Field(gt=0, le=100)
    least: float = Field(gt=0, le=2)
    shape: float = Field(ge=1, le=10)
    scale: float = Field(gt=0, le=2)


class SwathModel(Section):
    """Where a storm is strong. Each `_sd` is a standard deviation of the gust's logarithm."""

    offsets_km: tuple[float, ...] = Field(min_length=2)
    """Evenly spaced quantiles of how far to the left of the map's middle tracks pass."""
    width_km: float = Field(gt=0)
    """Gusts fall away from the track as a Gaussian curve with this standard deviation."""
    patch_sd: float = Field(ge=0, le=0.5)
    """The strength of the patches of stronger and weaker wind."""
    patch_km: float = Field(gt=0)
    """The patches are correlated as exp(−distance / patch_km)."""
    places_km: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=1000)
    """The places where a storm's severity is measured, east and north of the map's middle."""
    local_sd: float = Field(ge=0, le=0.5)
    """The strength of the noise that a cell does not share even with its neighbours."""


class LevelMap(Section):
    """A map of how windy each place is: the gust that a peak of 1 brings, on a regular lattice."""

    west: float = Field(ge=-180, le=180)
    south: float = Field(ge=-90, le=90)
    east: float = Field(ge=-180, le=180)
    north: float = Field(ge=-90, le=90)
    gust_ms: tuple[tuple[_Gust, ...], ...] = Field(min_length=2)
    """The levels, in rows from south to north. Each row runs from west to east."""

    @model_validator(mode="after")
    def _check_lattice(self) -> Self:
        lengths = {len(row) for row in self.gust_ms}
        if len(lengths) > 1 or min(lengths) < 2:
            raise ValueError("gust_ms needs rows of one length, at least 2")
        if self.west >= self.east or self.south >= self.north:
            raise ValueError("west and south must be less than east and north")
        return self

    @property
    def middle(self) -> tuple[float, float]:
        """The longitude and latitude of the middle of the map."""
        return (self.west + self.east) / 2, (self.south + self.north) / 2


class ClimateParameters(Section):
    """All that defines a fitted climate. A result saves it as `climate.json`."""

    source: str
    """What the climate was fitted to."""
    timing: StormTiming
    peaks: PeakDistribution
    swaths: SwathModel
    levels: LevelMap


def great_britain() -> ClimateParameters:
    """Return the built-in climate, which is fitted to Met Office gusts from 1957 to 1969."""
    return ClimateParameters.model_validate_json((files(__package__) / "gb.json").read_bytes())


def read_parameters(path: Path) -> ClimateParameters:
    """Read a climate from the `climate.json` of an earlier result."""
    fix = "Give the climate.json of an earlier result, or fit one with climate.records."
    try:
        return ClimateParameters.model_validate_json(
            path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        )
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {fix}") from error
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f", {part}" for part in first["loc"])
        raise InputError(f"{path}{place}: {first['msg']}. {fix}") from error
