"""A fast test that settles most states of a small grid without the linear program.

No dispatch can lose less than the islands' own shortfall of generation. So any dispatch that serves
all the rest within the ratings is optimal, and one power flow is enough to prove it.

The first dispatch tried is the one that loads the intact grid least, rebalanced in each island. If
that overloads a circuit, a few steps of projected gradient descent on the squared overloads move
generation to relieve it. A state that still fails goes to the linear program, so the screen never
changes the total that is lost. All the states of a trial go through NumPy together.
"""

import numpy as np

from galegrid.arrays import BoolArray, FloatArray
from galegrid.twin.supply.meshed.model import Branches, States, share_of
from galegrid.twin.supply.meshed.power_flow import Admittance

MAX_BUSES = 80
"""The screen uses dense arrays, so it is kept to grids of up to this size."""
_MIN_STATES = 4
"""A smaller batch goes straight to the linear program."""
_MIN_REACTANCE_RATIO = 1e-8
"""If the least reactance over the greatest is below this, rounding could spoil the proof."""
_RELIEF_STEPS = 3
_MAX_RELIEVABLE_LOADING = 1.8
"""A flow above this multiple of its rating is seldom relieved, so relief is not tried."""
_TARGET_LOADING = 0.9
"""Relief aims at this share of the rating. If it aimed at the rating, it would never get there."""


class Screen:
    """The search for a dispatch that keeps every flow within its rating."""

    def __init__(self, branches: Branches, intact: States) -> None:
        self._branches = branches
        self._susceptance = 1 / branches.reactance
        self._incidence = intact.wiring.incidence().toarray()
        self._admittance = Admittance(intact.wiring)
        self._output_share = self._least_loading_output(intact)

    @staticmethod
    def can_handle(branches: Branches, intact: States) -> bool:
        """Return whether the grid is small enough, and well enough conditioned, to screen."""
        reactance = branches.reactance
        small = intact.wiring.buses <= MAX_BUSES and 0 < len(reactance) <= 5 * MAX_BUSES
        return small and bool(reactance.min() > _MIN_REACTANCE_RATIO * reactance.max())

    def passes(self, states: States, served_mw: FloatArray) -> BoolArray:
        """Return, for each state, whether a dispatch was found that serves `served_mw`."""
        if len(states) < _MIN_STATES:
            return np.zeros(len(states), dtype=bool)
        susceptance = states.in_service * self._susceptance
        factor = self._admittance.factor(states, susceptance, earth=self._susceptance.max())
        fixed_mw = (susceptance * self._branches.shift) @ self._incidence - served_mw
        output_mw = _rebalance(states, self._output_share * states.capacity_mw, served_mw)
        flow_mw = self._flow_mw(factor, susceptance, output_mw + fixed_mw)
        passed = self._within_ratings(flow_mw)
        retry = ~passed & self._within_ratings(flow_mw / _MAX_RELIEVABLE_LOADING)
        if retry.sum() >= _MIN_STATES:
            arrays = factor, susceptance, served_mw, fixed_mw, output_mw, flow_mw
            passed[retry] = self._relieve(states[retry], *(array[retry] for array in arrays))
        return passed

    def _relieve(
        self,
        states: States,
        factor: FloatArray,
        susceptance: FloatArray,
        served_mw: FloatArray,
        fixed_mw: FloatArray,
        output_mw: FloatArray,
        flow_mw: FloatArray,
    ) -> BoolArray:
        """Move generation to relieve overloads, and return whether each state then passed."""
        passed, total = np.zeros(len(states), dtype=bool), states.island_total
        target_mw = _TARGET_LOADING * self._branches.rating_mw
        for _ in range(_RELIEF_STEPS):
            excess_mw = flow_mw - flow_mw.clip(-target_mw, target_mw)
            gradient = self._admittance.angles(factor, (susceptance * excess_mw) @ self._incidence)
            room_mw = states.capacity_mw
            # Centre the gradient so that each island stays balanced. A bus's room to move depends
            # on its direction, which depends on the centring, so this is done twice.
            for _ in range(2):
                gradient -= share_of(total(gradient * room_mw), total(room_mw))
                room_mw = np.where(gradient > 0, output_mw, states.capacity_mw - output_mw)
            step = share_of((excess_mw**2).sum(axis=1), (gradient**2 * room_mw).sum(axis=1))
            output_mw = output_mw - (step[:, None] * gradient).clip(-1, 1) * room_mw
            output_mw = _rebalance(states, output_mw, served_mw)
            flow_mw = self._flow_mw(factor, susceptance, output_mw + fixed_mw)
            passed |= self._within_ratings(flow_mw)
        return passed

    def _flow_mw(
        self, factor: FloatArray, susceptance: FloatArray, injected_mw: FloatArray
    ) -> FloatArray:
        angle = self._admittance.angles(factor, injected_mw)
        flow_mw: FloatArray = (angle @ self._incidence.T - self._branches.shift) * susceptance
        return flow_mw

    def _within_ratings(self, flow_mw: FloatArray) -> BoolArray:
        return np.asarray((np.abs(flow_mw) <= self._branches.rating_mw).all(axis=1))

    def _least_loading_output(self, intact: States) -> FloatArray:
        """Return each bus's output, as a share of capacity, that minimises squared loadings."""
        from scipy.optimize import lsq_linear

        demand_mw, capacity_mw = intact.demand_mw[0], intact.capacity_mw[0]
        weighted = self._susceptance[:, None] * self._incidence
        loading = weighted @ np.linalg.pinv(self._incidence.T @ weighted)
        loading /= np.maximum(self._branches.rating_mw, 1e-9)[:, None]
        # One heavily weighted row asks generation to match demand.
        balance = np.full(len(demand_mw), 1000 / max(demand_mw.sum(), 1e-9))
        rows = np.vstack([loading, balance])
        shares: FloatArray = lsq_linear(rows * capacity_mw, rows @ demand_mw, bounds=(0, 1)).x
        return shares.clip(0, 1)


def _rebalance(states: States, output_mw: FloatArray, served_mw: FloatArray) -> FloatArray:
    """Scale the outputs down, or raise them towards capacity, until each island balances."""
    spare_mw = states.capacity_mw - output_mw
    needed_mw, planned_mw = states.island_total(served_mw), states.island_total(output_mw)
    kept = np.minimum(share_of(needed_mw, planned_mw), 1)
    raised = share_of(np.maximum(needed_mw - planned_mw, 0), states.island_total(spare_mw))
    return output_mw * kept + spare_mw * raised
