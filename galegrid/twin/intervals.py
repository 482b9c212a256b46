"""Spells of time that overlap, in plain floats, since NumPy is slow on a few at a time."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.twin.supply.losses import Outages


def union(spells: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """The starts and ends, in order, of the time that any of these covers."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spells):
        if not joined or start > joined[-1][1]:
            joined.append((start, end))
        elif end > joined[-1][1]:
            joined[-1] = joined[-1][0], end
    return joined


class StepCount(NamedTuple):
    """A count that changes at these hours, and holds until the next."""

    hours: FloatArray
    counts: FloatArray

    def at(self, hours: FloatArray) -> FloatArray:
        return np.append(0, self.counts)[np.searchsorted(self.hours, hours, side="right")]


def count_overlapping(start_hour: FloatArray, end_hour: FloatArray) -> StepCount:
    """Count how many of these intervals are under way at each time."""
    hours = np.unique(np.append(start_hour, end_hour[np.isfinite(end_hour)]))
    begun, ended = (np.searchsorted(np.sort(x), hours, "right") for x in (start_hour, end_hour))
    return StepCount(hours, (begun - ended).astype(float))


def circuits_out(outages: Outages) -> StepCount:
    """Count the circuits that are out at each time. A circuit with several faults counts once."""
    by_circuit = defaultdict(list)
    rows = outages.item.tolist(), outages.start_hour.tolist(), outages.end_hour.tolist()
    for circuit, start, end in zip(*rows, strict=True):
        by_circuit[circuit].append((start, end))
    joined = [interval for own in by_circuit.values() for interval in union(own)]
    return count_overlapping(*np.reshape(joined, (-1, 2)).T)
