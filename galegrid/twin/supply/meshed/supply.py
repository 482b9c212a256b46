"""Lost load through a trial on a meshed grid: an engine solves each distinct state once."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import eye_array

from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue, PolicyQueue
from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.networks.grid import Grid
from galegrid.twin.supply.losses import NEGLIGIBLE_MW, Losses, Outages
from galegrid.twin.supply.meshed.dc import DcEngine
from galegrid.twin.supply.meshed.injections import Injections
from galegrid.twin.supply.meshed.islands import IslandsEngine
from galegrid.twin.supply.meshed.model import States, SupplyEngine, share_of
from galegrid.twin.supply.meshed.repair_priority import MostLoadPerHour

_CELLS_AT_ONCE = 500_000


class _Block(NamedTuple):
    """What is lost in a run of steps."""

    steps: IntArray
    lost_mw: FloatArray
    customers_out: FloatArray
    cut_off_mw: FloatArray
    unsolved: int


class MeshedSupply:
    """`quick` ranks repairs for the `load` policy, and stands in where the engine fails."""

    def __init__(
        self, grid: Grid, injections: Injections, engine: SupplyEngine, quick: DcEngine
    ) -> None:
        self.injections = injections
        self._engine, self._quick = engine, quick
        bus = grid.buses.index.get_indexer(grid.loads["bus"])
        self._customers = np.bincount(bus, grid.loads["customers"].fillna(0), len(grid.buses))
        region, names = grid.buses["region"].factorize(sort=True)
        self._in_region = eye_array(len(names), format="csr")[region].T.tocsr()
        self._home = injections.intact().island[0]
        self._intact_mw: dict[int, tuple[FloatArray, int]] = {}

    def intact_lost_mw(self, hour: float = 0.0) -> float:
        return float(self._intact(int(self.injections.step_at(np.array(hour))))[0].sum())

    def load_first(self, faults: Sequence[Fault]) -> Callable[[], JobQueue]:
        return partial(PolicyQueue, MostLoadPerHour(self.injections, self._quick.program, faults))

    def losses(self, circuits_out: Outages, sources_out: Outages, end_hour: float) -> Losses:
        hours = _edges((circuits_out, sources_out), self.injections.demand.hours, end_hour)
        length_hours = np.diff(hours)
        region_mw, region_customers = np.zeros((2, len(length_hours), self._in_region.shape[0]))
        cut_off_mw = np.zeros(len(length_hours))
        bus_ens_mwh, most_customers = np.zeros((2, len(self._customers)))
        self._solves = unsolved = 0
        for block in self._blocks(circuits_out, sources_out, hours):
            region_mw[block.steps] = (self._in_region @ block.lost_mw.T).T
            region_customers[block.steps] = (self._in_region @ block.customers_out.T).T
            cut_off_mw[block.steps] = block.cut_off_mw
            bus_ens_mwh += np.einsum("s,sb->b", length_hours[block.steps], block.lost_mw)
            most_customers = np.maximum(most_customers, block.customers_out.max(axis=0))
            unsolved += block.unsolved
        return Losses(
            hours=hours,
            lost_mw=region_mw.sum(axis=1),
            customers_out=region_customers.sum(axis=1),
            cut_off_mw=cut_off_mw,
            region_lost_mw=region_mw,
            region_customers_out=region_customers,
            bus_ens_mwh=bus_ens_mwh,
            customers_hit=float(most_customers.sum()),
            solves=self._solves,
            unsolved=unsolved,
        )

    def _blocks(self, circuits: Outages, sources: Outages, hours: FloatArray) -> Iterator[_Block]:
        injections, wiring = self.injections, self.injections.wiring
        at_once = max(_CELLS_AT_ONCE // (len(wiring.start) + injections.sources + wiring.buses), 1)
        for first in range(0, len(hours) - 1, at_once):
            starts = hours[:-1][first : first + at_once]
            out = _out_at(starts, circuits, len(wiring.start))
            stopped = _out_at(starts, sources, injections.sources)
            damaged = np.flatnonzero(out.any(axis=1) | stopped.any(axis=1))
            if len(damaged):
                step = injections.step_at(starts)
                distinct, repeat = _distinct(out[damaged], stopped[damaged], step[damaged])
                rows = damaged[distinct]
                states = injections.states(~out[rows], step[rows], stopped[rows])
                lost_mw, unsolved = self._beyond_intact(states, step[rows])
                customers = share_of(lost_mw, states.demand_mw) * self._customers
                found = (lost_mw, customers, self._cut_off_mw(states))
                lost_mw, customers, cut_off_mw = (values[repeat] for values in found)
                yield _Block(first + damaged, lost_mw, customers, cut_off_mw, unsolved)

    def _beyond_intact(self, states: States, step: IntArray) -> tuple[FloatArray, int]:
        steps, which = np.unique(step, return_inverse=True)
        usual = [self._intact(number) for number in steps.tolist()]
        intact_mw = np.array([lost_mw for lost_mw, _ in usual])[which]
        before = self._quick.program.solves
        lost_mw, unsolved = self._solved(states)
        own = self._engine is self._quick
        self._solves += self._quick.program.solves - before if own else len(states)
        extra_mw = (lost_mw - intact_mw).sum(axis=1, keepdims=True)
        extra_mw[extra_mw < NEGLIGIBLE_MW] = 0
        # Damage can move the usual shedding about, so only the net increase is shared out.
        worse_mw = np.maximum(lost_mw - intact_mw, 0)
        worse_mw *= share_of(extra_mw, worse_mw.sum(axis=1, keepdims=True))
        return worse_mw, unsolved + sum(failed for _, failed in usual)

    def _intact(self, step: int) -> tuple[FloatArray, int]:
        if step not in self._intact_mw:
            lost_mw, unsolved = self._solved(self.injections.intact(step))
            self._intact_mw[step] = lost_mw[0], unsolved
        return self._intact_mw[step]

    def _solved(self, states: States) -> tuple[FloatArray, int]:
        lost_mw = np.array(self._engine.lost_mw(states), dtype=float)
        if lost_mw.shape != states.demand_mw.shape:
            raise TypeError(f"an engine must give states × buses, not the shape {lost_mw.shape}")
        unsolved = int(np.isnan(lost_mw).any(axis=1).sum())
        for fallback in (self._quick, IslandsEngine()) if unsolved else ():
            if (failed := np.isnan(lost_mw).any(axis=1)).any():
                lost_mw[failed] = fallback.lost_mw(states[failed])
        return lost_mw, unsolved

    def _cut_off_mw(self, states: States) -> FloatArray:
        """Of the pieces into which an island has broken, the one with most demand is its body."""
        demand_mw = states.island_total(states.demand_mw)
        parted = np.zeros(demand_mw.shape, dtype=bool)
        for home in np.unique(self._home[self.injections.capacity_mw > 0]):
            pieces_mw = demand_mw[:, self._home == home]
            parted[:, self._home == home] = pieces_mw < pieces_mw.max(axis=1, keepdims=True)
        return np.asarray((parted * self.injections.capacity_mw).sum(axis=1))


def _edges(spells: Sequence[Outages], demand_hours: FloatArray, end_hour: float) -> FloatArray:
    changes = [hours for spell in spells for hours in (spell.start_hour, spell.end_hour)]
    return np.unique(np.minimum(np.concatenate([[0, end_hour], demand_hours, *changes]), end_hour))


def _out_at(hours: FloatArray, spells: Outages, items: int) -> BoolArray:
    """Hours × items: whether one of the item's spells covers the hour."""
    out = np.zeros((items, len(hours)), dtype=bool)
    firsts, stops = np.searchsorted(hours, [spells.start_hour, spells.end_hour]).tolist()
    for item, first, stop in zip(spells.item.tolist(), firsts, stops, strict=True):
        out[item, first:stop] = True
    return out.T


def _distinct(out: BoolArray, stopped: BoolArray, step: IntArray) -> tuple[IntArray, IntArray]:
    """The first row of each distinct state, in order of time, and which of those each row is."""
    packed = np.ascontiguousarray(np.packbits(np.hstack([out, stopped]), axis=1))
    first_row: dict[tuple[bytes, int], int] = {}
    keys = zip(packed.view(f"V{packed.shape[1]}").ravel().tolist(), step.tolist(), strict=True)
    firsts = [first_row.setdefault(key, row) for row, key in enumerate(keys)]
    return np.unique(firsts, return_inverse=True)
