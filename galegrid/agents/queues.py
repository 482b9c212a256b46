"""Which waiting fault a free crew takes next."""

from __future__ import annotations

import heapq
import math
from bisect import insort
from collections.abc import Callable, Sequence
from itertools import count
from typing import Protocol

import numpy as np

from galegrid.agents.fault import Fault

Direction = tuple[float, float, float]


class Position(Protocol):
    @property
    def lon(self) -> float: ...
    @property
    def lat(self) -> float: ...


def direction_of(place: Position) -> Direction:
    """From the Earth's centre. Nearer places have nearer directions, which are quick to compare."""
    lon, lat = math.radians(place.lon), math.radians(place.lat)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


class JobQueue(Protocol):
    """The faults that wait for the crews of one region."""

    def add(self, fault: Fault) -> None: ...
    def take(self, crew: Position, hour: float) -> Fault: ...
    def __len__(self) -> int: ...


class DispatchPolicy(Protocol):
    def choose(self, waiting: Sequence[Fault], crew: Position, hour: float) -> Fault:
        """The fault for a free crew to take, out of those waiting, which come oldest first."""
        ...


class RankedQueue:
    """Lowest rank first, then oldest first. A fault is ranked once, as it joins."""

    def __init__(self, rank: Callable[[Fault], float]) -> None:
        self._rank = rank
        self._heap: list[tuple[float, float, int, Fault]] = []
        self._arrivals = count()

    def add(self, fault: Fault) -> None:
        heapq.heappush(self._heap, (self._rank(fault), fault.hour, next(self._arrivals), fault))

    def take(self, crew: Position, hour: float) -> Fault:
        return heapq.heappop(self._heap)[-1]

    def __len__(self) -> int:
        return len(self._heap)


def oldest_first() -> JobQueue:
    return RankedQueue(lambda fault: 0.0)


class NearestQueue:
    """The fault nearest to the crew, and of those in one place the first to have joined."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._directions = np.empty((64, 3))

    def add(self, fault: Fault) -> None:
        if len(self) == len(self._directions):
            self._directions = np.concatenate([self._directions, self._directions])
        self._directions[len(self)] = direction_of(fault)
        self._faults.append(fault)

    def take(self, crew: Position, hour: float) -> Fault:
        directions = self._directions[: len(self)]
        nearness = directions @ direction_of(crew)
        nearest = int(np.argmax(nearness >= nearness.max() - 1e-15))
        directions[nearest:-1] = directions[nearest + 1 :]
        return self._faults.pop(nearest)

    def __len__(self) -> int:
        return len(self._faults)


class PolicyQueue:
    """Asks a policy afresh each time."""

    def __init__(self, policy: DispatchPolicy) -> None:
        self._policy = policy
        self._faults: list[Fault] = []

    def add(self, fault: Fault) -> None:
        insort(self._faults, fault, key=lambda waiting: waiting.hour)

    def take(self, crew: Position, hour: float) -> Fault:
        fault = self._policy.choose(tuple(self._faults), crew, hour)
        if fault not in self._faults:
            raise TypeError(f"a policy must return one of the waiting faults, not {fault!r}")
        self._faults.remove(fault)
        return fault

    def __len__(self) -> int:
        return len(self._faults)
