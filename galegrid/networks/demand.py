"""Demand that follows a recorded series, and the choice of where in it a storm falls."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np
from numpy.typing import NDArray

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.networks.grid import DemandSteps

_HOUR, _WEEK = np.timedelta64(1, "h"), np.timedelta64(7, "D")
_WEEKS_A_YEAR = 365.2425 / 7
_SHORT_DAYS = 28


@dataclass(frozen=True)
class DemandSeries:
    name: str
    times: NDArray[np.datetime64]
    """In UTC and rising. Each value holds until the next."""
    factor: FloatArray
    """Times × profiles."""
    profile_mw: FloatArray
    """The demand that each profile multiplies."""
    day: date | None = None
    """The day on which every storm starts, if the study chooses one."""

    def __post_init__(self) -> None:
        first, last = self.times[[0, -1]].astype("datetime64[D]")
        if self.day is not None and not first <= np.datetime64(self.day) <= last:
            raise InputError(
                f"grid.demand.date is {self.day}, but {self.name} runs from {first} to {last}. "
                "Choose a day within it."
            )

    def steps(self, storm_start: datetime | None) -> DemandSteps:
        start, reason = self._start(storm_start)
        first = max(int(np.searchsorted(self.times, start, side="right")) - 1, 0)
        hours = (self.times[first:] - start) / _HOUR
        hours[0] = 0
        stamp = np.datetime_as_string(start, "m").replace("T", " ")
        notes = [f"Demand follows {self.name} from {stamp} UTC, {reason}."]
        if hours[-1] < 24 * _SHORT_DAYS:
            notes.append(f"{self.name} ends at hour {hours[-1]:,.0f}; its last value then holds.")
        return DemandSteps(hours, self.factor[first:], tuple(notes))

    def _start(self, storm_start: datetime | None) -> tuple[np.datetime64, str]:
        if storm_start is not None and storm_start.tzinfo is not None:
            storm_start = storm_start.astimezone(UTC).replace(tzinfo=None)
        own = np.datetime64(storm_start or "1970-01-01", "s")
        time_of_day = own - own.astype("datetime64[D]")
        if self.day is not None:
            return np.datetime64(self.day) + time_of_day, "the day that the study sets"
        change = "(grid.demand.date chooses another)"
        if storm_start is not None:
            if self.times[0] <= own <= self.times[-1]:
                return own, "the storm's own time"
            # Whole weeks keep the weekday, on which demand depends as much as on the season.
            weeks = np.round(np.arange(-150, 151) * _WEEKS_A_YEAR).astype(int)
            alike = own + weeks * _WEEK
            alike = alike[(alike >= self.times[0]) & (alike <= self.times[-1])]
            if len(alike):
                nearest = alike[np.abs(alike - own).argmin()]
                return (
                    nearest,
                    f"the storm's weekday and season, as it lies outside the series {change}",
                )
        peak = self.times[(self.factor @ self.profile_mw).argmax()].astype("datetime64[D]")
        cause = "has no date" if storm_start is None else "lies outside the series"
        return peak + time_of_day, f"the day of peak demand, as the storm {cause} {change}"
