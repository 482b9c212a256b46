"""Demand that follows a recorded series, and the choice of where in that series a storm starts.

The first of these rules that applies sets the day. The storm always keeps its time of day.

1. The day that the study sets in grid.demand.date.
2. The storm's own date, if the series covers it.
3. The same weekday and season in the nearest year that the series covers.
4. The day of peak demand.
"""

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
"""A series that ends sooner than this after the storm starts earns a note."""


@dataclass(frozen=True)
class DemandSeries:
    """A recorded series of demand. It implements the `Demand` protocol.

    Attributes:
        name: The name of the series' file, for messages.
        times: The rising UTC times of the values. Each value holds until the next.
        factor: The multipliers of demand, with a row for each time and a column for each profile.
        profile_mw: The total demand that each profile multiplies.
        day: The day on which every storm starts, if the study chooses one.
    """

    name: str
    times: NDArray[np.datetime64]
    factor: FloatArray
    profile_mw: FloatArray
    day: date | None = None

    def __post_init__(self) -> None:
        first, last = self.times[[0, -1]].astype("datetime64[D]")
        if self.day is not None and not first <= np.datetime64(self.day) <= last:
            raise InputError(
                f"grid.demand.date is {self.day}, but {self.name} runs from {first} to {last}. "
                "Choose a day within it."
            )

    def steps(self, storm_start: datetime | None) -> DemandSteps:
        """Return demand from the storm's hour 0 on, with a note on the day that was chosen."""
        start, reason = self._choose_start(storm_start)
        first = max(int(np.searchsorted(self.times, start, side="right")) - 1, 0)
        hours = (self.times[first:] - start) / _HOUR
        hours[0] = 0
        stamp = np.datetime_as_string(start, "m").replace("T", " ")
        notes = [f"Demand follows {self.name} from {stamp} UTC, {reason}."]
        if hours[-1] < 24 * _SHORT_DAYS:
            notes.append(f"{self.name} ends at hour {hours[-1]:,.0f}; its last value then holds.")
        return DemandSteps(hours, self.factor[first:], tuple(notes))

    def _choose_start(self, storm_start: datetime | None) -> tuple[np.datetime64, str]:
        """Return the time in the series at which the storm starts, and the reason in words."""
        if storm_start is not None and storm_start.tzinfo is not None:
            storm_start = storm_start.astimezone(UTC).replace(tzinfo=None)
        storm_time = np.datetime64(storm_start or "1970-01-01", "s")
        time_of_day = storm_time - storm_time.astype("datetime64[D]")
        if self.day is not None:
            return np.datetime64(self.day) + time_of_day, "the day that the study sets"
        cause = "has no date" if storm_start is None else "lies outside the series"
        because = f"because the storm {cause}. Set grid.demand.date to choose another day"
        if storm_start is not None:
            if self.times[0] <= storm_time <= self.times[-1]:
                return storm_time, "the storm's own time"
            # Whole weeks keep the weekday, on which demand depends as much as on the season.
            weeks = np.round(np.arange(-150, 151) * _WEEKS_A_YEAR).astype(int)
            shifted = storm_time + weeks * _WEEK
            shifted = shifted[(shifted >= self.times[0]) & (shifted <= self.times[-1])]
            if len(shifted):
                nearest = shifted[np.abs(shifted - storm_time).argmin()]
                return nearest, f"the same weekday and season in another year, {because}"
        peak_day = self.times[(self.factor @ self.profile_mw).argmax()].astype("datetime64[D]")
        return peak_day + time_of_day, f"the day of peak demand, {because}"
