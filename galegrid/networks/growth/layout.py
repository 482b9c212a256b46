"""Place new nodes on the land and link them to the grid (Fu et al. 2018, eqs. 2 to 4).

A node lands on a plot with probability proportional to the plot's weight, which is a power of the
density of supply or demand. It then links to nodes that are already there, with

    P(link) ∝ exp(−d / α)

where d is the distance as a share of the map's longer side. Only nodes that it can reach in a
straight line, over land or coastal water and without crossing another line, are eligible. A node
that can reach none is placed again, which is rejection sampling.

The links are drawn without replacement by the Gumbel top-k trick: add Gumbel noise to each
log-probability, and take the candidates in descending order.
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

_MAX_ATTEMPTS = 1000
_MAX_CANDIDATES = 60
"""Only this many candidate links are tried, so a node may end with fewer than its degree."""
_CLEARANCE = 1e-6
"""A link is shortened by this share when tested, so that it may meet other lines at its bus."""


@dataclass(frozen=True)
class Node:
    """A new wind farm, power station or substation.

    Attributes:
        kind: Which of the three it is.
        lon: Its longitude.
        lat: Its latitude.
        plot: The row of `Land.plots` on which it stands.
        links: The nodes that it links to, counted through today's buses and then the new nodes.
    """

    kind: NodeKind
    lon: float
    lat: float
    plot: int
    links: tuple[int, ...]


class GrowthLayout:
    """A map of today's grid, to which new nodes are added one after another.

    Args:
        land: The land on which the grid may grow.
        buses: A (lon, lat) row for each of today's buses.
        routes: The routes of today's circuits, which no new link may cross.
        alpha: The distance, as a share of the map's longer side, over which a link's probability
            falls by a factor of e.

    Attributes:
        nodes: The nodes added so far.
    """

    def __init__(self, land: Land, buses: FloatArray, routes: ObjectArray, alpha: float) -> None:
        self.nodes: list[Node] = []
        self._land = land
        self._positions, self._km = buses, land.to_km(*buses.T)
        self._old_routes = shapely.STRtree(routes)
        self._new_routes: list[shapely.Geometry] = []
        self._decay_km = alpha * land.side_km
        shapely.prepare([land.ground, land.shore])

    def add(
        self, kind: NodeKind, weights: FloatArray, degree: int, rng: np.random.Generator
    ) -> None:
        """Place a node on a plot drawn in proportion to `weights`, with up to `degree` links."""
        land = self._land
        for _ in range(_MAX_ATTEMPTS):
            plot = rng.choice(len(weights), p=weights / weights.sum())
            km = land.plots[plot] + land.plot_km * rng.uniform(-0.5, 0.5, size=2)
            position = np.array(land.map.to_degrees(*km))
            if not shapely.contains_xy(land.ground, *position):
                continue
            links = self._choose_links(position, km, rng)[:degree]
            if len(links):
                self._new_routes += list(_lines_from(position, self._positions[links]))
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
        self, position: FloatArray, km: FloatArray, rng: np.random.Generator
    ) -> IntArray:
        """Return the nodes that can be reached from this position, in the order drawn."""
        log_weight = -np.hypot(*(self._km - km).T) / self._decay_km
        ranked = np.argsort(-(log_weight + rng.gumbel(size=len(log_weight))))[:_MAX_CANDIDATES]
        ends = self._positions[ranked]
        lines = _lines_from(position, ends + _CLEARANCE * (position - ends))
        clear = np.zeros(len(ranked), dtype=bool)
        clear[np.unique(ends, axis=0, return_index=True)[1]] = True  # One link to each site.
        for routes in (self._old_routes, shapely.STRtree(self._new_routes)):
            clear[routes.query(lines, predicate="intersects")[0]] = False
        clear[clear] = shapely.covers(self._land.shore, lines[clear])
        return ranked[clear]


def _lines_from(start: FloatArray, ends: FloatArray) -> ObjectArray:
    return np.asarray(shapely.linestrings(np.stack(np.broadcast_arrays(start, ends), axis=1)))
