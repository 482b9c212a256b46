"""The Mesa model that holds one trial's crews. SimPy owns the clock, so it is never stepped."""

import mesa

from galegrid.agents.crew import Activity, Crew, CrewContext
from galegrid.agents.dispatcher import Dispatcher
from galegrid.agents.fault import Fault
from galegrid.agents.queues import QueueFactory
from galegrid.agents.roster import Roster, Team
from galegrid.inputs.earth import great_circle_km_scalar


class Workforce(mesa.Model):  # type: ignore[misc]
    """One trial's crews and their dispatcher. Creating it starts each crew's SimPy process."""

    def __init__(self, context: CrewContext, roster: Roster, make_queue: QueueFactory) -> None:
        super().__init__(rng=0)  # Mesa's generator is never used, since all draws are keyed.
        self._context = context
        self._teams = roster.teams
        self._spare: list[list[Crew]] = [[] for _ in roster.teams]
        self.dispatcher = Dispatcher(context, roster, make_queue, self._hire_for)
        for team in roster.teams:
            for _ in range(team.count):
                context.env.process(Crew(self, team, context).work(self.dispatcher.next_job))

    def disband(self) -> tuple[list[Team], list[Activity]]:
        """End the trial, after which this object cannot be used.

        Returns:
            The team of each crew, in order of the crews' numbers, and all the crews' activities.
        """
        crews = list(self.agents)
        teams, log = [crew.team for crew in crews], [row for crew in crews for row in crew.log]
        # Before 3.4, Mesa keeps every model alive in this table, so long runs would leak memory.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        # Break the reference cycles, so that the trial is freed without the garbage collector.
        for member in (*crews, self.dispatcher, self):
            vars(member).clear()
        return teams, log

    def _hire_for(self, fault: Fault) -> None:
        """Send a fresh crew from the nearest depot. It has one job, so it needs no process."""

        def away_km(number: int) -> float:
            return great_circle_km_scalar(
                teams[number].depot.lon, teams[number].depot.lat, fault.lon, fault.lat
            )

        teams = self._teams
        nearest = min(range(len(teams)), key=away_km) if len(teams) > 1 else 0
        # Making a Mesa agent takes longer than simulating its job, so finished crews are reused.
        spare = self._spare[nearest]
        crew = spare.pop() if spare else Crew(self, teams[nearest], self._context)
        crew.reset()
        fault.crew = crew.unique_id
        crew.repair(fault).callbacks.append(lambda _: spare.append(crew))
