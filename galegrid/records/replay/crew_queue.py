"""A real storm's faults, put through the twin's crew agents with no grid.

Each recorded outage is one fault, and mending it brings back its customers. A record does not tell
travel and rest from work, so a job's time holds all three, and crews make no other journeys.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from galegrid.agents.fault import Fault
from galegrid.agents.queues import RankedQueue
from galegrid.agents.repair_fitted_section import Hours
from galegrid.agents.roster import Depot, Roster, Team
from galegrid.agents.section import MOST_CREWS
from galegrid.arrays import FloatArray
from galegrid.inputs.section import Section
from galegrid.records.log.clock import mean_open
from galegrid.twin.restoration import KnownFaults, simulate_restoration

Policy = Literal["load", "fifo"]

_STEP_HOURS = 0.25
_MOST_STEPS = 20_000


class Crews(Section):
    """A workforce, and the lognormal time for which a job holds one crew."""

    count: int = Field(ge=1, le=MOST_CREWS)
    policy: Policy
    """`load` takes the outage with the most customers first, and `fifo` the oldest."""
    job_hours: Hours
    """The mean."""
    spread: float = Field(ge=0, le=10)
    """The standard deviation over the mean."""

    def with_more(self, percent: float) -> "Crews":
        count = min(max(round(self.count * (1 + percent / 100)), 1), MOST_CREWS)
        return self.model_copy(update={"count": count})


@dataclass(frozen=True, eq=False)
class RecordedFaults:
    """All that a prediction may know. It does not hold the outages' ends."""

    start_hours: FloatArray
    """In order, from the start of the period."""
    customers: FloatArray

    def mended_hours(self, crews: Crews, chances: FloatArray) -> FloatArray:
        """When each fault is mended, given each job's quantile among job times."""
        sigma = math.sqrt(math.log1p(crews.spread**2))
        work_hours = crews.job_hours * np.exp(sigma * (ndtri(chances) - sigma / 2))
        jobs = zip(self.start_hours.tolist(), work_hours.tolist(), strict=True)
        faults = [Fault(n, hour, 0.0, 0.0, work_hours=work) for n, (hour, work) in enumerate(jobs)]
        ranks = (-self.customers * (crews.policy == "load")).tolist()
        roster = Roster((Team(Depot("", 0.0, 0.0), crews.count),))
        simulate_restoration(
            KnownFaults(faults), roster, lambda _: lambda: RankedQueue(lambda f: ranks[f.key])
        )
        return np.array([fault.mended_hour for fault in faults])

    def curves(
        self, outcomes: Sequence[FloatArray], weights: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """The middle of each step, and a row for each outcome of what is out in it.

        The steps run until the last outage of any outcome is over, so no tail goes unscored.
        """
        last_hour = max(float(ends.max()) for ends in outcomes)
        step = max(_STEP_HOURS, last_hour / _MOST_STEPS)
        steps = math.ceil(last_hour / step) + 1
        rows = [
            mean_open(self.start_hours / step, ends / step, steps, weights) for ends in outcomes
        ]
        return step * (np.arange(steps) + 0.5), np.array(rows)
