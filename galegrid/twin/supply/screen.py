"""Settling most states of a small grid without the linear program.

No dispatch loses less than the islands' own shortfall. So any dispatch that serves the rest within
the ratings is optimal, and one power flow proves it. The dispatch tried is the one that loads the
intact grid least, rebalanced in each island. Many states are solved in one call to LAPACK.
"""

from __future__ import annotations

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.twin.supply.model import Branches, States, share_of

MOST_BUSES = 80
"""Beyond this a dense power flow costs more than the warm-started program."""


class Screen:
    def __init__(self, branches: Branches, intact: States) -> None:
        self._branches = branches
        self._susceptance = 1 / branches.reactance
        self._across = across = intact.wiring.incidence().toarray()
        self._stamps = (across[:, :, None] * across[:, None, :]).reshape(len(across), -1)
        self._output = self._gentlest_output(intact)

    @staticmethod
    def suits(branches: Branches, intact: States) -> bool:
        small = intact.wiring.buses <= MOST_BUSES and 0 < len(branches.reactance) <= 5 * MOST_BUSES
        return small and bool((branches.reactance > 0).all())

    def passes(self, states: States, served_mw: FloatArray) -> BoolArray:
        """Whether each state is shown able to serve this much at each bus."""
        output_mw = self._output * states.capacity_mw
        spare_mw = states.capacity_mw - output_mw
        needed_mw, planned_mw = states.island_total(served_mw), states.island_total(output_mw)
        output_mw *= np.minimum(share_of(needed_mw, planned_mw), 1)
        output_mw += spare_mw * share_of(
            np.maximum(needed_mw - planned_mw, 0), states.island_total(spare_mw)
        )
        flow_mw = self._flow_mw(states, output_mw - served_mw)
        return np.asarray((np.abs(flow_mw) <= self._branches.rating_mw).all(axis=1))

    def _flow_mw(self, states: States, injected_mw: FloatArray) -> FloatArray:
        buses, shift = states.wiring.buses, self._branches.shift
        susceptance = states.in_service * self._susceptance
        matrix = (susceptance @ self._stamps).reshape(len(states), buses, buses)
        # Earthing one bus of each island fixes its angles, and carries nothing as it is balanced.
        earthed = np.empty(states.island.max() + 1, dtype=int)
        earthed[states.island.ravel()] = np.arange(states.island.size)
        state, bus = np.divmod(earthed, buses)
        matrix[state, bus, bus] += self._susceptance.max()
        pushed_mw = injected_mw + (susceptance * shift) @ self._across
        angle = np.linalg.solve(matrix, pushed_mw[..., None])[..., 0]
        flow_mw: FloatArray = (angle @ self._across.T - shift) * susceptance
        return flow_mw

    def _gentlest_output(self, intact: States) -> FloatArray:
        """Each bus's output, as a share of capacity, with the least sum of squared loadings."""
        from scipy.optimize import lsq_linear

        demand_mw, capacity_mw = intact.demand_mw[0], intact.capacity_mw[0]
        weighted = self._susceptance[:, None] * self._across
        loading = weighted @ np.linalg.pinv(self._across.T @ weighted)
        loading /= np.maximum(self._branches.rating_mw, 1e-9)[:, None]
        balance = np.full(len(demand_mw), 1000 / max(demand_mw.sum(), 1e-9))
        rows = np.vstack([loading, balance])
        shares: FloatArray = lsq_linear(rows * capacity_mw, rows @ demand_mw, bounds=(0, 1)).x
        return shares
