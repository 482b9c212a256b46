"""Dispatch policies, which decide the waiting fault that is repaired next.

The dispatcher works with a `JobQueue`, which keeps its faults in whatever structure makes its
choice fast. A `DispatchPolicy` is the simpler interface for users, and `PolicyQueue` turns one into
a queue. The `fifo` and `nearest` policies are here. The `load` policy needs the electrical model,
so it is in the two `repair_priority.py` modules under `twin/supply`.
"""

import heapq
import math
from bisect import insort
from collections.abc import Callable, Sequence
from itertools import count
from typing import Protocol

import numpy as np

from galegrid.agents.fault import Fault

Direction = tuple[float, float, float]
"""A unit vector from the centre of the Earth."""


class Position(Protocol):
    """Anything that has a longitude and a latitude, such as a crew or a `Fault`.

    A `DispatchPolicy` is given a free crew's position in this form.

    Attributes:
        lon: The longitude, in degrees east.
        lat: The latitude, in degrees north.

    Example:
        >>> class NearestInLatitude:
        ...     def choose(self, waiting, crew, hour):
        ...         return min(waiting, key=lambda fault: abs(fault.lat - crew.lat))
        >>> study = galegrid.load_study("gb-storm").using(policy=NearestInLatitude())
        >>> result = galegrid.run(study)
    """

    def __init__(self) -> None:
        """Take no arguments. A class of your own may take whatever it needs."""

    @property
    def lon(self) -> float:
        """The longitude, in degrees east."""

    @property
    def lat(self) -> float:
        """The latitude, in degrees north."""


def direction_of(position: Position) -> Direction:
    """Return the unit vector of a position. Such vectors are quick to compare for distance."""
    lon, lat = math.radians(position.lon), math.radians(position.lat)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


class JobQueue(Protocol):
    """The faults that wait for the crews of one region."""

    def add(self, fault: Fault) -> None:
        """Put a fault in the queue."""

    def take(self, crew: Position, hour: float) -> Fault:
        """Remove and return the fault to repair next. The queue must not be empty."""

    def __len__(self) -> int:
        """Return the number of waiting faults."""


QueueFactory = Callable[[], JobQueue]
"""A function that makes an empty queue. The dispatcher calls it once for each region."""


class DispatchPolicy(Protocol):
    """A rule for which waiting fault is repaired next. Pass one to `Study.using` as `policy`.

    Any object with a `choose` method will do. It must not remember earlier trials or draw random
    numbers of its own, or the result will depend on how the trials are shared among workers. It is
    not consulted if `crews.count` is inf, since no fault then waits for a crew.

    Example:
        >>> class ShortestFirst:
        ...     def choose(self, waiting, crew, hour):
        ...         return min(waiting, key=lambda fault: fault.work_hours)
        >>> study = galegrid.load_study("gb-storm").using(policy=ShortestFirst())
        >>> result = galegrid.run(study)
    """

    def __init__(self) -> None:
        """Take no arguments. A class of your own may take whatever it needs."""

    def choose(self, waiting: Sequence[Fault], crew: Position, hour: float) -> Fault:
        """Choose the fault to repair next. The nearest free crew is then sent to it.

        Args:
            waiting: The faults that wait for a crew, oldest first. There is at least one. If crews
                keep to regions, these are the faults of one region.
            crew: The position of a free crew. If several are free, another may be the one sent.
            hour: The time now, on the same clock as `Fault.hour`.

        Returns:
            One of the faults in `waiting`.
        """


class RankedQueue:
    """A queue that gives the lowest rank first, and the oldest fault among equal ranks."""

    def __init__(self, rank: Callable[[Fault], float]) -> None:
        self._rank = rank
        self._heap: list[tuple[float, float, int, Fault]] = []
        self._arrivals = count()

    def add(self, fault: Fault) -> None:
        """Rank a fault, once and for all, and put it in the queue."""
        heapq.heappush(self._heap, (self._rank(fault), fault.hour, next(self._arrivals), fault))

    def take(self, crew: Position, hour: float) -> Fault:
        """Remove and return the fault with the lowest rank."""
        return heapq.heappop(self._heap)[-1]

    def __len__(self) -> int:
        return len(self._heap)


def oldest_first() -> JobQueue:
    """Return an empty queue for the `fifo` policy."""
    return RankedQueue(lambda fault: 0.0)


class NearestQueue:
    """The queue of the `nearest` policy. Of faults equally near, the first to join goes first."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._directions = np.empty((64, 3))

    def add(self, fault: Fault) -> None:
        """Put a fault in the queue."""
        if len(self) == len(self._directions):
            self._directions = np.concatenate([self._directions, self._directions])
        self._directions[len(self)] = direction_of(fault)
        self._faults.append(fault)

    def take(self, crew: Position, hour: float) -> Fault:
        """Remove and return the fault that is nearest to the crew."""
        directions = self._directions[: len(self)]
        cosines = directions @ direction_of(crew)
        nearest = int(np.argmax(cosines >= cosines.max() - 1e-15))
        directions[nearest:-1] = directions[nearest + 1 :]
        return self._faults.pop(nearest)

    def __len__(self) -> int:
        return len(self._faults)


class PolicyQueue:
    """A queue that asks a `DispatchPolicy` for each choice."""

    def __init__(self, policy: DispatchPolicy) -> None:
        self._policy = policy
        self._faults: list[Fault] = []

    def add(self, fault: Fault) -> None:
        """Put a fault in the queue, in order of failure."""
        insort(self._faults, fault, key=lambda waiting: waiting.hour)

    def take(self, crew: Position, hour: float) -> Fault:
        """Remove and return the fault that the policy chooses."""
        fault = self._policy.choose(tuple(self._faults), crew, hour)
        if fault not in self._faults:
            raise TypeError(f"A policy must return one of the waiting faults, not {fault!r}.")
        self._faults.remove(fault)
        return fault

    def __len__(self) -> int:
        return len(self._faults)
