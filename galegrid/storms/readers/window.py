"""The part of a weather file that a study needs: around the grid, and between two times."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.dates import TimeArray, time_zone
from galegrid.inputs.earth import LocalMap, extent, narrowing, wrap_longitude
from galegrid.inputs.errors import InputError
from galegrid.storms.section import StormSection

MARGIN_DEG = 1.0
"""Kept beyond the assets, for maps."""


class UncoveredError(InputError):
    """Some assets lie outside a storm, or in a hole in it."""


@dataclass(frozen=True)
class Window:
    lon: FloatArray
    """Of each asset."""
    lat: FloatArray
    start: datetime | None
    end: datetime | None

    @classmethod
    def of(cls, lon: FloatArray, lat: FloatArray, section: StormSection) -> "Window":
        start, end = (in_utc(time, section.timezone) for time in (section.start, section.end))
        if start and end and end <= start:
            raise InputError("storm.end is not after storm.start; correct one of them")
        return cls(wrap_longitude(lon, LocalMap.around(lon, lat).lon), lat, start, end)

    def holds_lon(self, lon: FloatArray, spacing_deg: float) -> BoolArray:
        west, east = self.lon.min(), self.lon.max()
        apart = np.abs(wrap_longitude(lon - (west + east) / 2))
        return np.asarray(apart <= (east - west) / 2 + MARGIN_DEG + spacing_deg)

    def holds_lat(self, lat: FloatArray, spacing_deg: float) -> BoolArray:
        margin = MARGIN_DEG + spacing_deg
        return np.asarray((lat >= self.lat.min() - margin) & (lat <= self.lat.max() + margin))

    def holds(self, lon: FloatArray, lat: FloatArray, spacing_deg: float) -> BoolArray:
        """Which points are needed, of a field whose points are about `spacing_deg` apart."""
        reach = 2 * spacing_deg
        along = self.holds_lon(lon, reach / narrowing(np.abs(self.lat).max()))
        return along & self.holds_lat(lat, reach)

    def holds_time(self, stamps: TimeArray, ending: bool) -> BoolArray:
        """Which stamps are needed. `ending` says that each closes its period."""
        inside = stamps - np.timedelta64(int(ending), "s")
        early = inside < np.datetime64(self.start or "NaT", "s")
        return ~(early | (inside >= np.datetime64(self.end or "NaT", "s")))

    def outside(self, count: int, where: str, covers: str, fix: str | None = None) -> InputError:
        if fix is None:
            fix = (
                "Give a storm whose points surround the grid, and check that longitude and "
                "latitude are not swapped in either"
            )
        return UncoveredError(
            f"{where} does not cover the grid: {count:,} of {len(self.lon):,} assets lie outside "
            f"it or in a hole in it. The storm spans {covers}; the grid spans "
            f"{extent(self.lon, self.lat)}. {fix}"
        )


def spacing_deg(lon: FloatArray, lat: FloatArray, count: int) -> float:
    """Roughly how far apart `count` points lie, if they spread as far as these do."""
    lon = wrap_longitude(lon, LocalMap.around(lon, lat).lon)
    area = (np.nanmax(lon) - np.nanmin(lon)) * (np.nanmax(lat) - np.nanmin(lat))
    return float(np.sqrt(area) / max(np.sqrt(count) - 1, 1))


def in_utc(time: datetime | None, zone: str | None) -> datetime | None:
    if time is None:
        return None
    if time.tzinfo is None:
        time = time.replace(tzinfo=time_zone(zone) if zone else UTC)
    return time.astimezone(UTC).replace(tzinfo=None)


def stamp(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, "m")).replace("T", " ")
