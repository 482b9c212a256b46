"""When a log's outages began and ended, and on whose clock."""

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.records.log.clock import as_times, epoch_hours
from galegrid.records.log.columns import Columns
from galegrid.records.log.options import LogOptions
from galegrid.records.log.row_counts import RowCounts

_SAMPLE_ROWS = 500


class LogTimes:
    """`starts` and `ends` are hours since 1970, and NaN where a row does not say."""

    def __init__(self, columns: Columns, reading: LogOptions) -> None:
        self._reading, self._file = reading, columns.table.path.name
        self._first = self._last = columns.times("start", reading.timezone, reading.day_first)
        self.starts = epoch_hours(self._first.values)
        if duration := columns.duration():
            hours = columns.hours(duration)
            self.ends: FloatArray = self.starts + hours.values
            self._no_end, self._bad_end = hours.blank, hours.bad
        else:
            self._last = columns.times("end", reading.timezone, reading.day_first)
            ends = epoch_hours(self._last.values)
            # An end in the hour that comes twice must be in the second, if the first is too early.
            self.ends = ends + (self._last.unsure & (ends < self.starts))
            self._no_end, self._bad_end = self._last.blank, self._last.bad
        self.too_long = self.ends - self.starts > 24 * reading.max_days
        self.in_utc = bool(reading.timezone) or self._have_offsets()

    def set_aside_bad(self, ledger: RowCounts) -> list[str]:
        """Gives cautions on what is lost, and on what is kept but in doubt."""
        ledger.set_aside(self._first.blank, "no start time")
        ledger.set_aside(self._first.bad, "unreadable start time")
        still_open = ledger.set_aside(self._no_end, "no end time")
        ledger.set_aside(self._bad_end, "unreadable end time")
        ledger.set_aside(self.ends < self.starts, "ends before it starts")
        ledger.set_aside(self.too_long, f"lasts over {self._reading.max_days:g} days (--max-days)")
        unsure = ((self._first.unsure | self._last.unsure) & ledger.kept).sum()
        cautions = {
            f"The end is missing for {still_open:,} of the outages, so they are set aside. If they "
            "were still open when the log was saved, the counts and times are too low.": still_open,
            f"{unsure:,} of the outages start or end in the hour that comes twice as the clocks go "
            "back, so they may be an hour out.": unsure,
            "Every outage starts at midnight, so the log seems to give dates alone. If the time of "
            "day is in another column, write --column start=DATE+TIME.": self._dates_alone(),
        }
        return [caution for caution, applies in cautions.items() if applies]

    def _have_offsets(self) -> bool:
        read = np.isfinite(self.starts + self.ends)
        offsets = np.append(self._first.has_offset[read], self._last.has_offset[read])
        if offsets.any() and not offsets.all():
            raise InputError(
                f"{self._file}: some times have an offset from UTC and some do not. Give the "
                "others' zone with --timezone."
            )
        if not offsets.all() and self._reading.window_has_offset:
            raise InputError(
                f"--from or --to is tied to UTC, and the times in {self._file} are not. Give the "
                "log's zone with --timezone."
            )
        return bool(offsets.any())

    def _dates_alone(self) -> bool:
        sample = self.starts[np.isfinite(self.starts)][:_SAMPLE_ROWS]
        local = as_times(sample).tz_convert(self._reading.timezone or "UTC")
        return bool(local.nunique() > 2 and not (local.hour + local.minute).to_numpy().any())
