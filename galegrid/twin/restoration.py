"""The discrete-event simulation in which faults strike and crews repair them.

SimPy owns the only clock, which counts hours and jumps from one event to the next:

    FaultSource ─► a fault strikes ─► Dispatcher ─► Crew ─► the repair ends
         ▲                                                        │
         └───────────── may the same asset fail again? ◄──────────┘

Each asset's first failure is known before the clock starts, and is scheduled at once. Its next
failure depends on when it is repaired, so the source is asked for it at that moment.

The simulation only records when things failed and were repaired. Lost load is solved afterwards
from that record, for all of the trial's states together, which is much faster than solving them one
by one. Only the `load` policy consults the electrical model while the clock runs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import simpy

from galegrid.agents.alarm import Alarm
from galegrid.agents.crew import Activity, CrewContext, Interval
from galegrid.agents.fault import Fault
from galegrid.agents.queues import QueueFactory
from galegrid.agents.roster import Roster, Team
from galegrid.agents.workforce import Workforce


class FaultSource(Protocol):
    """The source of one trial's faults, each of which comes with its `work_hours` set."""

    def first_faults(self) -> Sequence[Fault]:
        """Return the first failure of each asset that fails, in any order."""

    def next_fault(self, repaired: Fault) -> Fault | None:
        """Return the same asset's next failure after this repair, or None if it has no more."""

    def windy_intervals(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        """Return the intervals, in order, when the gust at the fault's site is above a limit."""


@dataclass(frozen=True)
class KnownFaults:
    """A `FaultSource` for a given list of faults, such as those of an outage log."""

    faults: Sequence[Fault]
    windy: Sequence[Interval] = ()

    def first_faults(self) -> Sequence[Fault]:
        """Return all the faults."""
        return self.faults

    def next_fault(self, repaired: Fault) -> None:
        """Return None, since nothing fails that is not in the list."""

    def windy_intervals(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        """Return the intervals `windy`, which are the same for every fault and limit."""
        return self.windy


@dataclass(frozen=True)
class Restoration:
    """The record of a trial's faults and crews.

    Attributes:
        faults: Every fault, in order of failure. `mended_hour` is NaN if it was never repaired.
        crews: The team of each crew. Crew n belongs to `crews[n - 1]`.
        activities: What the crews did, crew by crew and then in order of time.
    """

    faults: list[Fault]
    crews: list[Team]
    activities: list[Activity]


QueuesForTrial = Callable[[Sequence[Fault]], QueueFactory]
"""A function that is given the growing list of a trial's faults, and returns its queue factory."""


def simulate_restoration(
    source: FaultSource, roster: Roster, queues: QueuesForTrial, end_hour: float = math.inf
) -> Restoration:
    """Simulate the crews until the last repair, or until `end_hour` if that comes first.

    Args:
        source: Gives the faults. Their `crew`, `start_hour` and `mended_hour` are set in place.
        roster: The crews and their rules.
        queues: Sets the dispatch policy. The list that it is given grows as faults strike.
        end_hour: When to stop. Faults from this hour on never strike.
    """
    env = simpy.Environment()
    faults: list[Fault] = []
    stop_above_ms = roster.rules.stop_above_ms

    @cache
    def windy(fault: Fault) -> Sequence[Interval]:
        return source.windy_intervals(fault, stop_above_ms) if stop_above_ms < math.inf else ()

    def schedule(fault: Fault | None) -> None:
        if fault is not None and fault.hour < end_hour:
            Alarm(env, fault.hour).callbacks.append(lambda _: strike(fault))

    def strike(fault: Fault) -> None:
        faults.append(fault)
        workforce.dispatcher.add(fault)

    context = CrewContext(env, roster.rules, windy, lambda done: schedule(source.next_fault(done)))
    workforce = Workforce(context, roster, queues(faults))
    for fault in source.first_faults():
        schedule(fault)
    # A repair that ends exactly at the last hour counts as done.
    env.run(until=math.nextafter(end_hour, math.inf) if end_hour < math.inf else None)
    crews, activities = workforce.disband()
    if end_hour < math.inf:
        activities = _cut_short(faults, activities, end_hour)
    return Restoration(faults, crews, activities)


def _cut_short(faults: list[Fault], planned: list[Activity], end_hour: float) -> list[Activity]:
    """Undo what the crews had planned beyond the trial's end, and return the activities left."""
    for fault in faults:
        if fault.start_hour >= end_hour:
            fault.start_hour = math.nan
    begun = (row for row in planned if row.start_hour < end_hour)
    return [row if row.end_hour <= end_hour else row._replace(end_hour=end_hour) for row in begun]
