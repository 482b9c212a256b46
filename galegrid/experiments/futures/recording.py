"""What is kept of each year. This task runs on the workers."""

import math
from dataclasses import dataclass

import numpy as np

from galegrid.experiments.trials.batch import Rows
from galegrid.storms.climate.year import YEAR_HOURS
from galegrid.twin.metrics import metrics_of
from galegrid.twin.supply.losses import Losses
from galegrid.twin.trial import Timeline
from galegrid.twin.years import YearTwin

MARGIN_STEPS = 50
"""The capacity margin's distribution is told in steps of this fraction of capacity."""

_OF_ONE_STORM = ("restored_hours", "unfinished_repairs", "crew_hours")


@dataclass(frozen=True)
class Years:
    twin: YearTwin
    customers: float
    capacity_mw: float
    """On the main island; inf with an unlimited infeed, which leaves no margin to speak of."""
    demand_mw: float
    first_year: int = 0
    places: bool = True
    """Whether to keep where faults and losses fell."""

    def timeline(self, trial: int) -> Timeline:
        return self.twin.year(self.first_year + trial).timeline

    def __call__(self, trial: int) -> Rows:
        year = self.twin.year(self.first_year + trial)
        losses = year.timeline.losses
        metrics = metrics_of(year.timeline, self.customers > 0)
        for name in _OF_ONE_STORM:
            del metrics[name]
        late_mwh = losses.lost_mw @ np.diff(np.maximum(losses.hours, YEAR_HOURS))
        return {
            "trials": {"storms": len(year.storms), **metrics, **self._shortfalls(losses)},
            "years": {"band": year.band, "late_mwh": late_mwh},
            "solver": {"unsolved": losses.unsolved},
            "margin": self._margin(losses),
            **(_places(year.timeline) if self.places else {}),
        }

    def _shortfalls(self, losses: Losses) -> dict[str, float]:
        """Fu's test. A grid that is short even when whole is not charged for that."""
        if math.isinf(self.capacity_mw):
            return {}
        short = losses.cut_off_mw > max(self.capacity_mw - self.demand_mw, 0)
        return {
            "shortfall_events": int(np.diff(short, prepend=False, append=False).sum() // 2),
            "shortfall_hours": float(np.diff(losses.hours)[short].sum()),
        }

    def _margin(self, losses: Losses) -> dict[str, np.ndarray]:
        steps = np.ceil(MARGIN_STEPS * losses.cut_off_mw / self.capacity_mw).astype(int)
        hours = np.bincount(steps.clip(max=MARGIN_STEPS), np.diff(losses.hours))[1:]
        (step,) = hours.nonzero()
        return {"step": step, "hours": hours[step].astype(float)}


def _places(timeline: Timeline) -> Rows:
    corridors = np.array([fault.corridor for fault in timeline.restoration.faults], dtype=int)
    corridor, faults = np.unique(corridors, return_counts=True)
    (bus,) = timeline.losses.bus_ens_mwh.nonzero()
    return {
        "corridors": {"item": corridor, "faults": faults},
        "buses": {"item": bus, "ens_mwh": timeline.losses.bus_ens_mwh[bus]},
    }
