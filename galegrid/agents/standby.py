"""The crews that wait for a job, by their region and by where they stand."""

import math
from collections.abc import Sequence
from functools import partial

import simpy

from galegrid.agents.crew import Crew
from galegrid.agents.queues import Direction, Position, direction_of


class Standby:
    """Crews in one place are kept together, so that a depot's many crews cost one distance."""

    def __init__(self) -> None:
        self.regions: dict[str, dict[Direction, dict[Crew, simpy.Event]]] = {}
        """Only those that have a crew free."""

    def add(self, crew: Crew, call: simpy.Event) -> None:
        places = self.regions.setdefault(crew.team.region, {})
        places.setdefault(direction_of(crew), {})[crew] = call

    def longest_free(self, region: str) -> Crew:
        return next(iter(next(iter(self.regions[region].values()))))

    def pop_nearest(self, site: Position, regions: Sequence[str]) -> tuple[Crew, simpy.Event]:
        """The nearest crew of these regions, and the event that calls it out."""
        chord = partial(math.dist, direction_of(site))
        region = regions[0]
        if len(regions) > 1:
            region = min(regions, key=lambda name: min(map(chord, self.regions[name])))
        places = self.regions[region]
        place = min(places, key=chord)
        crew = next(iter(places[place]))
        call = places[place].pop(crew)
        if not places[place]:
            del places[place]
        if not places:
            del self.regions[region]
        return crew, call
