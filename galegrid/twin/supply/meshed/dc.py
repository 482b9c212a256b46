"""The default engine: least load shed under DC flow limits."""

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.twin.supply.meshed.islands import IslandsEngine
from galegrid.twin.supply.meshed.load_shed_lp import LoadShedLP, Solution
from galegrid.twin.supply.meshed.model import Branches, States, share_of, total_by
from galegrid.twin.supply.meshed.screen import Screen

_TOLERANCE = 1e-6


class DcEngine:
    def __init__(self, branches: Branches, intact: States) -> None:
        self.program = LoadShedLP(branches, intact)
        self._screen = Screen(branches, intact) if Screen.suits(branches, intact) else None

    def lost_mw(self, states: States) -> FloatArray:
        lost_mw = IslandsEngine().lost_mw(states)
        hard = np.ones(len(states), dtype=bool)
        if self._screen:
            hard = ~self._screen.passes(states, states.demand_mw - lost_mw)
        if hard.any():
            self.program.forget()
            unsettled = states[hard]
            lost_mw[hard] = self._shared(unsettled, self.program.solve(unsettled))
        return lost_mw

    def _shared(self, states: States, solution: Solution) -> FloatArray:
        """Where it is all one which bus sheds, the solver picks some at whim. Share it fairly.

        Such buses have a price of 1, and are joined by circuits with room to spare.
        """
        shed_mw = np.clip(solution.shed_mw, 0, states.demand_mw)
        if not shed_mw.any():
            return shed_mw
        wiring = states.wiring
        tied = np.abs(solution.price - 1) < _TOLERANCE
        slack = np.abs(solution.flow_mw) < self.program.branches.rating_mw - _TOLERANCE
        joined = states.in_service & slack & tied[:, wiring.start] & tied[:, wiring.end]
        pocket = wiring.islands(joined)
        weight = share_of(states.demand_mw, total_by(pocket, states.demand_mw))
        return total_by(pocket, shed_mw) * weight
