"""The `islands` engine, which ignores flow limits: each island serves what it can generate."""

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.twin.supply.meshed.model import States, share_of


class IslandsEngine:
    """A `SupplyEngine` whose total loss is a lower bound on that of any dispatch."""

    def lost_mw(self, states: States) -> FloatArray:
        """Return each island's shortfall, shared among its buses in proportion to demand."""
        demand_mw = states.island_total(states.demand_mw)
        short_mw = np.maximum(demand_mw - states.island_total(states.capacity_mw), 0)
        return states.demand_mw * share_of(short_mw, demand_mw)
