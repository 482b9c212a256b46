"""Who is available, from where, and under what rules."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Depot:
    name: str
    lon: float
    lat: float
    lost_hours: tuple[tuple[float, float], ...] = ()
    """When it is out of action, as (from, until) in order."""

    def is_open(self, hour: float) -> bool:
        return not any(start <= hour < end for start, end in self.lost_hours)


@dataclass(frozen=True)
class Team:
    """Crews that start from one depot at one time."""

    depot: Depot
    count: int
    region: str = ""
    """The region to which they keep; empty if they go anywhere."""
    from_hour: float = 0.0
    is_aid: bool = False


@dataclass(frozen=True)
class WorkRules:
    """The defaults put nothing between a free crew and its work."""

    speed_kmh: float = math.inf
    shift_hours: float = math.inf
    callout_hours: float = 0.0
    assess_hours: float = 0.0
    stop_above_ms: float = math.inf
    help_after_hours: float = math.inf


@dataclass(frozen=True)
class Roster:
    teams: tuple[Team, ...]
    rules: WorkRules = WorkRules()
    unlimited: bool = False
    """Every fault gets a crew of its own at once, from the nearest team's depot."""
