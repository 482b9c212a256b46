"""The dispatcher, which matches waiting faults with free crews.

    fault ─► waits for safe wind ─► its region's queue ─┐
                                                        ├─► dispatch ─► the crew repairs it
    crew ──► comes on duty or ends a job ─► standby ────┘

A dispatch is made once at each instant when something has changed, after all other events of that
instant. Each assignment has two steps: the queue's policy picks the next fault, and the nearest
free crew that may serve the region is sent to it. Crews are used in this order:

1. Crews serve their own region.
2. Any free crew serves a region that has no crews of its own on hand. From `help_after_hours`, any
   free crew serves any region.
3. Crews that keep to no region serve whichever faults are left.

In steps 2 and 3 the region with the longest queue goes first. If no crew keeps to a region, there
is a single queue. If crews are unlimited there is none, and each fault gets a crew of its own.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import simpy

from galegrid.agents.alarm import LAST, Alarm
from galegrid.agents.crew import Crew, CrewContext, next_gap
from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue, QueueFactory
from galegrid.agents.roster import Roster
from galegrid.agents.standby import Standby

ANYWHERE = ""
"""The region of crews that keep to none, and of all faults if no crew keeps to a region."""
_Hire = Callable[[Fault], None]


class Dispatcher:
    """The queues of waiting faults and the list of free crews, for one trial.

    Args:
        context: The clock and the wind.
        roster: The teams and their rules.
        make_queue: Makes one region's queue, which applies the dispatch policy.
        hire_for: Sends a fresh crew to a fault. It is used only if crews are unlimited.
    """

    def __init__(
        self, context: CrewContext, roster: Roster, make_queue: QueueFactory, hire_for: _Hire
    ) -> None:
        self._env, self._windy_intervals = context.env, context.windy_intervals
        self._roster, self._hire_for = roster, hire_for
        self._regional = any(team.region for team in roster.teams)
        self._queues: dict[str, JobQueue] = defaultdict(make_queue)
        self._waiting: set[str] = set()  # The regions in which faults wait.
        self._standby = Standby()
        self._changed: set[str] = set()  # The regions that the next dispatch must look at.
        self._staffed: set[str] = set()  # The regions that have crews of their own on hand.
        self._review_roster()
        if self._regional:
            # Who may serve a region changes only at these hours.
            lost = [interval for team in roster.teams for interval in team.depot.lost_intervals]
            hours = {hour for ends in lost for hour in ends} | {roster.rules.help_after_hours}
            for hour in sorted((hours | {team.from_hour for team in roster.teams}) - {math.inf}):
                Alarm(self._env, hour).callbacks.append(lambda _: self._review_roster())

    def add(self, fault: Fault) -> None:
        """Accept a fault. It joins a queue as soon as the wind at its site allows work."""
        now = self._env.now
        if (calm_hour := self._calm_hour(fault, now)) > now:
            Alarm(self._env, calm_hour).callbacks.append(lambda _: self.add(fault))
        elif self._roster.unlimited:
            self._hire_for(fault)
        else:
            region = fault.region if self._regional else ANYWHERE
            self._enqueue(region, fault)
            self._request_dispatch(region)

    def next_job(self, crew: Crew) -> simpy.Event:
        """Put a crew on standby, and return the event that will call it out.

        The event's value is the crew's next fault, or None if it has gone off duty meanwhile.
        """
        call = self._env.event()
        self._standby.add(crew, call)
        self._request_dispatch(crew.team.region)
        return call

    def _calm_hour(self, fault: Fault, now: float) -> float:
        return next_gap(self._windy_intervals(fault), now)[0]

    def _enqueue(self, region: str, fault: Fault) -> None:
        self._queues[region].add(fault)
        self._waiting.add(region)

    def _review_roster(self) -> None:
        now = self._env.now
        self._staffed = {
            team.region
            for team in self._roster.teams
            if team.from_hour <= now and team.depot.is_open(now)
        }
        self._request_dispatch(ANYWHERE)

    def _request_dispatch(self, region: str) -> None:
        if not self._changed:
            # Dispatch comes last, so that the policy sees all the faults of this instant.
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
        """Try one assignment across regions, and return False if the rules allow none."""
        all_may_help = self._env.now >= self._roster.rules.help_after_hours
        open_to_all = self._waiting if all_may_help else self._waiting - self._staffed
        if open_to_all:
            self._assign(self._longest_queue(open_to_all), list(self._standby.regions))
        elif ANYWHERE in self._standby.regions:
            self._assign(self._longest_queue(self._waiting), [ANYWHERE])
        else:
            return False
        return True

    def _longest_queue(self, regions: Iterable[str]) -> str:
        return max(regions, key=lambda region: (len(self._queues[region]), region))

    def _assign(self, region: str, homes: list[str]) -> None:
        """Give a region's next fault to the nearest crew on duty from the regions `homes`."""
        queue, now = self._queues[region], self._env.now
        fault = queue.take(self._standby.first_in_line(homes[0]), now)
        if not queue:
            self._waiting.remove(region)
        if self._calm_hour(fault, now) > now:
            self.add(fault)  # The wind has risen since it joined the queue.
            return
        while homes:
            crew, call = self._standby.pop_nearest(fault, homes)
            if crew.ready_hour(now) <= now:
                fault.crew = crew.unique_id
                call.succeed(fault)
                return
            call.succeed(None)  # Its shift ended, or its depot closed, while it waited.
            homes = [home for home in homes if home in self._standby.regions]
        self._enqueue(region, fault)
