"""Matching waiting faults with free crews.

A fault joins its region's queue once the wind at its site allows work. The policy picks the next
fault, and the nearest free crew goes. Crews serve their own region first. Those who belong to none
go where the queue is longest, and anyone free serves a region that has no crews of its own.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import simpy

from galegrid.agents.alarm import LAST, Alarm
from galegrid.agents.crew import Crew, CrewContext, next_gap
from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue
from galegrid.agents.roster import Roster
from galegrid.agents.standby import Standby

ANYWHERE = ""


class Dispatcher:
    def __init__(
        self,
        scene: CrewContext,
        roster: Roster,
        new_queue: Callable[[], JobQueue],
        hire_for: Callable[[Fault], None],
    ) -> None:
        """Where crews are unlimited, a fault goes to `hire_for` and never queues."""
        self._env, self._windy_spells = scene.env, scene.windy_spells
        self._roster, self._hire_for = roster, hire_for
        self._regional = any(team.region for team in roster.teams)
        self._queues: dict[str, JobQueue] = defaultdict(new_queue)
        self._waiting: set[str] = set()
        self._standby = Standby()
        self._changed: set[str] = set()
        self._staffed: set[str] = set()
        self._review_roster()
        if self._regional:
            lost = [spell for team in roster.teams for spell in team.depot.lost_hours]
            hours = {hour for spell in lost for hour in spell} | {roster.rules.help_after_hours}
            for hour in sorted((hours | {team.from_hour for team in roster.teams}) - {math.inf}):
                Alarm(self._env, hour).callbacks.append(lambda _: self._review_roster())

    def add(self, fault: Fault) -> None:
        now = self._env.now
        if (calm_hour := self._calm_hour(fault, now)) > now:
            Alarm(self._env, calm_hour).callbacks.append(lambda _: self.add(fault))
        elif self._roster.unlimited:
            self._hire_for(fault)
        else:
            region = fault.region if self._regional else ANYWHERE
            self._queue(region, fault)
            self._note_change(region)

    def next_job(self, crew: Crew) -> simpy.Event:
        """An event whose value is the crew's next fault, or None if it has gone off duty."""
        call = self._env.event()
        self._standby.add(crew, call)
        self._note_change(crew.team.region)
        return call

    def _calm_hour(self, fault: Fault, now: float) -> float:
        return next_gap(self._windy_spells(fault), now)[0]

    def _queue(self, region: str, fault: Fault) -> None:
        self._queues[region].add(fault)
        self._waiting.add(region)

    def _review_roster(self) -> None:
        now = self._env.now
        self._staffed = {
            team.region
            for team in self._roster.teams
            if team.from_hour <= now and team.depot.is_open(now)
        }
        self._note_change(ANYWHERE)

    def _note_change(self, region: str) -> None:
        if not self._changed:
            # Last in this instant, so that the policy sees all the faults that came together.
            Alarm(self._env, self._env.now, LAST).callbacks.append(self._dispatch)
        self._changed.add(region)

    def _dispatch(self, _: simpy.Event) -> None:
        changed, self._changed = sorted(self._changed), set()
        for region in changed:
            while region in self._waiting and region in self._standby.regions:
                self._assign(region, [region])
        while self._waiting and self._standby.regions and self._send_help():
            pass

    def _send_help(self) -> bool:
        all_help = self._env.now >= self._roster.rules.help_after_hours
        open_to_all = self._waiting if all_help else self._waiting - self._staffed
        if open_to_all:
            self._assign(self._longest(open_to_all), list(self._standby.regions))
        elif ANYWHERE in self._standby.regions:
            self._assign(self._longest(self._waiting), [ANYWHERE])
        else:
            return False
        return True

    def _longest(self, regions: Iterable[str]) -> str:
        return max(regions, key=lambda region: (len(self._queues[region]), region))

    def _assign(self, region: str, homes: list[str]) -> None:
        """Give a region's next fault to the nearest crew on duty that belongs to one of `homes`."""
        queue, now = self._queues[region], self._env.now
        fault = queue.take(self._standby.longest_free(homes[0]), now)
        if not queue:
            self._waiting.remove(region)
        if self._calm_hour(fault, now) > now:
            self.add(fault)
            return
        while homes:
            crew, call = self._standby.pop_nearest(fault, homes)
            if crew.ready_hour(now) <= now:
                fault.crew = crew.unique_id
                call.succeed(fault)
                return
            call.succeed(None)
            homes = [home for home in homes if home in self._standby.regions]
        self._queue(region, fault)
