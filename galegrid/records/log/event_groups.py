"""Outages that overlap in time form an event (Wang et al. 2026).

An outage is open from its start up to, but not at, its end. One that starts just as another ends
therefore carries the event on.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError
from galegrid.records.log.clock import joined, mean_open

Spans = tuple[IntArray, IntArray, FloatArray]
"""For each event: its first outage, one past its last, and when it ends."""


@dataclass(frozen=True)
class Ending:
    """When an event is over. By default, when nothing is out."""

    restored: float = 1.0
    """It ends once this share of its outages is restored. The stragglers prolong no event."""
    background: int = 0
    """It lasts only while more than this many outages are open."""

    def __post_init__(self) -> None:
        if not 0 < self.restored <= 1:
            raise InputError(f"--restored is {self.restored:g}. Give a share, such as 0.98.")
        if self.background < 0:
            raise InputError(f"--background is {self.background}. Give a count of 0 or more.")
        if self.restored < 1 and self.background:
            raise InputError("--restored and --background are different endings. Choose one.")


def group_events(outages: pd.DataFrame, ending: Ending) -> pd.DataFrame:
    """A row for each event. The outages come in order of their start."""
    starts, ends = outages["start_hour"].to_numpy(), outages["end_hour"].to_numpy()
    if ending.restored < 1:
        first, past, over = _until_restored(starts, ends, ending.restored)
    else:
        first, past, over = _above_background(starts, ends, ending.background)

    def total(values: FloatArray) -> FloatArray:
        return np.add.reduceat(np.append(values, 0), np.column_stack([first, past]).ravel())[::2]

    customers = countable(outages["customers"])
    return pd.DataFrame(
        {
            "start_hour": starts[first],
            "end_hour": over,
            "outages": past - first,
            "hours": over - starts[first],
            "customer_hours": total(customers * (ends - starts)),
            "customers": total(customers),
            "first_outage": first,
        }
    )


def countable(customers: pd.Series) -> FloatArray:
    """An unknown count adds nothing to a total, unless no count is known at all."""
    return np.asarray(customers.fillna(0) if customers.notna().any() else customers)


def routine_level(outages: pd.DataFrame) -> int:
    """The count of open outages that is passed a tenth of the time. Assumed.

    It is 0 if nothing is out most of the time, since routine outages then form no long chains.
    """
    hours = outages[["start_hour", "end_hour"]].to_numpy()
    starts, ends = (hours - hours[0, 0]).T
    middling, high = np.quantile(mean_open(starts, ends, int(starts[-1]) + 1), [0.5, 0.9])
    return math.ceil(round(high, 6)) if round(middling, 6) >= 1 else 0


def _above_background(starts: FloatArray, ends: FloatArray, background: int) -> Spans:
    """Spells with more than `background` outages open.

    With starts and ends each sorted, more than k are open exactly between the (i + k)th start and
    the ith end, for some i. The events are the unions of those intervals.
    """
    rises = starts[background:]
    falls = np.sort(ends)[: len(rises)]
    real = falls > rises if background else falls >= rises
    begins, over = joined(rises[real], falls[real])
    return np.searchsorted(starts, begins), np.searchsorted(starts, over, side="right"), over


def _until_restored(starts: FloatArray, ends: FloatArray, share: float) -> Spans:
    past, over = [0], []
    still_open: list[float] = []
    next_starts = np.append(starts, np.inf)[1:].tolist()
    for count, (end, next_start) in enumerate(zip(ends.tolist(), next_starts, strict=True), 1):
        heapq.heappush(still_open, end)
        tolerated = (1 - share) * (count - past[-1]) + 1e-9
        while still_open and still_open[0] < next_start:
            now = heapq.heappop(still_open)
            if len(still_open) <= tolerated:
                past.append(count)
                over.append(now)
                still_open.clear()
    return np.array(past[:-1], int), np.array(past[1:], int), np.array(over)
