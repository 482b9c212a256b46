"""Measure what was built in a grown grid, from its net's `grown` columns."""

from dataclasses import dataclass

from pandapower import pandapowerNet

from galegrid.networks.columns import BRANCH_ENDS, numbers, texts
from galegrid.networks.grid import Grid


@dataclass(frozen=True)
class Works:
    """The construction that one grown grid needed. Circuits that share a corridor count once.

    Attributes:
        generators: The number of new power stations, not counting wind farms.
        substations: The number of new substations.
        built_km: The length of the new routes.
        uprated_km: The length of the existing routes on which a rating was raised.
    """

    generators: int
    substations: int
    built_km: float
    uprated_km: float


def measure_works(net: pandapowerNet) -> Works:
    """Return what was built and uprated in a grown grid's net."""
    kinds = texts(net.bus, "grown").tolist()
    lengths_km = _route_km(net, "new"), _route_km(net, "uprated")
    return Works(kinds.count("power station"), kinds.count("substation"), *lengths_km)


def grown_corridors(grid: Grid) -> list[str]:
    """Return "new", "uprated" or "" for each corridor of a grown grid."""
    grown = {
        corridor: mark
        for table in (grid.net[element] for element in BRANCH_ENDS)
        for corridor, mark in zip(texts(table, "corridor"), texts(table, "grown"), strict=True)
        if mark
    }
    return [grown.get(name, "") for name in grid.corridors["name"]]


def _route_km(net: pandapowerNet, grown: str) -> float:
    """Return the length of the routes with this mark, counting each corridor once."""
    routes: dict[str, float] = {}
    for table in (net[element] for element in BRANCH_ENDS):
        names = texts(table, "corridor", texts(table, "name"))
        rows = texts(table, "grown") == grown
        routes.update(zip(names[rows], numbers(table, "length_km", 0)[rows], strict=True))
    return float(sum(routes.values()))
