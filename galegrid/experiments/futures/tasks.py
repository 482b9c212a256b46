"""What is kept of each year. This task runs on the workers."""

from dataclasses import dataclass

import numpy as np

from galegrid.experiments.trials.batch import Rows
from galegrid.storms.climate.year import YEAR_HOURS
from galegrid.twin.metrics import trial_metrics
from galegrid.twin.supply.losses import Losses
from galegrid.twin.trial import Timeline
from galegrid.twin.yearly.trial import YearTwin

MARGIN_STEPS = 50
"""The capacity margin's distribution is told in steps of this fraction of capacity."""


@dataclass(frozen=True)
class YearTask:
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
        spare_mw = max(self.capacity_mw - self.demand_mw, 0)
        metrics = trial_metrics(year.timeline, self.customers > 0, yearly=True, spare_mw=spare_mw)
        late_mwh = losses.lost_mw @ np.diff(np.maximum(losses.hours, YEAR_HOURS))
        return {
            "trials": {"storms": len(year.storms), **metrics},
            "years": {"band": year.band, "late_mwh": late_mwh},
            "solver": {"unsolved": losses.unsolved},
            "margin": self._margin(losses),
            **(_places(year.timeline) if self.places else {}),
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
