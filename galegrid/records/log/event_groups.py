"""Grouping outages that overlap in time into events (Wang et al. 2026).

An outage is open from its start until its end. By default an event lasts until no outage is open,
and an outage that starts just as the last one ends carries the event on:

    outages   ├─────┤           ├──┤
                 ├─────┼───┤
    events    ╞════════════╡    ╞══╡

At a large utility something is nearly always out, so `EventEnding` offers two looser rules.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError
from galegrid.records.log.clock import mean_open, merge_intervals

_EventBounds = tuple[IntArray, IntArray, FloatArray]
"""For each event: the index of its first outage, one past its last, and the hour when it ends."""


@dataclass(frozen=True)
class EventEnding:
    """The rule that ends an event. By default it ends when no outage is open.

    Attributes:
        restored: It ends once this share of its outages is restored, whatever the stragglers do.
        background: It lasts only while more than this many outages are open.
    """

    restored: float = 1.0
    background: int = 0

    def __post_init__(self) -> None:
        if not 0 < self.restored <= 1:
            raise InputError(f"`restored` is {self.restored:g}. Give a share, such as 0.98.")
        if self.background < 0:
            raise InputError(f"`background` is {self.background}. Give a count of 0 or more.")
        if self.restored < 1 and self.background:
            raise InputError("`restored` and `background` are two ways to end an event. Give one.")


def group_events(outages: pd.DataFrame, ending: EventEnding) -> pd.DataFrame:
    """Return a row for each event, from outages that are in order of their start.

    An event's outages are the `outages` consecutive rows that begin at row `first_outage`.
    """
    starts, ends = outages["start_hour"].to_numpy(), outages["end_hour"].to_numpy()
    if ending.restored < 1:
        first, stop, end_hours = _split_at_share_restored(starts, ends, ending.restored)
    else:
        first, stop, end_hours = _split_at_background(starts, ends, ending.background)

    def total(values: FloatArray) -> FloatArray:
        return np.add.reduceat(np.append(values, 0), np.column_stack([first, stop]).ravel())[::2]

    customers = known_customers(outages["customers"])
    events = pd.DataFrame({"start_hour": starts[first], "end_hour": end_hours})
    events["outages"], events["hours"] = stop - first, end_hours - starts[first]
    events["customer_hours"] = total(customers * (ends - starts))
    return events.assign(customers=total(customers), first_outage=first)


def known_customers(customers: pd.Series) -> FloatArray:
    """Return the counts with 0 for the unknown ones. If none is known, they all stay NaN."""
    return np.asarray(customers.fillna(0) if customers.notna().any() else customers)


def routine_level(outages: pd.DataFrame) -> int:
    """Return the count of open outages that is exceeded a tenth of the time, an assumed share.

    It is 0 if nothing is out most of the time, since routine outages then form no long chains.
    """
    hours = outages[["start_hour", "end_hour"]].to_numpy()
    starts, ends = (hours - hours[0, 0]).T
    median, high = np.quantile(mean_open(starts, ends, int(starts[-1]) + 1), [0.5, 0.9])
    return math.ceil(round(high, 6)) if round(median, 6) >= 1 else 0


def _split_at_background(starts: FloatArray, ends: FloatArray, background: int) -> _EventBounds:
    """Find the intervals in which more than `background` outages are open.

    With starts and ends each sorted, more than k are open exactly between the (i + k)th start and
    the ith end, for some i. The events are the unions of those intervals.
    """
    rises = starts[background:]
    falls = np.sort(ends)[: len(rises)]
    above = falls > rises if background else falls >= rises
    rises, falls = merge_intervals(rises[above], falls[above])
    return np.searchsorted(starts, rises), np.searchsorted(starts, falls, side="right"), falls


def _split_at_share_restored(starts: FloatArray, ends: FloatArray, share: float) -> _EventBounds:
    """Sweep through the starts, with a heap of the ends of the current event's open outages."""
    bounds, end_hours = [0], []
    still_open: list[float] = []
    next_starts = np.append(starts, np.inf)[1:].tolist()
    for count, (end, next_start) in enumerate(zip(ends.tolist(), next_starts, strict=True), 1):
        heapq.heappush(still_open, end)
        stragglers = (1 - share) * (count - bounds[-1]) + 1e-9
        while still_open and still_open[0] < next_start:
            now = heapq.heappop(still_open)
            if len(still_open) <= stragglers:
                bounds.append(count)
                end_hours.append(now)
                still_open.clear()
    return np.array(bounds[:-1], int), np.array(bounds[1:], int), np.array(end_hours)
