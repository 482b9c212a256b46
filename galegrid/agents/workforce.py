"""The Mesa model that holds one trial's crews. SimPy owns the clock, so it is never stepped."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import mesa
import simpy
from simpy.events import NORMAL, EventPriority

from galegrid.agents.crew import Activity, Crew, Spell
from galegrid.agents.dispatcher import Dispatcher
from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue
from galegrid.agents.roster import Roster, Team
from galegrid.inputs.earth import hop_km

_LAST = EventPriority(NORMAL + 1)


class Workforce(mesa.Model):  # type: ignore[misc]
    def __init__(
        self,
        env: simpy.Environment,
        roster: Roster,
        new_queue: Callable[[], JobQueue],
        windy_spells: Callable[[Fault], Sequence[Spell]],
        on_mended: Callable[[Fault], None],
    ) -> None:
        super().__init__(rng=0)  # Never drawn from: all randomness is keyed.
        self.env = env
        self.roster = roster
        self.windy_spells = cache(windy_spells)
        self.on_mended = on_mended
        self._spare: list[list[Crew]] = [[] for _ in roster.teams]
        self.dispatcher = Dispatcher(self, new_queue)
        for team in roster.teams:
            for _ in range(team.count):
                env.process(Crew(self, team).work())

    def hire_for(self, fault: Fault) -> None:
        """Send a fresh crew from the nearest depot. It has one job, so it needs no process."""

        def away_km(number: int) -> float:
            return hop_km(teams[number].depot.lon, teams[number].depot.lat, fault.lon, fault.lat)

        teams = self.roster.teams
        nearest = min(range(len(teams)), key=away_km) if len(teams) > 1 else 0
        # An agent costs more to make than its job does to run, so one that is done starts anew.
        spare = self._spare[nearest]
        crew = spare.pop() if spare else Crew(self, teams[nearest])
        crew.start_afresh()
        fault.crew = crew.unique_id
        crew.mend(fault).callbacks.append(lambda _: spare.append(crew))

    def wait_until(self, hour: float, last: bool = False) -> simpy.Event:
        return _Alarm(self.env, hour, _LAST if last else NORMAL)

    def disband(self) -> tuple[list[Team], list[Activity]]:
        """Each crew's team, in order of their numbers from 1, and all that they did."""
        # Before 3.4, Mesa keeps every model alive in this table, so long runs would swell.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        return self.agents.get("team"), [row for log in self.agents.get("log") for row in log]


class _Alarm(simpy.Event):
    """A timeout that has a priority, and that rounding never brings before its hour."""

    def __init__(self, env: simpy.Environment, hour: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        now = env.now
        delay = hour - now
        if now + delay < hour:
            delay = math.nextafter(delay, math.inf)
        env.schedule(self, priority, delay)
