"""pandapower's DC model of a grid, as the arrays that the hot loop needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from galegrid.arrays import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from galegrid.networks.grid import Grid


@dataclass(frozen=True)
class Wiring:
    """Which buses each circuit joins. Buses are counted in the order of `Grid.buses`."""

    buses: int
    start: IntArray
    end: IntArray

    @classmethod
    def of(cls, grid: Grid) -> Wiring:
        at = grid.buses.index.get_indexer
        return cls(len(grid.buses), at(grid.circuits["from_bus"]), at(grid.circuits["to_bus"]))

    def incidence(self) -> csr_array:
        """Circuits × buses: 1 at the start and −1 at the end."""
        each_bus = eye_array(self.buses, format="csr")
        return each_bus[self.start] - each_bus[self.end]

    def islands(self, in_service: BoolArray) -> IntArray:
        """States × buses of labels, each shared by the buses of one island in one state.

        The states are searched as one large graph, since SciPy's cost is mostly per call.
        """
        order, offsets = self._by_start
        states, nodes = len(in_service), len(in_service) * self.buses
        first_node = np.arange(0, nodes, self.buses, dtype=np.int32)[:, None]
        # A circuit that is out loops back to its own start, so every row keeps its length.
        start, end = self.start[order].astype(np.int32), self.end[order].astype(np.int32)
        far = in_service[:, order] * (end - start) + start
        rows = np.append(offsets[:-1] + len(order) * np.arange(states)[:, None], far.size)
        graph = csr_array(
            (np.ones(far.size), (far + first_node).ravel(), rows.astype(np.int32)),
            shape=(nodes, nodes),
        )
        labels: IntArray = connected_components(graph, directed=False)[1]
        return labels.reshape(states, self.buses).astype(np.intp)  # As indexing wants them.

    @cached_property
    def _by_start(self) -> tuple[IntArray, IntArray]:
        order = np.argsort(self.start, kind="stable")
        return order, np.searchsorted(self.start[order], np.arange(self.buses + 1))


@dataclass(frozen=True)
class States:
    """Several conditions of one grid, a row for each."""

    wiring: Wiring
    in_service: BoolArray
    """States × circuits."""
    demand_mw: FloatArray
    """States × buses."""
    capacity_mw: FloatArray
    """States × buses. Always finite."""

    def __len__(self) -> int:
        return len(self.in_service)

    def __getitem__(self, rows: IntArray | BoolArray | slice) -> States:
        return States(
            self.wiring, self.in_service[rows], self.demand_mw[rows], self.capacity_mw[rows]
        )

    @cached_property
    def island(self) -> IntArray:
        return self.wiring.islands(self.in_service)

    def island_total(self, by_bus: FloatArray) -> FloatArray:
        """At each bus, the total over its island."""
        return total_by(self.island, by_bus)


class SupplyEngine(Protocol):
    def lost_mw(self, states: States) -> FloatArray:
        """States × buses of demand left unserved, with a row of NaN for a state it cannot solve.

        The answer must not depend on earlier calls.
        """
        ...


@dataclass(frozen=True)
class Branches:
    """For each circuit, `reactance` × flow in MW = the angle across it − `shift`.

    Angles are in radians times the base power, which keeps every row of the program in MW.
    """

    reactance: FloatArray
    shift: FloatArray
    rating_mw: FloatArray
    is_link: BoolArray
    """A DC link carries whatever it is told to, up to its rating."""

    @classmethod
    def unlimited(cls, circuits: int) -> Branches:
        """Circuits that carry anything anywhere, so that only the islands matter."""
        nothing = np.zeros(circuits)
        return cls(nothing, nothing, np.full(circuits, np.inf), np.ones(circuits, dtype=bool))

    @classmethod
    def of(cls, grid: Grid) -> Branches:
        from pandapower.converter.pypower import to_ppc
        from pandapower.pypower.idx_brch import BR_X, RATE_A, SHIFT, TAP

        from galegrid.twin.supply.meshed.bare_net import bare_net, silence_pandapower

        net = bare_net(grid)
        with silence_pandapower():
            case = to_ppc(net, init="flat", check_connectivity=False, mode="opf")
        rows = case["branch"].real
        table = np.column_stack(
            [
                rows[:, BR_X] * np.where(rows[:, TAP] == 0, 1, rows[:, TAP]),
                np.radians(rows[:, SHIFT]) * case["baseMVA"],
                rows[:, RATE_A],
            ]
        )
        element, index = grid.circuits["element"], grid.circuits["element_index"]
        values = np.zeros((len(element), 3))
        for name, first_row in (("line", 0), ("trafo", len(net.line))):
            values[element == name] = table[
                first_row + net[name].index.get_indexer(index[element == name])
            ]
        is_link = (element == "dcline").to_numpy()
        values[is_link, 2] = grid.net.dcline["max_p_mw"].loc[index[is_link]]
        return cls(values[:, 0].copy(), values[:, 1].copy(), values[:, 2].copy(), is_link)


def total_by(label: IntArray, values: FloatArray) -> FloatArray:
    """For each value, the total of those that share its label."""
    return np.asarray(np.bincount(label.ravel(), values.ravel())[label], dtype=float)


def share_of(part: FloatArray, whole: FloatArray) -> FloatArray:
    """part / whole, and zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)
