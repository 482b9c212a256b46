"""The free crews that wait for a job, indexed by region and by location."""

import math
from collections.abc import Sequence
from functools import partial

import simpy

from galegrid.agents.crew import Crew
from galegrid.agents.queues import Direction, Position, direction_of


class Standby:
    """The free crews. Those at one location are grouped, so a full depot needs only one distance.

    Attributes:
        regions: For each region that has a free crew, the crews at each location, and the event
            that calls each of them out.
    """

    def __init__(self) -> None:
        self.regions: dict[str, dict[Direction, dict[Crew, simpy.Event]]] = {}

    def add(self, crew: Crew, call: simpy.Event) -> None:
        """Put a crew on standby, with the event that will call it out."""
        locations = self.regions.setdefault(crew.team.region, {})
        locations.setdefault(direction_of(crew), {})[crew] = call

    def first_in_line(self, region: str) -> Crew:
        """Return the first crew at the location where the region's crews have waited longest."""
        return next(iter(next(iter(self.regions[region].values()))))

    def pop_nearest(self, target: Position, regions: Sequence[str]) -> tuple[Crew, simpy.Event]:
        """Remove the nearest crew of these regions, and return it with its call-out event."""
        chord = partial(math.dist, direction_of(target))
        region = regions[0]
        if len(regions) > 1:
            region = min(regions, key=lambda name: min(map(chord, self.regions[name])))
        locations = self.regions[region]
        location = min(locations, key=chord)
        crew = next(iter(locations[location]))
        call = locations[location].pop(crew)
        if not locations[location]:
            del locations[location]
        if not locations:
            del self.regions[region]
        return crew, call
