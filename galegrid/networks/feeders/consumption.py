"""Make the demand of homes, commerce and industry vary through the week.

An area's consumption is split among homes, commerce and industry, and each sector follows its own
shape through the week. Given a national series, all three are scaled hour by hour so that their sum
follows it (Jasiūnas et al. 2023, section 3.2). The shapes and the default shares are assumed.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.networks.grid import Demand, DemandSteps

SECTOR_SHARES = {"homes": 0.5, "commerce": 0.3, "industry": 0.2}
"""Each sector's default share of consumption. The order is that of the demand profiles."""

_WEEK_HOURS = 168
_WEEKS = 8
"""Demand follows its weekly shapes for this long, and then holds at its mean."""
# Each row below is a sector's relative demand at these hours of the day.
_HOURS_OF_DAY = (0, 4, 8, 12, 16, 19, 22)
_WEEKDAY = (
    (80, 68, 100, 92, 110, 135, 115),
    (62, 62, 130, 145, 135, 95, 70),
    (88, 88, 120, 120, 112, 95, 90),
)
_WEEKEND = (
    (84, 70, 90, 110, 118, 135, 112),
    (60, 60, 75, 95, 92, 76, 64),
    (80, 80, 82, 82, 82, 80, 80),
)


@dataclass(frozen=True)
class SectorDemand:
    """Demand with a weekly profile for each sector. It implements the `Demand` protocol.

    Attributes:
        sector_mw: Each sector's mean demand over the whole grid.
        lon: The grid's longitude, which sets its local time of day.
        national: A series for the sum of the sectors to follow, if the study gives one.
    """

    sector_mw: FloatArray
    lon: float
    national: Demand | None = None

    def steps(self, storm_start: datetime | None) -> DemandSteps:
        """Return each sector's demand from the storm's hour 0 on, as a multiple of its mean."""
        if self.national is not None:
            series = self.national.steps(storm_start)
            shapes = self._shapes(storm_start, series.hours)
            scale = series.factor[:, 0] * self.sector_mw.sum() / (shapes @ self.sector_mw)
            return DemandSteps(series.hours, shapes * scale[:, None], series.notes)
        hours = np.arange(_WEEKS * _WEEK_HOURS + 1.0)
        factor = self._shapes(storm_start, hours)
        factor[-1] = 1.0
        note = "Demand follows assumed weekly shapes for homes, commerce and industry."
        if storm_start is None:
            note += " The storm has no date, so hour 0 is the midnight that starts a Monday."
        return DemandSteps(hours, factor, (note,))

    def _shapes(self, storm_start: datetime | None, hours: FloatArray) -> FloatArray:
        """Return the weekly shapes at these hours, as hours × sectors. Each has a mean of 1."""
        if storm_start is not None:
            local = storm_start + timedelta(hours=round(self.lon / 15))
            hours = hours + 24 * local.weekday() + local.hour + local.minute / 60
        week = np.concatenate([_hourly(_WEEKDAY)] * 5 + [_hourly(_WEEKEND)] * 2)
        return np.asarray((week / week.mean(axis=0))[hours.astype(int) % _WEEK_HOURS])


def _hourly(levels: tuple[tuple[int, ...], ...]) -> FloatArray:
    """Interpolate a day's levels to an array of 24 hours × sectors."""
    sectors = [np.interp(np.arange(24), _HOURS_OF_DAY, sector, period=24) for sector in levels]
    return np.column_stack(sectors)
