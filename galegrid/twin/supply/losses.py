"""What the twin asks of the electrical side of a trial."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from galegrid.agents.fault import Fault
from galegrid.agents.queues import JobQueue
from galegrid.arrays import FloatArray, IntArray

NEGLIGIBLE_MW = 1e-6
"""Less than this is a solver's rounding, not lost load."""


@dataclass(frozen=True)
class Outages:
    """Times out of service. One item's spells may overlap; it is out while any of them lasts."""

    item: IntArray
    start_hour: FloatArray
    end_hour: FloatArray
    """inf where it was still out when the trial ended."""

    def items_at(self, hour: float) -> IntArray:
        return self.item[(self.start_hour <= hour) & (hour < self.end_hour)]


NO_OUTAGES = Outages(np.empty(0, dtype=int), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Losses:
    """What went unserved in one trial, beyond what the intact grid would fail to serve."""

    hours: FloatArray
    """The edges of the steps, from 0 to the trial's end: one more than there are steps."""
    lost_mw: FloatArray
    customers_out: FloatArray
    """Zero where loads carry no customer counts."""
    cut_off_mw: FloatArray
    """Generating capacity parted from the island that it normally feeds."""
    region_lost_mw: FloatArray
    """Steps × regions, in the order of the regions' sorted names."""
    region_customers_out: FloatArray
    bus_ens_mwh: FloatArray
    """In the order of `Grid.buses`."""
    customers_hit: float
    """Customers who lost supply at some time, each counted once."""
    longest_out: tuple[FloatArray, FloatArray] | None = None
    """Each group of customers' longest unbroken outage in hours, and the group's size."""
    solves: int = 0
    unsolved: int = 0
    """States on which the engine failed, and a fallback gave the answer."""


class Supply(Protocol):
    """Built once for a grid and its demand. It must pickle, and keep no DataFrame or net."""

    def losses(self, circuits_out: Outages, sources_out: Outages, end_hour: float) -> Losses:
        """A pure function: the same spells give the same bits, whatever was asked before."""
        ...

    def load_first(self, faults: Sequence[Fault]) -> Callable[[], JobQueue]:
        """Makes the queues of one trial's `load` policy: most load back per hour of work.

        `faults` is a live view of the trial's faults so far, in order of failure.
        """
        ...
