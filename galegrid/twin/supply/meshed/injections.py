"""Demand and generating capacity at each bus, at any hour and with any wind farms stopped."""

import numpy as np
from scipy.sparse import csr_array

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.networks.grid import DemandSteps, Grid
from galegrid.twin.supply.meshed.model import States, Wiring


class Injections:
    """A grid's demand and capacity as arrays, from which its `States` are built.

    Attributes:
        wiring: The buses that each circuit joins.
        demand: The steps of demand through time.
        sources: The number of sources.
        capacity_mw: The capacity at each bus with all its sources running.
    """

    def __init__(self, grid: Grid, demand: DemandSteps) -> None:
        self.wiring = Wiring.of(grid)
        self.demand = demand
        row_of, loads, buses = grid.buses.index.get_indexer, grid.loads, len(grid.buses)
        self._profile_mw = np.zeros((demand.factor.shape[1], buses))
        np.add.at(self._profile_mw, (loads["profile"], row_of(loads["bus"])), loads["demand_mw"])
        # An unlimited infeed needs no more than all the demand, with a margin for AC losses.
        ample_mw = 2 * (demand.factor @ self._profile_mw.sum(axis=1)).max()
        rated_mw = grid.sources["capacity_mw"].replace(np.inf, ample_mw).to_numpy()
        self.sources = len(rated_mw)
        entries = (row_of(grid.sources["bus"]), np.arange(self.sources))
        self._source_mw = csr_array((rated_mw, entries), shape=(buses, self.sources))
        self.capacity_mw: FloatArray = self._source_mw @ np.ones(self.sources)

    def step_at(self, hours: FloatArray) -> IntArray:
        """Return the step of demand that holds at each of these hours."""
        return np.searchsorted(self.demand.hours, hours, side="right") - 1

    def states(
        self, in_service: BoolArray, step: IntArray, stopped: BoolArray | None = None
    ) -> States:
        """Return a batch of states, with one for each row of the arguments.

        Args:
            in_service: Whether each circuit is in service, as states × circuits.
            step: Each state's step of demand.
            stopped: Whether each source is stopped, as states × sources. By default none is.
        """
        demand_mw = np.einsum("sp,pb->sb", self.demand.factor[step], self._profile_mw)
        if stopped is None or not stopped.any():
            capacity_mw = np.broadcast_to(self.capacity_mw, demand_mw.shape)
        else:
            capacity_mw = np.ascontiguousarray((self._source_mw @ ~stopped.T).T)
        return States(self.wiring, in_service, demand_mw, capacity_mw)

    def intact(self, step: int = 0) -> States:
        """Return the single state of the undamaged grid at this step of demand."""
        return self.states(np.ones((1, len(self.wiring.start)), dtype=bool), np.array([step]))
