"""Merging and counting intervals of time that overlap."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.twin.supply.losses import Outages


def union(intervals: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Merge intervals that overlap or touch, and return the result in order.

    This uses plain floats, since NumPy is slow on a few intervals at a time.
    """
    merged: list[tuple[float, float]] = []
    for start, end in sorted(intervals):
        if not merged or start > merged[-1][1]:
            merged.append((start, end))
        elif end > merged[-1][1]:
            merged[-1] = merged[-1][0], end
    return merged


class StepCount(NamedTuple):
    """A count that changes at these hours, and holds until the next."""

    hours: FloatArray
    counts: FloatArray

    def at(self, hours: FloatArray) -> FloatArray:
        """Return the count at each of these hours. It is 0 before the first change."""
        return np.append(0, self.counts)[np.searchsorted(self.hours, hours, side="right")]


def count_overlapping(start_hour: FloatArray, end_hour: FloatArray) -> StepCount:
    """Count how many of these intervals are under way at each time."""
    hours = np.unique(np.append(start_hour, end_hour[np.isfinite(end_hour)]))
    begun, ended = (np.searchsorted(np.sort(x), hours, "right") for x in (start_hour, end_hour))
    return StepCount(hours, (begun - ended).astype(float))


def circuits_out(outages: Outages) -> StepCount:
    """Count the circuits that are out at each time. A circuit with several faults counts once."""
    merged = [interval for own in outages.by_item().values() for interval in union(own)]
    return count_overlapping(*np.reshape(merged, (-1, 2)).T)
