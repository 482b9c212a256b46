"""What the twin asks of a storm: the gust at given places, step by step."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from galegrid.arrays import FloatArray


@dataclass(frozen=True)
class Gusts:
    """Gusts that hold from one time to the next. Outside these steps it is calm."""

    hours: FloatArray
    """The edges of the steps, rising from 0: one more than there are steps."""
    gust_ms: FloatArray
    """Steps × places. NaN where the field has no value; never zero in its place."""
    breaks: tuple[int, ...] = ()
    """The steps at which a further storm begins."""


class GustField(Protocol):
    """A storm. It must pickle, since it travels to workers that cannot see its file."""

    @property
    def members(self) -> int:
        """How many versions of the storm there are: 1 unless it is an ensemble."""
        ...

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        """The gusts at these places. A place's values do not depend on what else is asked for."""
        ...


@dataclass(frozen=True)
class Storm:
    """A gust field that has been checked over a grid's assets and rescaled as the study asks."""

    name: str
    field: GustField
    peak_gust_ms: float
    """The highest gust at any asset, in any member."""
    start: datetime | None = None
    """Hour 0 in UTC, without a time zone; None if the storm has no date."""
    notes: tuple[str, ...] = ()
    """What was read, in which units, and what was assumed or left out, in plain sentences."""
