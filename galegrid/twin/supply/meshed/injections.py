"""Demand and generating capacity at each bus, at any hour and with any wind farms stopped."""

import numpy as np
from scipy.sparse import csr_array

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.networks.grid import DemandSteps, Grid
from galegrid.twin.supply.meshed.model import States, Wiring


class Injections:
    def __init__(self, grid: Grid, demand: DemandSteps) -> None:
        self.wiring = Wiring.of(grid)
        self.demand = demand
        at, loads, buses = grid.buses.index.get_indexer, grid.loads, len(grid.buses)
        self._profile_mw = np.zeros((demand.factor.shape[1], buses))
        np.add.at(self._profile_mw, (loads["profile"], at(loads["bus"])), loads["demand_mw"])
        # An unlimited infeed needs no more than all the demand, with a margin for AC losses.
        ample_mw = 2 * (demand.factor @ self._profile_mw.sum(axis=1)).max()
        rated_mw = grid.sources["capacity_mw"].replace(np.inf, ample_mw).to_numpy()
        self.sources = len(rated_mw)
        place = (at(grid.sources["bus"]), np.arange(self.sources))
        self._source_mw = csr_array((rated_mw, place), shape=(buses, self.sources))
        self.capacity_mw: FloatArray = self._source_mw @ np.ones(self.sources)

    def step_at(self, hours: FloatArray) -> IntArray:
        return np.searchsorted(self.demand.hours, hours, side="right") - 1

    def states(
        self, in_service: BoolArray, step: IntArray, stopped: BoolArray | None = None
    ) -> States:
        """A state for each row. `stopped` is states × sources."""
        demand_mw = np.einsum("sp,pb->sb", self.demand.factor[step], self._profile_mw)
        if stopped is None or not stopped.any():
            capacity_mw = np.broadcast_to(self.capacity_mw, demand_mw.shape)
        else:
            capacity_mw = np.ascontiguousarray((self._source_mw @ ~stopped.T).T)
        return States(self.wiring, in_service, demand_mw, capacity_mw)

    def intact(self, step: int = 0) -> States:
        return self.states(np.ones((1, len(self.wiring.start)), dtype=bool), np.array([step]))
