"""pandapower's own answer for the load lost in one state, which is used to audit a run."""

from collections.abc import Callable

import numpy as np
from pandapower.topology import create_nxgraph, unsupplied_buses

from galegrid.arrays import IntArray
from galegrid.networks.grid import DemandSteps, Grid
from galegrid.twin.supply.losses import Supply
from galegrid.twin.supply.meshed.pandapower_opf import PandapowerEngine
from galegrid.twin.supply.meshed.supply import MeshedSupply
from galegrid.twin.supply.radial.tree import radial_tree

StateSolver = Callable[[IntArray, IntArray, float], float]
"""A function from the circuits out, the sources stopped and the hour to MW lost, or NaN."""


def pandapower_solver(grid: Grid, demand: DemandSteps, supply: Supply) -> StateSolver:
    """Return a solver for the load lost in one state, beyond what the intact grid fails to serve.

    It uses pandapower's DC optimal power flow, or on radial feeders its search for unsupplied
    buses.
    """
    return _by_opf(grid, supply) if isinstance(supply, MeshedSupply) else _by_search(grid, demand)


def _by_opf(grid: Grid, supply: MeshedSupply) -> StateSolver:
    engine, injections = PandapowerEngine(grid, ac=False), supply.injections

    def solve(circuits_out: IntArray, sources_out: IntArray, hour: float) -> float:
        in_service = ~np.isin(np.arange(len(grid.circuits)), circuits_out)[None]
        stopped = np.isin(np.arange(len(grid.sources)), sources_out)[None]
        state = injections.states(in_service, injections.step_at(np.array([hour])), stopped)
        return float(np.maximum(engine.lost_mw(state).sum() - supply.intact_lost_mw(hour), 0))

    return solve


def _by_search(grid: Grid, demand: DemandSteps) -> StateSolver:
    tree, graph = radial_tree(grid), create_nxgraph(grid.net)
    fed = grid.loads[grid.loads["bus"].isin(grid.buses.index[tree.bus[1:]])]

    def solve(circuits_out: IntArray, sources_out: IntArray, hour: float) -> float:
        out = grid.circuits.iloc[np.unique(circuits_out)]
        keys = zip(out["element"], out["element_index"], strict=True)
        edges = list(zip(out["from_bus"], out["to_bus"], keys, strict=True))
        infeeds = np.setdiff1d(np.flatnonzero(tree.source_dfs_index >= 0), sources_out)
        # A large graph is far slower to build than to search, so edges are removed and put back.
        edges = [edge for edge in edges if graph.has_edge(*edge)]
        graph.remove_edges_from(edges)
        unsupplied = unsupplied_buses(grid.net, graph, set(grid.sources["bus"].iloc[infeeds]))
        graph.add_edges_from(edges)
        loads = fed[fed["bus"].isin(unsupplied)]
        factor = demand.factor[np.searchsorted(demand.hours, hour, side="right") - 1]
        return float((loads["demand_mw"] * factor[loads["profile"]]).sum())

    return solve
