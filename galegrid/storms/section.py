"""The `[storm]` section of the study file."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import TIME_STEPS
from galegrid.inputs.section import InputPath, Section
from galegrid.inputs.units import speed_unit

_FOR_FILES = (
    "variable", "gust_factor", "stamps", "end", "stations", "reach_km", "crs",
    "timezone", "day_first", "duration_hours",
)  # fmt: skip
FOR_MOTION = ("heading_deg", "speed_kmh", "duration_hours", "step_hours")
_FOR_CYCLONES = ("hours", "tracks", "track_seed")


class StormSection(Section):
    """The wind: a weather file, or a model."""

    path: Annotated[list[InputPath], Field(min_length=1, max_length=10_000)] | None = None
    """A NetCDF or GRIB file, a ZIP of them, or a table of peak gusts or station readings. A list
    of files is read as one storm."""
    model: Literal["synthetic", "climate"] | None = None
    """In place of `path`: one moving cyclone, or years of storms."""
    peak_ms: Annotated[float, Field(gt=0, le=200)] | None = None
    """Rescale so that this is the highest gust at any asset. A synthetic cyclone is otherwise
    given 40 m/s."""
    start: datetime | None = None
    """Read a file from this time on. For a storm that has no date, this is hour 0."""
    end: datetime | None = None
    """Read a file up to this time."""

    variable: str | None = None
    """The variable or column that holds the gusts, where it is not found or there are several."""
    unit: str | None = None
    """`m/s`, `kn`, `km/h` or `mph`, where neither the file nor the column's name says."""
    gust_factor: Annotated[float, Field(ge=1, le=3)] | None = None
    """The gust over the mean wind, for a file that has only the mean. Assumed: 1.5 if unset."""
    stamps: Literal["start", "end"] | None = None
    """Whether a gust holds from its time stamp on, or is the maximum of the period that ends there.
    By default the file's own description decides."""
    stations: InputPath | None = None
    """A list of stations and their positions, for readings that have none."""
    reach_km: float = Field(100, gt=0, le=2000)
    """How far a station's reading counts. Assumed."""
    crs: str | None = None
    """The coordinate system, where positions are not in degrees and the file does not say."""
    timezone: str | None = None
    """The zone of `start`, `end` and a table's times, where they have no offset. UTC if unset."""
    day_first: bool | None = None
    """Whether 05/03/2025 in a table is in March, where the table cannot show it."""

    heading_deg: float = Field(75, ge=0, le=360)
    """Where a cyclone, or the front that carries a footprint, is going: clockwise from north.
    Assumed."""
    speed_kmh: float = Field(60, ge=1, le=1000)
    """How fast the cyclone or front travels. Assumed."""
    duration_hours: float = Field(12, ge=0.25, le=240)
    """How long a footprint's front keeps each place above half of its peak. Assumed."""
    step_hours: float = Field(1, ge=1 / 60, le=6)
    """The time step of the cyclone or front."""
    hours: float = Field(48, ge=6, le=8784)
    """The length of a synthetic storm. The cyclone passes halfway, amid ordinary wind."""
    tracks: int = Field(1, ge=1, le=1000)
    """How many synthetic cyclones the trials are spread over. The first crosses the middle of the
    grid; the others differ in position, heading and size."""
    track_seed: int = Field(0, ge=0, lt=2**63)
    """Picks those other tracks, apart from the run's seed."""

    @property
    def paths(self) -> list[Path]:
        return self.path or []

    @field_validator("path", mode="before")
    @classmethod
    def _one_or_many(cls, path: object) -> object:
        return path if isinstance(path, list | tuple | None) else [path]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.path is None) == (self.model is None):
            raise ValueError('give either path, a weather file, or model = "synthetic"')
        if idle := self.changed(_FOR_CYCLONES if self.path else _FOR_FILES):
            only = 'model = "synthetic"' if self.path else "a storm that is read from a path"
            raise ValueError(f"{idle[0]} applies only to {only}; remove it")
        try:
            stated = "m/s" if self.model or not self.unit else None
            speed_unit(stated, self.unit, "a model storm", "unit")
            if self.model:
                TIME_STEPS.check(self.hours / self.step_hours, "hours", "raise step_hours")
        except InputError as error:
            raise ValueError(str(error)) from None
        return self
