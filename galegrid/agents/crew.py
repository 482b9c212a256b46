"""A repair crew: a Mesa agent whose SimPy process takes one job after another.

A job is a fixed sequence of activities, of which the work rules may leave out the first three:

    call-out ─► travel ─► assess ─► work

Two things pause it. At the end of a shift the crew *rests* wherever it is. While the gust at the
site is above the safe limit it *stands down* from assessing or working. Work done is never lost.

A crew keeps a job until it is done, and the wind at the site is known in advance. So the crew plans
the whole job, pauses included, at the moment it takes it, and the clock jumps to the end in one
event. Nothing can interrupt a job. If a trial ends early, `twin/restoration.py` trims the plans.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import mesa
import simpy

from galegrid.agents.alarm import Alarm
from galegrid.agents.fault import Fault
from galegrid.agents.roster import Team, WorkRules
from galegrid.inputs.earth import great_circle_km_scalar

Interval = tuple[float, float]
"""A start and an end, in hours."""
ActivityKind = Literal["call-out", "travel", "assess", "work", "stand-down", "rest"]

_INSTANT_HOURS = 1e-9  # A rounding error's worth of work must not cost a night's rest.


class Activity(NamedTuple):
    """One unbroken stretch of a crew's time, and the fault that it was spent on."""

    crew: int
    kind: ActivityKind
    start_hour: float
    end_hour: float
    fault: Fault


@dataclass(frozen=True)
class CrewContext:
    """What all the crews of one trial share.

    Attributes:
        env: The SimPy clock, in hours.
        rules: The rules for travel, shifts and safe wind.
        windy_intervals: Gives the times, in order, when it is too windy to work on a fault.
        on_repaired: Is called with each fault at the moment when its repair ends.
    """

    env: simpy.Environment
    rules: WorkRules
    windy_intervals: Callable[[Fault], Sequence[Interval]]
    on_repaired: Callable[[Fault], None]


def next_gap(intervals: Sequence[Interval], hour: float) -> Interval:
    """Return the first interval from `hour` on that lies outside all these sorted intervals."""
    for start, end in intervals:
        if start > hour:
            return hour, start
        hour = max(hour, end)
    return hour, math.inf


class Crew(mesa.Agent):  # type: ignore[misc]
    """One repair crew. Its shift starts when it is first called, or called again after a full rest.

    Attributes:
        team: The group that it belongs to, which sets its depot, region and arrival.
        log: Its activities in order of time, including those planned for the job in hand.
        lon: The longitude of its depot or its last finished job.
        lat: The latitude of the same place.
    """

    def __init__(self, model: mesa.Model, team: Team, context: CrewContext) -> None:
        super().__init__(model)
        self.team = team
        self.log: list[Activity] = []
        self._context = context
        self._rest_hours = max(24 - context.rules.shift_hours, 0)
        self.reset()

    def reset(self) -> None:
        """Put the crew at its depot, fully rested."""
        self.lon, self.lat = self.team.depot.lon, self.team.depot.lat
        self._shift_end_hour = self._last_active_hour = self._free_hour = -math.inf

    def work(self, next_job: Callable[[Crew], simpy.Event]) -> Generator[simpy.Event, Any]:
        """Run the crew's SimPy process: whenever it is on duty, wait for a job and do it."""
        env = self._context.env
        while (ready_hour := self.ready_hour(env.now)) < math.inf:
            if ready_hour > env.now:
                yield Alarm(env, ready_hour)
            elif fault := (yield next_job(self)):
                yield self.repair(fault)

    def repair(self, fault: Fault) -> simpy.Event:
        """Plan and log the whole job, and return the event that fires when it is done."""
        env, rules = self._context.env, self._context.rules
        hour = env.now
        if rules.callout_hours and hour > self._free_hour:  # Only an idle crew is called out.
            hour = self._spend("call-out", rules.callout_hours, hour, fault)
        if rules.speed_kmh < math.inf:
            distance_km = great_circle_km_scalar(self.lon, self.lat, fault.lon, fault.lat)
            hour = self._spend("travel", distance_km / rules.speed_kmh, hour, fault)
        windy = self._context.windy_intervals(fault)  # High wind stops only what is done on site.
        if rules.assess_hours:
            hour = self._spend("assess", rules.assess_hours, hour, fault, windy)
        hour = self._spend("work", fault.work_hours, hour, fault, windy)
        done = Alarm(env, hour)
        done.callbacks.append(lambda _: self._finish(fault))
        return done

    def _finish(self, fault: Fault) -> None:
        self.lon, self.lat = fault.lon, fault.lat
        fault.mended_hour = self._free_hour = self._context.env.now
        self._context.on_repaired(fault)

    def ready_hour(self, hour: float) -> float:
        """Return the first time from `hour` on when it is on duty and its depot is open."""
        if hour >= self._shift_end_hour - _INSTANT_HOURS:
            hour = max(hour, self._last_active_hour + self._rest_hours, self.team.from_hour)
        lost = self.team.depot.lost_intervals
        return next_gap(lost, hour)[0] if lost else hour

    def _spend(
        self,
        kind: ActivityKind,
        hours: float,
        hour: float,
        fault: Fault,
        windy: Sequence[Interval] = (),
    ) -> float:
        """Log `hours` of an activity from `hour` on, with any pauses, and return when it ends."""
        while hours > _INSTANT_HOURS:
            rested_hour = self._last_active_hour + self._rest_hours
            if self._shift_end_hour - _INSTANT_HOURS <= hour < rested_hour:
                hour = self._log("rest", hour, rested_hour, fault)
            calm_from, calm_until = next_gap(windy, hour)
            if calm_from > hour:
                hour = self._log("stand-down", hour, calm_from, fault)
                continue
            if hour >= rested_hour:
                self._shift_end_hour = hour + self._context.rules.shift_hours
            if kind == "work" and math.isnan(fault.start_hour):
                fault.start_hour = hour
            stop = min(hour + hours, calm_until, self._shift_end_hour)
            hours -= stop - hour
            hour = self._last_active_hour = self._log(kind, hour, stop, fault)
        return hour

    def _log(self, kind: ActivityKind, start_hour: float, end_hour: float, fault: Fault) -> float:
        if end_hour > start_hour:
            self.log.append(Activity(self.unique_id, kind, start_hour, end_hour, fault))
        return end_hour
