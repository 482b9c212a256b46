"""Who is available, from where, and under what rules."""

import math
from dataclasses import dataclass

from galegrid.inputs.earth import EARTH_RADIUS_KM


@dataclass(frozen=True)
class Depot:
    name: str
    lon: float
    lat: float
    lost_hours: tuple[tuple[float, float], ...] = ()
    """When it is out of action, as (from, until) in order."""


@dataclass(frozen=True)
class Team:
    """Crews that start from one depot at one time."""

    depot: Depot
    count: int
    region: str = ""
    """The region to which they keep; empty if they go anywhere."""
    from_hour: float = 0.0


@dataclass(frozen=True)
class Rules:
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
    rules: Rules = Rules()
    unlimited: bool = False
    """Every fault gets a crew of its own at once, from the nearest team's depot."""


def distance_km(lon: float, lat: float, other_lon: float, other_lat: float) -> float:
    """On a great circle. Plain floats, since NumPy is slow on one pair at a time."""
    north = math.sin(math.radians(other_lat - lat) / 2)
    east = math.sin(math.radians(other_lon - lon) / 2)
    narrowing = math.cos(math.radians(lat)) * math.cos(math.radians(other_lat))
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(north**2 + narrowing * east**2))
