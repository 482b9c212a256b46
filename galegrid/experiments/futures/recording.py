"""What is kept of each year. This task runs on the workers."""

from dataclasses import dataclass

import numpy as np

from galegrid.experiments.trials.batch import Rows
from galegrid.twin.metrics import metrics_of
from galegrid.twin.trial import Timeline
from galegrid.twin.years import YearTwin

MARGIN_STEPS = 50
"""The capacity margin's distribution is told in steps of this fraction of capacity."""

_OF_ONE_STORM = ("restored_hours", "unfinished_repairs", "crew_hours")


@dataclass(frozen=True)
class Years:
    twin: YearTwin
    customers: bool
    capacity_mw: float
    demand_mw: float
    first_year: int = 0
    places: bool = True
    """Whether to keep where faults and losses fell."""

    def timeline(self, trial: int) -> Timeline:
        return self.twin.year(self.first_year + trial).timeline

    def __call__(self, trial: int) -> Rows:
        year = self.twin.year(self.first_year + trial)
        losses = year.timeline.losses
        metrics = metrics_of(year.timeline, self.customers)
        for name in _OF_ONE_STORM:
            del metrics[name]
        hours = np.diff(losses.hours)
        # A grid that is short even when whole is not charged for that.
        short = losses.cut_off_mw > max(self.capacity_mw - self.demand_mw, 0)
        metrics["shortfall_events"] = int(np.diff(short, prepend=False, append=False).sum() // 2)
        metrics["shortfall_hours"] = float(hours[short].sum())
        steps = np.ceil(MARGIN_STEPS * losses.cut_off_mw / self.capacity_mw).astype(int)
        step_hours = np.bincount(steps.clip(max=MARGIN_STEPS), hours)[1:]
        (step,) = step_hours.nonzero()
        return {
            "trials": {"band": year.band, "storms": len(year.storms), **metrics},
            "solver": {"solves": losses.solves, "unsolved": losses.unsolved},
            "margin": {"step": step, "hours": step_hours[step].astype(float)},
            **(_places(year.timeline) if self.places else {}),
        }


def _places(timeline: Timeline) -> Rows:
    corridors = np.array([fault.corridor for fault in timeline.restoration.faults], dtype=int)
    corridor, faults = np.unique(corridors, return_counts=True)
    (bus,) = timeline.losses.bus_ens_mwh.nonzero()
    return {
        "corridors": {"item": corridor, "faults": faults},
        "buses": {"item": bus, "ens_mwh": timeline.losses.bus_ens_mwh[bus]},
    }
