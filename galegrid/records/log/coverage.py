"""Finding when a log was being kept.

A storm before the log began, after it ended or in a gap would pass for one that did no harm, and
would flatten the fitted fragility curve. Such storms are therefore left out of the fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import format_list
from galegrid.records.log.clock import as_datetimes

_GAP_DAYS = 14
_BUSY_DAYS_PER_GAP = 30


@dataclass(frozen=True, eq=False)
class Coverage:
    """The time during which a log recorded outages.

    Attributes:
        start_hours: The start of every row, since planned work too shows that the log was kept.
        period: The user's `since` and `until`, in hours since 1970.
    """

    start_hours: FloatArray
    period: tuple[float, float]

    @cached_property
    def gaps(self) -> FloatArray:
        """The start and end hours of each fortnight or more without an outage, one to a row.

        A log that is often so quiet, such as one of storms alone, is taken to have no gaps.
        """
        hours = self._sorted_hours
        days = np.unique(hours // 24)
        steps = np.diff(days)
        silent = steps > _GAP_DAYS
        if len(days) < max(_BUSY_DAYS_PER_GAP * silent.sum(), steps[~silent].sum() / 2):
            silent[:] = False
        after = np.searchsorted(hours, 24 * days[1:][silent])
        return np.column_stack([hours[after - 1], hours[after]])

    def covers(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Return which intervals overlap the log, lie wholly in the period and meet no gap."""
        overlapping = (ends > self._sorted_hours[0]) & (starts <= self._sorted_hours[-1])
        in_period = (starts >= self.period[0]) & (ends <= self.period[1])
        in_gap = (ends[:, None] > self.gaps[:, 0]) & (starts[:, None] < self.gaps[:, 1])
        return np.asarray(overlapping & in_period & ~in_gap.any(axis=1))

    def cautions(self) -> Iterator[str]:
        """Yield a caution that names the gaps, if there are any."""
        if dates := [" to ".join(as_datetimes(gap).strftime("%Y-%m-%d")) for gap in self.gaps]:
            yield (
                f"The log has no outage from {format_list(dates, 3)}. It is assumed that no log "
                "was kept then, so the severe weather of that time is not fitted."
            )

    @cached_property
    def _sorted_hours(self) -> FloatArray:
        return np.sort(self.start_hours[np.isfinite(self.start_hours)])
