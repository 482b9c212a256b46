"""What the crews are told about a piece of damage."""

from dataclasses import dataclass
from typing import Literal

FaultKind = Literal["line", "tower"]


@dataclass(slots=True, eq=False)
class Fault:
    """One broken thing, from its failure to its repair."""

    key: int
    """Addresses this fault's random draws."""
    hour: float
    lon: float
    lat: float
    kind: FaultKind = "line"
    gust_ms: float = 0.0
    """The gust at the asset when it failed."""
    circuits: tuple[int, ...] = ()
    """The circuits that it takes out."""
    corridor: int = -1
    site: int = -1
    """Its place in the gust field; -1 if it is sheltered."""
    region: str = ""
    work_hours: float = float("nan")
    """Hands-on time to mend it."""
    crew: int = -1
    """The crew that took it; -1 while it waits."""
    start_hour: float = float("nan")
    """When work began."""
    mended_hour: float = float("nan")
