"""A repair crew: a Mesa agent, with a SimPy process that finds its jobs.

A crew keeps a job until it is done, and the wind at the site is known, so it works out the whole
job when it takes it: call-out, travel, work, stand-downs and rests. The clock jumps to the end.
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
from galegrid.inputs.earth import hop_km

Interval = tuple[float, float]
ActivityKind = Literal["call-out", "travel", "assess", "work", "stand-down", "rest"]

_INSTANT_HOURS = 1e-9  # A rounding error's worth of work must not cost a night's rest.


class Activity(NamedTuple):
    crew: int
    doing: ActivityKind
    start_hour: float
    end_hour: float
    fault: Fault


@dataclass(frozen=True)
class CrewContext:
    """What every crew of a trial shares: the clock, the rules, the wind, and whom to tell."""

    env: simpy.Environment
    rules: WorkRules
    windy_spells: Callable[[Fault], Sequence[Interval]]
    on_mended: Callable[[Fault], None]


def next_gap(spells: Sequence[Interval], hour: float) -> Interval:
    """The first stretch of time, from this hour on, that lies outside all these sorted spells."""
    for start, end in spells:
        if start > hour:
            return hour, start
        hour = max(hour, end)
    return hour, math.inf


class Crew(mesa.Agent):  # type: ignore[misc]
    """Its shift starts when it is first called, or called again after a full rest."""

    def __init__(self, model: mesa.Model, team: Team, scene: CrewContext) -> None:
        super().__init__(model)
        self.team = team
        self.log: list[Activity] = []
        self._scene = scene
        self._rest_hours = max(24 - scene.rules.shift_hours, 0)
        self.start_afresh()

    def start_afresh(self) -> None:
        """At its depot, and rested."""
        self.lon, self.lat = self.team.depot.lon, self.team.depot.lat
        self._shift_end = self._last_active = self._free_hour = -math.inf

    def work(self, next_job: Callable[[Crew], simpy.Event]) -> Generator[simpy.Event, Any]:
        """Take jobs for as long as the clock runs."""
        env = self._scene.env
        while (ready_hour := self.ready_hour(env.now)) < math.inf:
            if ready_hour > env.now:
                yield Alarm(env, ready_hour)
            elif fault := (yield next_job(self)):
                yield self.mend(fault)

    def mend(self, fault: Fault) -> simpy.Event:
        """Take on a job. The event is its end."""
        scene = self._scene
        rules, windy, hour = scene.rules, scene.windy_spells(fault), scene.env.now
        if rules.callout_hours and hour > self._free_hour:
            hour = self._spend("call-out", rules.callout_hours, hour, fault)
        if rules.speed_kmh < math.inf:
            travel_hours = hop_km(self.lon, self.lat, fault.lon, fault.lat) / rules.speed_kmh
            hour = self._spend("travel", travel_hours, hour, fault)
        if rules.assess_hours:
            hour = self._spend("assess", rules.assess_hours, hour, fault, windy)
        hour = self._spend("work", fault.work_hours, hour, fault, windy)
        done = Alarm(scene.env, hour)
        done.callbacks.append(lambda _: self._finish(fault))
        return done

    def _finish(self, fault: Fault) -> None:
        self.lon, self.lat = fault.lon, fault.lat
        fault.mended_hour = self._free_hour = self._scene.env.now
        self._scene.on_mended(fault)

    def ready_hour(self, hour: float) -> float:
        """The first time, from this hour on, at which it can take a job."""
        if hour >= self._shift_end - _INSTANT_HOURS:
            hour = max(hour, self._last_active + self._rest_hours, self.team.from_hour)
        lost_hours = self.team.depot.lost_hours
        return next_gap(lost_hours, hour)[0] if lost_hours else hour

    def _spend(
        self,
        doing: ActivityKind,
        hours: float,
        hour: float,
        fault: Fault,
        windy: Sequence[Interval] = (),
    ) -> float:
        """Do so many hours of something, around rests and high wind, and say when it ends."""
        while hours > _INSTANT_HOURS:
            rested_hour = self._last_active + self._rest_hours
            if self._shift_end - _INSTANT_HOURS <= hour < rested_hour:
                hour = self._log("rest", hour, rested_hour, fault)
            calm_from, calm_until = next_gap(windy, hour)
            if calm_from > hour:
                hour = self._log("stand-down", hour, calm_from, fault)
                continue
            if hour >= rested_hour:
                self._shift_end = hour + self._scene.rules.shift_hours
            if doing == "work" and math.isnan(fault.start_hour):
                fault.start_hour = hour
            stop = min(hour + hours, calm_until, self._shift_end)
            hours -= stop - hour
            hour = self._last_active = self._log(doing, hour, stop, fault)
        return hour

    def _log(self, doing: ActivityKind, start_hour: float, end_hour: float, fault: Fault) -> float:
        if end_hour > start_hour:
            self.log.append(Activity(self.unique_id, doing, start_hour, end_hour, fault))
        return end_hour
