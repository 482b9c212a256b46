"""The Mesa model that holds one trial's crews. SimPy owns the clock, so it is never stepped."""

from collections.abc import Callable, Sequence
from functools import cache

import mesa
import simpy

from galegrid.agents.alarm import Alarm
from galegrid.agents.crew import Activity, Crew, CrewContext, Interval
from galegrid.agents.dispatcher import Dispatcher
from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue
from galegrid.agents.roster import Roster, Team
from galegrid.inputs.earth import hop_km


class Workforce(mesa.Model):  # type: ignore[misc]
    def __init__(
        self,
        env: simpy.Environment,
        roster: Roster,
        new_queue: Callable[[], JobQueue],
        windy_spells: Callable[[Fault], Sequence[Interval]],
        on_mended: Callable[[Fault], None],
    ) -> None:
        super().__init__(rng=0)  # Never drawn from: all randomness is keyed.
        self._scene = CrewContext(env, roster.rules, cache(windy_spells), on_mended)
        self._teams = roster.teams
        self._spare: list[list[Crew]] = [[] for _ in roster.teams]
        self.dispatcher = Dispatcher(self._scene, roster, new_queue, self._hire_for)
        for team in roster.teams:
            for _ in range(team.count):
                env.process(Crew(self, team, self._scene).work(self.dispatcher.next_job))

    def wait_until(self, hour: float) -> simpy.Event:
        return Alarm(self._scene.env, hour)

    def disband(self) -> tuple[list[Team], list[Activity]]:
        """Each crew's team, in order of their numbers from 1, and all that they did."""
        crews = list(self.agents)
        teams, log = [crew.team for crew in crews], [row for crew in crews for row in crew.log]
        # Before 3.4, Mesa keeps every model alive in this table, so long runs would swell.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        # These all hold one another, and would leave the whole trial to the garbage collector.
        for member in (*crews, self.dispatcher, self):
            vars(member).clear()
        return teams, log

    def _hire_for(self, fault: Fault) -> None:
        """Send a fresh crew from the nearest depot. It has one job, so it needs no process."""

        def away_km(number: int) -> float:
            return hop_km(teams[number].depot.lon, teams[number].depot.lat, fault.lon, fault.lat)

        teams = self._teams
        nearest = min(range(len(teams)), key=away_km) if len(teams) > 1 else 0
        # An agent costs more to make than its job does to run, so one that is done starts anew.
        spare = self._spare[nearest]
        crew = spare.pop() if spare else Crew(self, teams[nearest], self._scene)
        crew.start_afresh()
        fault.crew = crew.unique_id
        crew.mend(fault).callbacks.append(lambda _: spare.append(crew))
