"""The SimPy process: faults strike, crews mend them, and a mended asset may fail again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import simpy

from galegrid.agents.crew import Activity, Interval
from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue
from galegrid.agents.roster import Roster, Team
from galegrid.agents.workforce import Workforce


class FaultSource(Protocol):
    """What the wind does in one trial. Each fault comes with its `work_hours`."""

    def first_faults(self) -> Sequence[Fault]:
        """Each asset's first failure."""
        ...

    def next_fault(self, mended: Fault) -> Fault | None:
        """The same asset's next failure, if it has one."""
        ...

    def windy_spells(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        """When the gust at a fault's site is above a limit, in order."""
        ...


@dataclass(frozen=True)
class KnownFaults:
    """Faults that are given, as from an outage log, with the same windy spells everywhere."""

    faults: Sequence[Fault]
    windy: Sequence[Interval] = ()

    def first_faults(self) -> Sequence[Fault]:
        return self.faults

    def next_fault(self, mended: Fault) -> None:
        return None

    def windy_spells(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        return self.windy


@dataclass(frozen=True)
class Restoration:
    faults: list[Fault]
    """In order of failure. One that was never mended has a `mended_hour` of NaN."""
    crews: list[Team]
    """Crew n belongs to `crews[n - 1]`."""
    activities: list[Activity]
    """Crew by crew, each in order of time."""


QueueMaker = Callable[[Sequence[Fault]], Callable[[], JobQueue]]
"""Given a live view of the faults so far, gives what makes each region's queue."""


def simulate_restoration(
    hazard: FaultSource, roster: Roster, queues: QueueMaker, end_hour: float = math.inf
) -> Restoration:
    """Run until the last repair, or until `end_hour`. The faults are filled in as they go."""
    env = simpy.Environment()
    faults: list[Fault] = []
    stop_above_ms = roster.rules.stop_above_ms

    def windy_spells(fault: Fault) -> Sequence[Interval]:
        return hazard.windy_spells(fault, stop_above_ms) if stop_above_ms < math.inf else ()

    def expect(fault: Fault | None) -> None:
        if fault is not None and fault.hour < end_hour:
            workforce.wait_until(fault.hour).callbacks.append(lambda _: strike(fault))

    def strike(fault: Fault) -> None:
        faults.append(fault)
        workforce.dispatcher.add(fault)

    workforce = Workforce(
        env, roster, queues(faults), windy_spells, lambda mended: expect(hazard.next_fault(mended))
    )
    for fault in hazard.first_faults():
        expect(fault)
    # A repair that ends on the stroke of the last hour counts as done.
    env.run(until=math.nextafter(end_hour, math.inf) if end_hour < math.inf else None)
    crews, activities = workforce.disband()
    if end_hour < math.inf:
        activities = _cut_short(faults, activities, end_hour)
    return Restoration(faults, crews, activities)


def _cut_short(faults: list[Fault], planned: list[Activity], end_hour: float) -> list[Activity]:
    for fault in faults:
        if fault.start_hour >= end_hour:
            fault.start_hour = math.nan
    return [
        row if row.end_hour <= end_hour else row._replace(end_hour=end_hour)
        for row in planned
        if row.start_hour < end_hour
    ]
