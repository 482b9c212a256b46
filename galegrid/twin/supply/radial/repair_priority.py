"""The `load` policy on radial feeders, where one fault often hides behind another.

Mending a fault brings back only the load between it and the next faults beyond, and nothing at all
while a fault before it waits. So only the first waiting fault on any path is offered to crews, and
it is worth the best load per hour of work of any run of repairs that starts with it. A trunk fault
that frees nobody by itself is then still urgent if a town lies one more repair away. For one crew
with no travel this order loses the least energy (Horn's rule for jobs ordered by a tree).

A new fault re-ranks only its own feeder, and taking a fault changes no other's rank.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

from galegrid.agents.fault import Fault
from galegrid.agents.queues import Position
from galegrid.arrays import FloatArray
from galegrid.twin.supply.radial.tree import RadialTree

_EXACT_UP_TO = 64
_RERANK_SHARE = 1 / 8
"""A feeder with more faults waiting is re-ranked only once this share of them is new, which keeps
the cost near linear. Until then its new faults are ranked as if each stood alone."""
_SHORTEST_HOURS = 1e-9

_Run = tuple[float, float, float]
"""Repairs best done together: minus their MW per hour, their MW and their hours."""


@dataclass(eq=False, slots=True)
class _Job:
    fault: Fault
    number: int
    feeder: int
    place: int
    end: int
    doubled: bool
    """Its link has circuits side by side."""
    mw: float
    """All the demand beyond it."""
    hours: float
    mw_per_hour: float
    beyond: list[_Job] = field(default_factory=list)
    """The next faults on each path, which wait for this one."""
    offer: int = -1
    """Its one valid entry in the heap. Older entries are skipped when they surface."""


class RadialQueue:
    """It knows only the faults that wait in it: one that a crew has taken is as good as mended."""

    def __init__(self, tree: RadialTree, total_mw: FloatArray) -> None:
        self._tree, self._total_mw = tree, total_mw
        self._waiting: defaultdict[int, set[_Job]] = defaultdict(set)
        self._new_on: defaultdict[int, int] = defaultdict(int)
        self._outdated: set[int] = set()
        self._offers: list[tuple[float, int, int, _Job]] = []
        self._numbers = count()
        self._length = 0

    def add(self, fault: Fault) -> None:
        job = self._job(fault)
        self._length += 1
        self._waiting[job.feeder].add(job)
        self._new_on[job.feeder] += 1
        waiting = len(self._waiting[job.feeder])
        alone = waiting == 1 and not job.doubled
        if not alone and (
            waiting <= _EXACT_UP_TO or self._new_on[job.feeder] >= _RERANK_SHARE * waiting
        ):
            self._outdated.add(job.feeder)
        else:
            self._offer([job])

    def take(self, crew: Position, hour: float) -> Fault:
        while self._outdated:
            self._rerank(self._outdated.pop())
        while True:
            _, _, offer, job = heapq.heappop(self._offers)
            if offer == job.offer:
                break
        self._length -= 1
        self._waiting[job.feeder].remove(job)
        self._offer(job.beyond)
        return job.fault

    def __len__(self) -> int:
        return self._length

    def _job(self, fault: Fault) -> _Job:
        """A fault that takes out several links counts as one on the link that carries most."""
        tree, total_mw = self._tree, self._total_mw.item
        mw, place, end = 0.0, 0, 0
        for circuit in fault.circuits:
            if (first := tree.circuit_place.item(circuit)) >= 0:
                stop = tree.end.item(first)
                mw, place, end = max(
                    (mw, place, end), (total_mw(stop) - total_mw(first), first, stop)
                )
        feeder, doubled = tree.feeder.item(place), tree.ways.item(place) > 1
        hours = max(fault.work_hours, _SHORTEST_HOURS)
        return _Job(fault, next(self._numbers), feeder, place, end, doubled, mw, hours, mw / hours)

    def _rerank(self, feeder: int) -> None:
        self._new_on[feeder] = 0
        jobs = sorted(self._waiting[feeder], key=lambda job: (job.place, job.number))
        offered = {job: job.mw_per_hour for job in jobs if job.offer >= 0}
        for job in jobs:
            job.beyond, job.mw_per_hour = [], 0.0
        spare = self._spare(jobs)
        cutting = [job for job in jobs if job not in spare]
        first = [*spare, *_rank(cutting)]
        self._offer([job for job in first if offered.pop(job, None) != job.mw_per_hour])
        for hidden in offered:
            hidden.offer = -1

    def _spare(self, jobs: list[_Job]) -> set[_Job]:
        """The faults that cut nobody off, because a circuit beside them still stands."""
        tree = self._tree
        if not (doubled := [job for job in jobs if job.doubled]):
            return set()
        out: defaultdict[int, int] = defaultdict(int)
        for circuit in {circuit for job in doubled for circuit in job.fault.circuits}:
            out[int(tree.circuit_place[circuit])] += 1
        return {job for job in doubled if out[job.place] < tree.ways[job.place]}

    def _offer(self, jobs: Iterable[_Job]) -> None:
        for job in jobs:
            job.offer = next(self._numbers)
            heapq.heappush(self._offers, (-job.mw_per_hour, job.number, job.offer, job))


def _rank(jobs: list[_Job]) -> list[_Job]:
    """Nest and rank jobs that come in order of place. Returns those that wait for no other."""
    first: list[_Job] = []
    path: list[_Job] = []
    for job in jobs:
        while path and path[-1].end <= job.place:
            path.pop()
        (path[-1].beyond if path else first).append(job)
        path.append(job)

    runs_from: dict[_Job, list[_Run]] = {}
    for job in reversed(jobs):
        runs = _merged([runs_from.pop(later) for later in job.beyond])
        mw, hours = job.mw - sum(later.mw for later in job.beyond), job.hours
        while runs and -runs[0][0] > mw / hours:
            _, more_mw, more_hours = heapq.heappop(runs)
            mw, hours = mw + more_mw, hours + more_hours
        job.mw_per_hour = mw / hours
        heapq.heappush(runs, (-job.mw_per_hour, mw, hours))
        runs_from[job] = runs
    return first


def _merged(heaps: list[list[_Run]]) -> list[_Run]:
    """The smaller heaps go into the largest, so no run moves more than log n times."""
    largest: list[_Run] = max(heaps, key=len, default=[])
    for heap in heaps:
        if heap is not largest:
            for run in heap:
                heapq.heappush(largest, run)
    return largest
