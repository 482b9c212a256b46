"""The `load` policy on a meshed grid: the repair that brings back most load per hour of work.

Repairs that crews have already taken count as done, so two crews do not chase the same load. A
circuit's hours are those of all the faults that keep it out. Where no one circuit brings anything
back, the oldest fault goes first.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galegrid.agents.fault import Fault
from galegrid.agents.queues import Position
from galegrid.arrays import FloatArray
from galegrid.twin.supply.losses import NEGLIGIBLE_MW
from galegrid.twin.supply.meshed.injections import Injections
from galegrid.twin.supply.meshed.load_shed_lp import LoadShedLP
from galegrid.twin.supply.meshed.model import States

MOST_TRIED = 10
"""The most repairs that one choice solves. On a small grid the search ends well before this."""
_SAME = 1e-7
"""Rates this close, relatively, are a tie."""


class _Option(NamedTuple):
    place: int
    """Where its oldest waiting fault stands in the queue."""
    circuits: list[int]
    work_hours: float


class MostLoadPerHour:
    def __init__(
        self, injections: Injections, program: LoadShedLP, faults: Sequence[Fault]
    ) -> None:
        self._injections = injections
        self._program = program
        self._faults = faults
        self._all_back_at: tuple[int, int] | None = None
        program.forget()

    def choose(self, waiting: Sequence[Fault], crew: Position, hour: float) -> Fault:
        step = self._injections.step_at(np.array([hour]))
        news = len(self._faults), step.item()
        if len(waiting) == 1 or news == self._all_back_at:
            return waiting[0]
        blockers: dict[int, set[Fault]] = defaultdict(set)
        for fault in self._faults:
            for circuit in fault.circuits if fault.crew < 0 else ():
                blockers[circuit].add(fault)
        in_service = np.ones((1, len(self._injections.wiring.start)), dtype=bool)
        in_service[0, list(blockers)] = False
        state = self._injections.states(in_service, step)
        lost_mw, _, price = self._program.solve(state)
        if not lost_mw.sum() > NEGLIGIBLE_MW:
            # The repairs in hand will bring all load back, until something else changes.
            self._all_back_at = news
            return waiting[0]
        return waiting[self._best(_options(waiting, blockers), state, lost_mw, price[0])]

    def _best(
        self, options: list[_Option], state: States, lost_mw: FloatArray, price: FloatArray
    ) -> int:
        """Solve the most promising options first, and stop when no other could do better."""
        ceilings = self._most_back_mw(options, state, lost_mw, price)
        ceilings /= [option.work_hours for option in options]
        best_rate, best_place = 0.0, 0
        for number in np.argsort(-ceilings, kind="stable")[:MOST_TRIED]:
            if ceilings[number] <= best_rate * (1 - _SAME):
                break
            option, mended = options[number], state[np.array([0])]
            mended.in_service[0, option.circuits] = True
            back_mw = lost_mw.sum() - self._program.solve(mended).shed_mw.sum()
            rate = back_mw / option.work_hours if back_mw > NEGLIGIBLE_MW else 0.0
            tied = rate >= best_rate * (1 - _SAME) and option.place < best_place
            if tied or rate > best_rate * (1 + _SAME):
                best_rate, best_place = rate, option.place
        return best_place

    def _most_back_mw(
        self, options: list[_Option], state: States, lost_mw: FloatArray, price: FloatArray
    ) -> FloatArray:
        """By duality a circuit brings back no more than its rating times the price across it. Nor
        can it bring back more than is lost in the islands that its flow would relieve."""
        ends = np.array([state.wiring.start, state.wiring.end])
        rating_mw = np.minimum(self._program.branches.rating_mw, state.capacity_mw.sum())
        worth_mw = np.ptp(price[ends], axis=0) * rating_mw
        ceilings = np.array([worth_mw[option.circuits].sum() for option in options])
        ceilings[ceilings < NEGLIGIBLE_MW] = 0
        if not ceilings.any():  # So it mostly is, and finding the islands costs as much as a solve.
            return ceilings
        relieved = (price[ends] > price[ends[::-1]]) | (price[ends] < 0)
        island = state.island[0]
        island_mw = np.bincount(island, lost_mw[0])
        for number in ceilings.nonzero()[0]:
            circuits = options[number].circuits
            islands = np.unique(island[ends[:, circuits][relieved[:, circuits]]])
            ceilings[number] = min(ceilings[number], island_mw[islands].sum())
        return ceilings


def _options(waiting: Sequence[Fault], blockers: dict[int, set[Fault]]) -> list[_Option]:
    """For each set of faults that keeps a circuit out, what mending them all would return."""
    options: dict[frozenset[Fault], _Option] = {}
    for place, fault in enumerate(waiting):
        for circuit in fault.circuits:
            if (bundle := frozenset(blockers[circuit])) not in options:
                touched = {other for part in bundle for other in part.circuits}
                freed = sorted(other for other in touched if blockers[other] <= bundle)
                options[bundle] = _Option(place, freed, math.fsum(f.work_hours for f in bundle))
    return list(options.values())
