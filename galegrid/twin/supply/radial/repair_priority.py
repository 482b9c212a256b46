"""The `load` policy on radial feeders, which orders repairs by Horn's rule.

A repair restores only the load between its fault and the next faults downstream, and restores
nothing while a fault upstream still waits. So only the first waiting fault on each path is offered
to the crews. Its rank is the best load per hour of work of any *run* of repairs that it starts:

    infeed ──A── 0 MW ──B── 6 MW        A and B each need 1 hour

A alone restores nothing, but the run A, B restores 6 MW in 2 hours, so A ranks at 3 MW per hour.

This is the problem of scheduling jobs with tree-like precedence on one machine, so as to minimise
weighted completion time. Horn's rule solves it exactly: working up from the leaves, each job
absorbs the best runs below it for as long as they raise its rate. For one crew with no travel, the
order loses the least energy. For several crews it is a heuristic.

A new fault re-ranks only its own feeder, and taking a fault changes the rank of no other.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

from galegrid.agents.fault import Fault
from galegrid.agents.queues import Position
from galegrid.arrays import FloatArray
from galegrid.twin.supply.radial.tree import RadialTree

_EXACT_UP_TO = 64
"""A feeder with up to this many faults waiting is re-ranked after every new fault."""
_RERANK_SHARE = 1 / 8
"""A feeder with more faults waiting is re-ranked only once this share of them is new, which keeps
the cost near linear. Until then its new faults are ranked as if each stood alone."""
_SHORTEST_HOURS = 1e-9

_Run = tuple[float, float, float]
"""Repairs that are best done together, as (−MW per hour, MW, hours). The best run sorts first."""


@dataclass(eq=False, slots=True)
class _Job:
    """A waiting fault, with its position in the tree and its rank.

    Attributes:
        fault: The fault.
        number: Its order of arrival, which breaks ties.
        feeder: The feeder that it lies on.
        dfs_index: The DFS index of the link that it takes out.
        subtree_end: The DFS index after the last bus downstream of it.
        has_parallel: Whether its link has several circuits in parallel.
        mw: All the demand downstream of it.
        hours: The work that it needs.
        mw_per_hour: Its rank, which is the rate of the best run that starts with it.
        downstream: The next faults on each path, which wait for this one.
        offer: The number of its one valid entry in the heap, or -1. Other entries are skipped.
    """

    fault: Fault
    number: int
    feeder: int
    dfs_index: int
    subtree_end: int
    has_parallel: bool
    mw: float
    hours: float
    mw_per_hour: float
    downstream: list[_Job] = field(default_factory=list)
    offer: int = -1


class RadialQueue:
    """The `JobQueue` of the `load` policy. A fault that a crew has taken counts as repaired.

    Args:
        tree: The grid's tree.
        total_mw: The running total of demand in DFS order, starting from 0.
    """

    def __init__(self, tree: RadialTree, total_mw: FloatArray) -> None:
        self._tree, self._total_mw = tree, total_mw
        self._waiting: defaultdict[int, set[_Job]] = defaultdict(set)  # By feeder.
        self._new_on: defaultdict[int, int] = defaultdict(int)  # Faults since each was last ranked.
        self._outdated: set[int] = set()  # The feeders to re-rank before the next choice.
        self._offers: list[tuple[float, int, int, _Job]] = []  # A heap, with the best rate first.
        self._numbers = count()
        self._length = 0

    def add(self, fault: Fault) -> None:
        """Put a fault in the queue. Any re-ranking is put off until the next `take`."""
        job = self._make_job(fault)
        self._length += 1
        self._waiting[job.feeder].add(job)
        self._new_on[job.feeder] += 1
        waiting = len(self._waiting[job.feeder])
        alone = waiting == 1 and not job.has_parallel
        due = waiting <= _EXACT_UP_TO or self._new_on[job.feeder] >= _RERANK_SHARE * waiting
        if due and not alone:
            self._outdated.add(job.feeder)
        else:
            self._offer([job])

    def take(self, crew: Position, hour: float) -> Fault:
        """Remove and return the best fault on offer, and offer those that waited for it."""
        while self._outdated:
            self._rerank(self._outdated.pop())
        while True:
            _, _, offer, job = heapq.heappop(self._offers)
            if offer == job.offer:
                break
        self._length -= 1
        self._waiting[job.feeder].remove(job)
        self._offer(job.downstream)
        return job.fault

    def __len__(self) -> int:
        return self._length

    def _make_job(self, fault: Fault) -> _Job:
        """Locate a fault in the tree. If it takes out several links, use the most loaded one."""
        tree, total_mw = self._tree, self._total_mw.item
        link = 0.0, 0, 0
        for circuit in fault.circuits:
            if (first := tree.circuit_dfs_index.item(circuit)) >= 0:
                stop = tree.subtree_end.item(first)
                link = max(link, (total_mw(stop) - total_mw(first), first, stop))
        mw, index, end = link
        feeder, parallel = tree.feeder.item(index), tree.parallel_count.item(index) > 1
        hours = max(fault.work_hours, _SHORTEST_HOURS)
        return _Job(fault, next(self._numbers), feeder, index, end, parallel, mw, hours, mw / hours)

    def _rerank(self, feeder: int) -> None:
        self._new_on[feeder] = 0
        jobs = sorted(self._waiting[feeder], key=lambda job: (job.dfs_index, job.number))
        offered = {job: job.mw_per_hour for job in jobs if job.offer >= 0}
        for job in jobs:
            job.downstream, job.mw_per_hour = [], 0.0
        harmless = self._harmless_jobs(jobs)
        cutting = [job for job in jobs if job not in harmless]
        first = [*harmless, *_rank(cutting)]
        self._offer([job for job in first if offered.pop(job, None) != job.mw_per_hour])
        for withdrawn in offered:
            withdrawn.offer = -1

    def _harmless_jobs(self, jobs: list[_Job]) -> set[_Job]:
        """Return the jobs that cut nobody off, because a parallel circuit is still in service."""
        tree = self._tree
        if not (doubled := [job for job in jobs if job.has_parallel]):
            return set()
        circuits = {circuit for job in doubled for circuit in job.fault.circuits}
        out = Counter(tree.circuit_dfs_index.item(circuit) for circuit in circuits)
        return {job for job in doubled if out[job.dfs_index] < tree.parallel_count[job.dfs_index]}

    def _offer(self, jobs: Iterable[_Job]) -> None:
        for job in jobs:
            job.offer = next(self._numbers)
            heapq.heappush(self._offers, (-job.mw_per_hour, job.number, job.offer, job))


def _rank(jobs: list[_Job]) -> list[_Job]:
    """Nest and rank jobs that come in DFS order, and return those that wait for no other."""
    first: list[_Job] = []
    path: list[_Job] = []
    for job in jobs:
        while path and path[-1].subtree_end <= job.dfs_index:
            path.pop()
        (path[-1].downstream if path else first).append(job)
        path.append(job)

    # Horn's rule, from the leaves up. Each job passes up a heap of the runs in its subtree.
    runs_from: dict[_Job, list[_Run]] = {}
    for job in reversed(jobs):
        runs = _merge_heaps([runs_from.pop(child) for child in job.downstream])
        mw, hours = job.mw - sum(child.mw for child in job.downstream), job.hours
        while runs and -runs[0][0] > mw / hours:
            _, more_mw, more_hours = heapq.heappop(runs)
            mw, hours = mw + more_mw, hours + more_hours
        job.mw_per_hour = mw / hours
        heapq.heappush(runs, (-job.mw_per_hour, mw, hours))
        runs_from[job] = runs
    return first


def _merge_heaps(heaps: list[list[_Run]]) -> list[_Run]:
    """Merge the smaller heaps into the largest, so that no run moves more than log n times."""
    largest: list[_Run] = max(heaps, key=len, default=[])
    for heap in heaps:
        if heap is not largest:
            for run in heap:
                heapq.heappush(largest, run)
    return largest
