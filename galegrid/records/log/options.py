"""What a user may say about a log: how to read it, and which of its outages to keep."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np

from galegrid.inputs.dates import time_zone
from galegrid.inputs.errors import InputError
from galegrid.records.log.area import box_of

File = str | os.PathLike[str]
Moment = str | date


@dataclass(frozen=True)
class LogOptions:
    """How to read a log, and which of its outages to keep."""

    timezone: str | None = None
    """Of times that carry no offset."""
    day_first: bool | None = None
    crs: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    max_days: float = 30.0
    """A longer outage is taken for a record that nobody closed. Assumed."""
    planned: bool = True
    """Keep outages whose cause says that they were planned or scheduled."""
    causes: Sequence[str] = ()
    exclude_causes: Sequence[str] = ()
    regions: Sequence[str] = ()
    area: File | None = None
    """`west,south,east,north` in degrees, or a file of polygons."""
    since: Moment | None = None
    until: Moment | None = None

    def __post_init__(self) -> None:
        if not 0 < self.max_days <= 3650:
            raise InputError(f"--max-days is {self.max_days:g}. Give a number up to 3,650.")
        if self.timezone:
            time_zone(self.timezone)
        if self.window[0] >= self.window[1]:
            raise InputError(f"--from {self.since} is not before --to {self.until}. Swap them.")

    @property
    def window(self) -> tuple[float, float]:
        """The period, in hours since 1970."""
        return (
            -np.inf if self.since is None else self._hour(self.since, "--from"),
            np.inf if self.until is None else self._hour(self.until, "--to"),
        )

    @property
    def window_has_offset(self) -> bool:
        ends = (end for end in (self.since, self.until) if end is not None)
        return any(datetime.fromisoformat(str(end)).tzinfo for end in ends)

    def settings(self) -> dict[str, Any]:
        """For a result's origin, in which a file counts by its contents."""
        area = self.area if self.area is None or box_of(self.area) else Path(self.area)
        return {**asdict(self), "area": area}

    def _hour(self, moment: Moment, option: str) -> float:
        try:
            time = datetime.fromisoformat(str(moment))
        except ValueError:
            raise InputError(
                f'{option} is "{moment}". Write it like 2022-11-05 or 2022-11-05T18:00.'
            ) from None
        zone = time.tzinfo or time_zone(self.timezone or "UTC")
        return time.replace(tzinfo=zone).timestamp() / 3600
