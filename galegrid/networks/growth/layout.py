"""Where new nodes land and what they link to: Fu's eqs. 2 to 4.

A node lands on a plot with chance ∝ density^exponent. It links to nodes that are already there
with chance ∝ exp(−d / α), among those that it can reach over land without crossing a line. A node
that can reach none is placed again.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError
from galegrid.networks.geometry import ObjectArray
from galegrid.networks.growth.land import Land

NodeKind = Literal["wind farm", "power station", "substation"]

_ATTEMPTS = 1000
_CANDIDATES = 60
"""How many of the likeliest links are tried, before a node makes do with fewer than its degree."""
_CLEARANCE = 1e-6
"""A link may meet other lines in this last share of its length, which is at their common bus."""


@dataclass(frozen=True)
class Node:
    kind: NodeKind
    lon: float
    lat: float
    plot: int
    links: tuple[int, ...]
    """Positions among the old buses and then the new nodes."""


class GrowthLayout:
    """A map that nodes are added to, one after another."""

    def __init__(self, land: Land, buses: FloatArray, routes: ObjectArray, alpha: float) -> None:
        """`buses` has a row of lon and lat for each."""
        self.nodes: list[Node] = []
        self._land = land
        self._positions, self._km = buses, land.to_km(*buses.T)
        self._old_routes = shapely.STRtree(routes)
        self._new_routes: list[shapely.Geometry] = []
        self._reach_km = alpha * land.side_km
        shapely.prepare([land.ground, land.shore])

    def add(
        self, kind: NodeKind, chances: FloatArray, degree: int, random: np.random.Generator
    ) -> None:
        """`chances` is proportional to each plot's chance."""
        land = self._land
        for _ in range(_ATTEMPTS):
            plot = random.choice(len(chances), p=chances / chances.sum())
            km = land.plots[plot] + land.plot_km * random.uniform(-0.5, 0.5, size=2)
            position = np.array(land.map.to_degrees(*km))
            if not shapely.contains_xy(land.ground, *position):
                continue
            links = self._choose_links(position, km, random)[:degree]
            if len(links):
                self._new_routes += list(_lines(position, self._positions[links]))
                self._positions = np.vstack([self._positions, position])
                self._km = np.vstack([self._km, km])
                lon, lat = position.tolist()
                self.nodes.append(Node(kind, lon, lat, int(plot), tuple(links.tolist())))
                return
        raise InputError(
            f"No place was found for a new {kind} from which a bus can be reached over land "
            "without crossing a line. Check that futures.growth.zones covers the grid."
        )

    def _choose_links(
        self, position: FloatArray, km: FloatArray, random: np.random.Generator
    ) -> IntArray:
        # Ranking by log-chance plus Gumbel noise is drawing without replacement.
        log_chance = -np.hypot(*(self._km - km).T) / self._reach_km
        ranked = np.argsort(-(log_chance + random.gumbel(size=len(log_chance))))[:_CANDIDATES]
        ends = self._positions[ranked]
        lines = _lines(position, ends + _CLEARANCE * (position - ends))
        clear = np.zeros(len(ranked), dtype=bool)
        clear[np.unique(ends, axis=0, return_index=True)[1]] = True  # One link to each site.
        for routes in (self._old_routes, shapely.STRtree(self._new_routes)):
            clear[routes.query(lines, predicate="intersects")[0]] = False
        clear[clear] = shapely.covers(self._land.shore, lines[clear])
        return ranked[clear]


def _lines(start: FloatArray, ends: FloatArray) -> ObjectArray:
    lines: ObjectArray = shapely.linestrings(np.stack(np.broadcast_arrays(start, ends), axis=1))
    return lines
