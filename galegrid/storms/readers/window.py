"""The part of a weather file that a study needs: the area around the grid, between two times."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.dates import TimeArray, time_zone
from galegrid.inputs.earth import LocalMap, describe_extent, longitude_scale, wrap_longitude
from galegrid.inputs.errors import InputError
from galegrid.storms.section import StormSection

MARGIN_DEG = 1.0
"""This much is read beyond the outermost assets, so that maps can show the storm around them."""
GIVE_WIDER_STORM = (
    "Give a storm whose points surround the grid, and check that longitude and latitude are not "
    "swapped in either"
)


class UncoveredError(InputError):
    """Some assets lie outside a storm, or in a hole in it."""


@dataclass(frozen=True)
class Window:
    """The area and the period to read from a weather file.

    Attributes:
        lon: Each asset's longitude, wrapped so that the values do not jump at the date line.
        lat: Each asset's latitude.
        start: The start of the period in UTC, or None to read from the file's first time.
        end: The end of the period in UTC, or None to read to the file's last time.
    """

    lon: FloatArray
    lat: FloatArray
    start: datetime | None
    end: datetime | None

    @classmethod
    def around(cls, lon: FloatArray, lat: FloatArray, section: StormSection) -> "Window":
        """Return the window around these assets, from `storm.start` to `storm.end`."""
        start, end = (to_utc(time, section.timezone) for time in (section.start, section.end))
        if start and end and end <= start:
            raise InputError("storm.end is not after storm.start; correct one of them")
        return cls(wrap_longitude(lon, LocalMap.around(lon, lat).lon), lat, start, end)

    def contains_lon(self, lon: FloatArray, spacing_deg: float) -> BoolArray:
        """Return which longitudes are needed, on an axis with this spacing."""
        west, east = self.lon.min(), self.lon.max()
        apart = np.abs(wrap_longitude(lon - (west + east) / 2))
        return np.asarray(apart <= (east - west) / 2 + MARGIN_DEG + spacing_deg)

    def contains_lat(self, lat: FloatArray, spacing_deg: float) -> BoolArray:
        """Return which latitudes are needed, on an axis with this spacing."""
        margin = MARGIN_DEG + spacing_deg
        return np.asarray((lat >= self.lat.min() - margin) & (lat <= self.lat.max() + margin))

    def contains(self, lon: FloatArray, lat: FloatArray, spacing_deg: float) -> BoolArray:
        """Return which points are needed, in a field whose points are this far apart."""
        reach = 2 * spacing_deg
        in_lon = self.contains_lon(lon, reach / longitude_scale(np.abs(self.lat).max()))
        return in_lon & self.contains_lat(lat, reach)

    def contains_time(self, stamps: TimeArray, period_ending: bool) -> BoolArray:
        """Return which time stamps are needed. If `period_ending`, each one closes its period."""
        inside = stamps - np.timedelta64(int(period_ending), "s")
        early = inside < np.datetime64(self.start or "NaT", "s")
        return ~(early | (inside >= np.datetime64(self.end or "NaT", "s")))

    def uncovered_error(
        self, where: str, coverage: str, count: int | None = None, fix: str = GIVE_WIDER_STORM
    ) -> UncoveredError:
        """Return the error for a storm that misses `count` of the assets, or by default all.

        Args:
            where: The storm's name.
            coverage: The storm's extent, in words.
            count: How many assets have no gust.
            fix: What the user should do about it.
        """
        return UncoveredError(
            f"{where} does not cover the grid: {count or len(self.lon):,} of {len(self.lon):,} "
            f"assets lie outside it or in a hole in it. The storm spans {coverage}; the grid spans "
            f"{describe_extent(self.lon, self.lat)}. {fix}"
        )


def spacing_deg(lon: FloatArray, lat: FloatArray, count: int) -> float:
    """Estimate how far apart `count` points lie, if they span the same area as these."""
    lon = wrap_longitude(lon, LocalMap.around(lon, lat).lon)
    area = (np.nanmax(lon) - np.nanmin(lon)) * (np.nanmax(lat) - np.nanmin(lat))
    return float(np.sqrt(area) / max(np.sqrt(count) - 1, 1))


def to_utc(time: datetime | None, zone: str | None) -> datetime | None:
    """Convert a time to UTC, and drop its zone. A time with no offset is in `zone`, or UTC."""
    if time is None:
        return None
    if time.tzinfo is None:
        time = time.replace(tzinfo=time_zone(zone) if zone else UTC)
    return time.astimezone(UTC).replace(tzinfo=None)


def format_time(time: np.datetime64) -> str:
    """Return a time as text, like 2025-03-05 08:40."""
    return str(np.datetime_as_string(time, "m")).replace("T", " ")
