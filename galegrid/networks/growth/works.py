"""What growing a grid built, as read from its net's `grown` columns."""

from dataclasses import dataclass

from pandapower import pandapowerNet

from galegrid.networks.columns import BRANCH_ENDS, numbers, texts
from galegrid.networks.grid import Grid


@dataclass(frozen=True)
class Works:
    """Lengths are of routes, not of circuits."""

    generators: int
    substations: int
    built_km: float
    uprated_km: float


def works_of(net: pandapowerNet) -> Works:
    kinds = texts(net.bus, "grown").tolist()
    lengths_km = _route_km(net, "new"), _route_km(net, "uprated")
    return Works(kinds.count("power station"), kinds.count("substation"), *lengths_km)


def grown_corridors(grid: Grid) -> list[str]:
    """For each corridor of a grown grid: "new", "uprated" or ""."""
    grown = {
        corridor: word
        for table in (grid.net[element] for element in BRANCH_ENDS)
        for corridor, word in zip(texts(table, "corridor"), texts(table, "grown"), strict=True)
        if word
    }
    return [grown.get(name, "") for name in grid.corridors["name"]]


def _route_km(net: pandapowerNet, grown: str) -> float:
    """Circuits that share a corridor count once."""
    routes: dict[str, float] = {}
    for table in (net[element] for element in BRANCH_ENDS):
        names = texts(table, "corridor", texts(table, "name"))
        rows = texts(table, "grown") == grown
        routes.update(zip(names[rows], numbers(table, "length_km", 0)[rows], strict=True))
    return float(sum(routes.values()))
