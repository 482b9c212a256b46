"""Read the times in a table of weather, and find the calendar days of daily readings."""

import re

import numpy as np
import pandas as pd

from galegrid.arrays import IntArray
from galegrid.inputs.dates import time_zone
from galegrid.inputs.tables import Table
from galegrid.storms.readers.readings import NO_TIME
from galegrid.storms.section import StormSection

DAY = pd.Timedelta(days=1)
DAILY = pd.Timedelta(hours=20)
"""Readings that are usually at least this far apart count as daily."""

_STAMP_NAMES = (
    "valid_time", "datetime", "timestamp", "time_utc", "datetime_utc", "timestamp_utc", "ob_time",
    "ob_end_time", "valid", "observed", "observation_time",
)  # fmt: skip
_OFFSET = re.compile(r":\d\d(?:\.\d+)? ?(?:UTC|GMT)? ?([+-])(\d\d):?(\d\d)?$")
_BARE_DATE = re.compile(r"[^:]*\D[^:]*|\d{8}")


class TimeColumns:
    """The columns of a weather table that hold its times.

    Attributes:
        columns: Their names. There may be none, one that has both the date and the time, or a
            date and then a time of day.
        notes: Sentences for the user on what `read` assumed.
    """

    def __init__(self, table: Table, section: StormSection) -> None:
        self._table, self._section = table, section
        date, hour = table.find("date", "yyyymmdd"), table.find("time", "hour", "hh")
        stamp = table.find(*_STAMP_NAMES)
        # A column of times may have the date in it too.
        has_date = hour and re.search(r"\d{4}.*[-/.:]|[-/.]\d{4}", table.text(hour)[0])
        found = [date, hour] if date and not has_date else [hour if date else table.find("time")]
        self.columns = [stamp] if stamp else [column for column in found if column]
        self.notes: list[str] = []

    @property
    def has_time_of_day(self) -> bool:
        """False if the times are bare dates, going by the first row."""
        first = self._table.take(np.array([0]))
        return len(self.columns) != 1 or not _BARE_DATE.fullmatch(first.text(self.columns[0])[0])

    def read(self, series: IntArray | None) -> pd.DataFrame:
        """Return each row's `time` in UTC, and its `offset_hours` from UTC if its stamp has one.

        Args:
            series: Each row's station, or None if the rows form one series. The order within a
                series tells apart the two hours that share a time as the clocks go back.
        """
        table, zone, day_first = self._table, self._section.timezone, self._section.day_first
        if not self.columns:
            return pd.DataFrame({"time": np.full(len(table), NO_TIME), "offset_hours": np.nan})
        column, hour = self.columns[0], self.columns[1] if self.columns[1:] else None
        parsed = table.try_times(
            column, hour, zone=zone, day_first=day_first, setting="storm.day_first", series=series
        )
        cause = "is not a time; write it like 2025-03-05 08:40"
        if zone:
            cause = (
                f"is not a time that exists in {zone}; write it like 2025-03-05 08:40. If the file "
                'keeps standard time all year, set storm.timezone like "Etc/GMT+6", which is UTC−6'
            )
        table.refuse(np.isnat(parsed.values), column, cause)
        if not parsed.has_offset.all():
            self.notes.append(f"Times without an offset are taken to be in {zone or 'UTC'}.")
        if parsed.ambiguous.any():
            self.notes.append(
                f"As the clocks go back, {parsed.ambiguous.sum():,} local times occur twice; each "
                "is taken as the first of the two."
            )
        offsets = np.full(len(table), np.nan)
        if parsed.has_offset.any():
            index, stamps = pd.factorize(table.text(hour or column))
            stated = np.array([_offset_hours(stamp) for stamp in stamps])
            offsets = np.where(parsed.has_offset, stated[index], np.nan)
        times = {"time": parsed.values.astype("datetime64[s]"), "offset_hours": offsets}
        return pd.DataFrame(times)


def _offset_hours(stamp: str) -> float:
    if not (found := _OFFSET.search(stamp)):
        return 0.0
    return float(f"{found[1]}1") * (int(found[2]) + int(found[3] or 0) / 60)


def day_ends(rows: pd.DataFrame, zone: str | None, period_ending: bool = False) -> pd.Series:
    """Return the midnight, in UTC, that closes each reading's calendar day.

    A stamp at midnight opens a day, unless `period_ending`. Days are those of `zone`. A stamp with
    a UTC offset follows that offset instead, if it is written as midnight or there is no zone.
    """

    def day_end(local: pd.Series) -> pd.Series:
        return local.dt.ceil("D") if period_ending else local.dt.floor("D") + DAY

    tz = time_zone(zone or "UTC")
    ends = day_end(rows["time"].dt.tz_localize("UTC").dt.tz_convert(tz).dt.tz_localize(None))
    zoned = ends.dt.tz_localize(tz, np.ones(len(ends), dtype=np.bool_), "shift_forward")
    offset = pd.to_timedelta(rows["offset_hours"], unit="h")
    written = rows["time"] + offset
    follows_offset = (written == written.dt.floor("D")) | (offset.notna() & (zone is None))
    return zoned.dt.tz_convert(None).mask(follows_offset, day_end(written) - offset)
