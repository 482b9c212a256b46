"""When a log was being kept. A storm at any other time would pass for one that did no harm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import listing
from galegrid.records.log.clock import as_times

_GAP_DAYS = 14
_BUSY_DAYS_PER_GAP = 30


@dataclass(frozen=True, eq=False)
class Coverage:
    start_hours: FloatArray
    """Of every row, whatever its cause, since planned work too shows that the log was kept."""
    window: tuple[float, float]

    @cached_property
    def gaps(self) -> FloatArray:
        """A row for each fortnight or more with no outage: the hours at which it starts and ends.

        There are none in a log that is often so quiet, such as one of storms alone.
        """
        hours = self._hours
        days = np.unique(hours // 24)
        steps = np.diff(days)
        silent = steps > _GAP_DAYS
        if len(days) < max(_BUSY_DAYS_PER_GAP * silent.sum(), steps[~silent].sum() / 2):
            silent[:] = False
        after = np.searchsorted(hours, 24 * days[1:][silent])
        return np.column_stack([hours[after - 1], hours[after]])

    def holds(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """The spells that touch the log, and that neither the period nor a gap cuts short."""
        touching = (ends > self._hours[0]) & (starts <= self._hours[-1])
        whole = (starts >= self.window[0]) & (ends <= self.window[1])
        in_gap = (ends[:, None] > self.gaps[:, 0]) & (starts[:, None] < self.gaps[:, 1])
        return np.asarray(touching & whole & ~in_gap.any(axis=1))

    def cautions(self) -> list[str]:
        spans = [" to ".join(as_times(gap).strftime("%Y-%m-%d")) for gap in self.gaps]
        gaps = (
            f"The log has no outage from {listing(spans, 3)}. It is taken to have been down, and "
            "the severe weather of that time is not fitted."
        )
        return [gaps] if spans else []

    @cached_property
    def _hours(self) -> FloatArray:
        return np.sort(self.start_hours[np.isfinite(self.start_hours)])
