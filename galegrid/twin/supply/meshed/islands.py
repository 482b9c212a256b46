"""Loss of load with no flow limits: each island serves what its own generators can."""

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.twin.supply.meshed.model import States, share_of


class IslandsEngine:
    """A short island sheds the same share at every bus. No dispatch can lose less in total."""

    def lost_mw(self, states: States) -> FloatArray:
        demand_mw = states.island_total(states.demand_mw)
        short_mw = np.maximum(demand_mw - states.island_total(states.capacity_mw), 0)
        return states.demand_mw * share_of(short_mw, demand_mw)
