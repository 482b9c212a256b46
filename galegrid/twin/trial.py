"""A trial is a pure function: `twin.trial(number)` gives the same timeline anywhere, always."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from galegrid.agents.fault import Fault
from galegrid.agents.queues import DispatchPolicy, JobQueue, NearestQueue, PolicyQueue, oldest_first
from galegrid.agents.roster import Roster
from galegrid.draws import Draws
from galegrid.twin.damage import Damage, Vulnerability
from galegrid.twin.exposure import ExposureCache
from galegrid.twin.restoration import FaultSource, Restoration, simulate_restoration
from galegrid.twin.supply.losses import NO_OUTAGES, Losses, Outages, Supply

Policy = Literal["load", "fifo", "nearest"] | DispatchPolicy


@dataclass(frozen=True)
class Timeline:
    restoration: Restoration
    circuits_out: Outages
    sources_out: Outages
    losses: Losses


@dataclass(frozen=True)
class Operator:
    """The utility's side of a trial: its crews, its priorities and its grid."""

    roster: Roster
    policy: Policy
    supply: Supply

    def respond(
        self, hazard: FaultSource, sources_out: Outages = NO_OUTAGES, end_hour: float = math.inf
    ) -> Timeline:
        """See a storm through, to the last repair or to `end_hour`."""
        restoration = simulate_restoration(hazard, self.roster, self._queues, end_hour)
        circuits_out = _outages(restoration.faults)
        if end_hour == math.inf:
            end_hour = float(np.append(circuits_out.end_hour, sources_out.end_hour).max(initial=0))
        losses = self.supply.losses(circuits_out, sources_out, end_hour)
        return Timeline(restoration, circuits_out, sources_out, losses)

    def _queues(self, faults: Sequence[Fault]) -> Callable[[], JobQueue]:
        if not isinstance(self.policy, str):
            return partial(PolicyQueue, self.policy)
        if self.policy == "load":
            return self.supply.load_first(faults)
        return oldest_first if self.policy == "fifo" else NearestQueue


@dataclass(frozen=True)
class Twin:
    """All that a trial needs, and no file or DataFrame, so that it can travel to any worker."""

    seed: int
    weather: ExposureCache
    vulnerability: Vulnerability
    operator: Operator
    end_hour: float = math.inf

    def trial(self, number: int, immune: int | None = None) -> Timeline:
        """With `immune`, the same trial as it would have gone had that corridor never failed."""
        exposure = self.weather.exposure(number)
        damage = Damage(self.vulnerability, exposure, Draws(self.seed, number), immune)
        return self.operator.respond(damage, exposure.cut_outs, self.end_hour)


def _outages(faults: Sequence[Fault]) -> Outages:
    rows = [(item, fault.hour, fault.mended_hour) for fault in faults for item in fault.circuits]
    circuit, start_hour, end_hour = np.array(rows, dtype=float).reshape(-1, 3).T
    return Outages(circuit.astype(int), start_hour, np.where(np.isnan(end_hour), np.inf, end_hour))
