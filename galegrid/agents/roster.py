"""The roster: which crews are available, from which depots, and under what rules."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Depot:
    """A place from which crews start.

    Attributes:
        lost_intervals: The times when it is out of action, as (from, until) hours in order.
    """

    name: str
    lon: float
    lat: float
    lost_intervals: tuple[tuple[float, float], ...] = ()

    def is_open(self, hour: float) -> bool:
        """Return whether the depot is in action at this hour."""
        return not any(start <= hour < end for start, end in self.lost_intervals)


@dataclass(frozen=True)
class Team:
    """A group of crews that start from one depot at one time.

    Attributes:
        count: The number of crews.
        region: The region that they keep to; "" if they go anywhere.
        from_hour: When they first become available.
        is_aid: Whether they are mutual aid, and so not part of `crews.count`.
    """

    depot: Depot
    count: int
    region: str = ""
    from_hour: float = 0.0
    is_aid: bool = False


@dataclass(frozen=True)
class WorkRules:
    """The rules that all crews follow. `CrewsSection` describes each field.

    With the defaults here, nothing delays a free crew: there is no travel, rest or wind limit.
    """

    speed_kmh: float = math.inf
    shift_hours: float = math.inf
    callout_hours: float = 0.0
    assess_hours: float = 0.0
    stop_above_ms: float = math.inf
    help_after_hours: float = math.inf


@dataclass(frozen=True)
class Roster:
    """All the crews of a trial, and their rules.

    Attributes:
        unlimited: Whether every fault gets a crew of its own at once, from the depot of the nearest
            team. The teams' counts are then 0.
    """

    teams: tuple[Team, ...]
    rules: WorkRules = WorkRules()
    unlimited: bool = False
