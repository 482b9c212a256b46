"""Feeders given as a list of links, and a plain graph search to check the engine against."""

import networkx as nx
import numpy as np
import pandas as pd

from galegrid.networks.grid import DemandSteps, Grid
from galegrid.twin.supply.losses import Outages

STEADY = DemandSteps(np.zeros(1), np.ones((1, 1)))


def feeder(links, demand_mw, infeeds=(0,), *, customers=np.nan, profile=0, region=""):
    """A grid with only the tables that the radial engine reads."""
    buses = pd.DataFrame({"name": [f"B{bus}" for bus in range(len(demand_mw))], "region": region})
    circuits = pd.DataFrame(links, columns=["from_bus", "to_bus"])
    circuits["name"] = [f"L{number}" for number in circuits.index]
    loads = pd.DataFrame(
        {"bus": buses.index, "demand_mw": demand_mw, "customers": customers, "profile": profile}
    )
    return Grid("feeder", None, buses, circuits, None, None, sources(infeeds), loads)


def sources(bus, element="ext_grid", capacity_mw=np.inf, cut_out_ms=np.inf):
    columns = {"element": element, "capacity_mw": capacity_mw, "cut_out_ms": cut_out_ms}
    return pd.DataFrame({"bus": bus, **columns})


def outages_of(*rows):
    item, start, end = np.reshape(rows, (-1, 3)).T
    return Outages(item.astype(int), start.astype(float), end.astype(float))


def fed_buses(grid, circuits_out=(), sources_out=()):
    graph = nx.Graph()
    graph.add_node("above")
    standing = grid.circuits.drop(index=list(circuits_out))
    graph.add_edges_from(zip(standing.from_bus, standing.to_bus, strict=True))
    graph.add_edges_from(("above", bus) for bus in grid.sources.drop(index=list(sources_out)).bus)
    return nx.node_connected_component(graph, "above") - {"above"}
