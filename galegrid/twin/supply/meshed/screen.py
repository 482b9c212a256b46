"""Settling most states of a small grid without the linear program.

No dispatch loses less than the islands' own shortfall. So any dispatch that serves the rest within
the ratings is optimal, and one power flow proves it. The first dispatch tried is the one that loads
the intact grid least, rebalanced in each island. Where that overloads a circuit, a few gradient
steps move generation to relieve it. All the states of a trial go through NumPy together.
"""

from __future__ import annotations

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.twin.supply.meshed.model import Branches, States, share_of
from galegrid.twin.supply.meshed.power_flow import Admittance

MOST_BUSES = 80
"""Its arrays are dense, and so is the search for the first dispatch."""
_FEWEST_STATES = 4
_WIDEST_RANGE = 1e-8
"""Of the least reactance to the greatest. Beyond it, rounding would blur the proof."""
_RELIEF_STEPS = 3
_HOPELESS = 1.8
"""A circuit loaded beyond this is seldom relieved, so its state goes straight to the program."""
_AIM = 0.9
"""Relief aims below the rating, or it would only ever approach it."""


class Screen:
    def __init__(self, branches: Branches, intact: States) -> None:
        self._branches = branches
        self._susceptance = 1 / branches.reactance
        self._across = intact.wiring.incidence().toarray()
        self._admittance = Admittance(intact.wiring)
        self._output = self._gentlest_output(intact)

    @staticmethod
    def suits(branches: Branches, intact: States) -> bool:
        small = intact.wiring.buses <= MOST_BUSES and 0 < len(branches.reactance) <= 5 * MOST_BUSES
        return small and bool(branches.reactance.min() > _WIDEST_RANGE * branches.reactance.max())

    def passes(self, states: States, served_mw: FloatArray) -> BoolArray:
        """Whether each state is shown able to serve this much at each bus."""
        if len(states) < _FEWEST_STATES:
            return np.zeros(len(states), dtype=bool)
        susceptance = states.in_service * self._susceptance
        factor = self._admittance.factor(states, susceptance, earth=self._susceptance.max())
        fixed_mw = (susceptance * self._branches.shift) @ self._across - served_mw
        output_mw = _balanced(states, self._output * states.capacity_mw, served_mw)
        flow_mw = self._flow_mw(factor, susceptance, output_mw + fixed_mw)
        passed = self._within_ratings(flow_mw)
        hard = ~passed & self._within_ratings(flow_mw / _HOPELESS)
        if hard.sum() >= _FEWEST_STATES:
            arrays = factor, susceptance, served_mw, fixed_mw, output_mw, flow_mw
            passed[hard] = self._relieved(states[hard], *(array[hard] for array in arrays))
        return passed

    def _relieved(
        self,
        states: States,
        factor: FloatArray,
        susceptance: FloatArray,
        served_mw: FloatArray,
        fixed_mw: FloatArray,
        output_mw: FloatArray,
        flow_mw: FloatArray,
    ) -> BoolArray:
        passed, aim_mw = np.zeros(len(states), dtype=bool), _AIM * self._branches.rating_mw
        for _ in range(_RELIEF_STEPS):
            excess_mw = flow_mw - flow_mw.clip(-aim_mw, aim_mw)
            harm = self._admittance.angles(factor, (susceptance * excess_mw) @ self._across)
            room_mw = states.capacity_mw
            for _ in range(2):  # Who has room depends on the direction, and that on who has room.
                harm -= share_of(states.island_total(harm * room_mw), states.island_total(room_mw))
                room_mw = np.where(harm > 0, output_mw, states.capacity_mw - output_mw)
            step = share_of((excess_mw**2).sum(axis=1), (harm**2 * room_mw).sum(axis=1))
            output_mw = output_mw - (step[:, None] * harm).clip(-1, 1) * room_mw
            output_mw = _balanced(states, output_mw, served_mw)
            flow_mw = self._flow_mw(factor, susceptance, output_mw + fixed_mw)
            passed |= self._within_ratings(flow_mw)
        return passed

    def _flow_mw(
        self, factor: FloatArray, susceptance: FloatArray, injected_mw: FloatArray
    ) -> FloatArray:
        angle = self._admittance.angles(factor, injected_mw)
        flow_mw: FloatArray = (angle @ self._across.T - self._branches.shift) * susceptance
        return flow_mw

    def _within_ratings(self, flow_mw: FloatArray) -> BoolArray:
        return np.asarray((np.abs(flow_mw) <= self._branches.rating_mw).all(axis=1))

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
        return shares.clip(0, 1)


def _balanced(states: States, output_mw: FloatArray, served_mw: FloatArray) -> FloatArray:
    """The outputs scaled down, or raised toward capacity, until each island balances."""
    spare_mw = states.capacity_mw - output_mw
    needed_mw, planned_mw = states.island_total(served_mw), states.island_total(output_mw)
    kept = np.minimum(share_of(needed_mw, planned_mw), 1)
    raised = share_of(np.maximum(needed_mw - planned_mw, 0), states.island_total(spare_mw))
    return output_mw * kept + spare_mw * raised
