"""Which waiting fault a free crew takes next."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from itertools import count
from typing import Protocol

from galegrid.agents.fault import Fault


class Position(Protocol):
    @property
    def lon(self) -> float: ...
    @property
    def lat(self) -> float: ...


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
