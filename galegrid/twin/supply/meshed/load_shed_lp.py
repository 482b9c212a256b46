"""The least load shed under DC flow limits, as one HiGHS program whose bounds change in place.

    columns   flow on each circuit | angle, generation and shed at each bus
    rows      balance at each bus | Kirchhoff's voltage law on each circuit

A circuit that is out has its flow fixed at zero and its voltage law freed. Angles have no reference
and generators may fall to zero, so every island balances itself.
"""

from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from galegrid.arrays import BoolArray, FloatArray
from galegrid.twin.supply.meshed.model import Branches, States, Wiring

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    # Devex pricing needs no weights worked out after each change of basis.
    "simplex_dual_edge_weight_strategy": 1,
}
# Nearly all costs are zero. On a small grid, perturbing them only sends the solver round equally
# good vertices; on a large one, it keeps the solver from stalling among them.
_PERTURB_FROM_BUSES = 500


class Solution(NamedTuple):
    """A row for each state: zeros where nothing is shed, and NaN where it could not be solved."""

    shed_mw: FloatArray
    flow_mw: FloatArray
    price: FloatArray
    """At each bus, the further shedding that one more MW of demand there would cause."""


class LoadShedLP:
    def __init__(self, branches: Branches, intact: States) -> None:
        self.branches = branches
        self.solves = 0
        self._intact = intact
        self._buses, self._circuits = intact.wiring.buses, len(branches.reactance)
        self._fresh = True
        self._in_service: BoolArray = intact.in_service[0]
        self._limits = b""

    def __reduce__(self) -> tuple[type["LoadShedLP"], tuple[Branches, States]]:
        return LoadShedLP, (self.branches, self._intact)

    def forget(self) -> None:
        """Start the next solve from the intact grid, so that no bit of it depends on the past."""
        self._fresh = True

    def solve(self, states: States) -> Solution:
        """Each state starts from the answer to the one before."""
        if self._fresh:
            self._restart()
        self.solves += len(states)
        columns = np.zeros((len(states), self._circuits + 3 * self._buses))
        price = np.zeros((len(states), self._buses))
        for row in range(len(states)):
            self._switch(states.in_service[row])
            self._inject(states.demand_mw[row], states.capacity_mw[row])
            if not self._run():
                columns[row] = price[row] = np.nan
            elif self._highs.getObjectiveValue() > 0:
                solution = self._highs.getSolution()
                columns[row] = solution.col_value
                price[row] = solution.row_dual[: self._buses]
        return Solution(columns[:, -self._buses :], columns[:, : self._circuits], price)

    def _run(self) -> bool:
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self._highs.clearSolver()  # A warm start can stall where a cold one does not.
        return False

    def _switch(self, in_service: BoolArray) -> None:
        branches = self.branches
        for circuit in (in_service != self._in_service).nonzero()[0].tolist():
            closed = in_service.item(circuit)
            rating_mw = branches.rating_mw.item(circuit) if closed else 0.0
            self._highs.changeColBounds(circuit, -rating_mw, rating_mw)
            if not branches.is_link[circuit]:
                slack = 0.0 if closed else np.inf
                shift = branches.shift.item(circuit)
                self._highs.changeRowBounds(self._buses + circuit, shift - slack, shift + slack)
        self._in_service = in_service

    def _inject(self, demand_mw: FloatArray, capacity_mw: FloatArray) -> None:
        limits = demand_mw.tobytes() + capacity_mw.tobytes()
        if limits == self._limits:
            return
        self._limits = limits
        buses = np.arange(self._buses, dtype=np.int32)
        columns = np.arange(2 * self._buses, dtype=np.int32) + self._circuits + self._buses
        upper = np.concatenate([capacity_mw, demand_mw])
        self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)
        self._highs.changeRowsBounds(len(buses), buses, demand_mw, demand_mw)

    def _restart(self) -> None:
        lp, basis = self._start
        self._highs.passModel(lp)
        if basis.valid:
            self._highs.setBasis(basis)
        self._in_service = self._intact.in_service[0]
        self._limits = self._intact.demand_mw.tobytes() + self._intact.capacity_mw.tobytes()
        self._fresh = False

    @cached_property
    def _start(self) -> tuple[highspy.HighsLp, highspy.HighsBasis]:
        lp = _intact_lp(self.branches, self._intact)
        self._highs.passModel(lp)
        self._highs.run()
        return lp, self._highs.getBasis()

    @cached_property
    def _highs(self) -> highspy.Highs:
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        perturb = float(self._buses >= _PERTURB_FROM_BUSES)
        highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", perturb)
        return highs


def _intact_lp(branches: Branches, intact: States) -> highspy.HighsLp:
    demand_mw, capacity_mw = intact.demand_mw[0], intact.capacity_mw[0]
    buses = len(demand_mw)
    free, law_slack = np.full(buses, np.inf), np.where(branches.is_link, np.inf, 0.0)
    matrix = _constraints(intact.wiring, branches)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.concatenate([np.zeros(matrix.shape[1] - buses), np.ones(buses)])
    lp.col_lower_ = np.concatenate([-branches.rating_mw, -free, np.zeros(2 * buses)])
    lp.col_upper_ = np.concatenate([branches.rating_mw, free, capacity_mw, demand_mw])
    lp.row_lower_ = np.concatenate([demand_mw, branches.shift - law_slack])
    lp.row_upper_ = np.concatenate([demand_mw, branches.shift + law_slack])
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp


def _constraints(wiring: Wiring, branches: Branches) -> sparse.csc_array:
    across, each_bus = wiring.incidence(), sparse.eye_array(wiring.buses)
    return sparse.block_array(
        [
            [-across.T, None, each_bus, each_bus],
            [sparse.diags_array(-branches.reactance), across, None, None],
        ],
        format="csc",
    )
