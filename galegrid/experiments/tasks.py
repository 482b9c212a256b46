"""What is kept of each trial. These tasks run on the workers, and import little."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from galegrid.agents.fault import Fault
from galegrid.arrays import areas_between
from galegrid.experiments.trials.batch import Rows
from galegrid.twin.intervals import circuits_out, count_overlapping
from galegrid.twin.metrics import trial_metrics
from galegrid.twin.supply.losses import Losses
from galegrid.twin.trial import Timeline, Twin

_CREW_COLUMNS = {
    "crews_working": ("assess", "work"),
    "crews_travelling": ("call-out", "travel"),
    "crews_stood_down": ("stand-down",),
    "crews_resting": ("rest",),
}
_FAULT_COLUMNS = ("hour", "lon", "lat", "gust_ms", "work_hours", "start_hour", "mended_hour")


@dataclass(frozen=True)
class MetricsTask:
    """The metrics alone."""

    twin: Twin
    customers: bool

    def __call__(self, trial: int) -> Rows:
        return self.rows(self.twin.trial(trial))

    def rows(self, timeline: Timeline) -> Rows:
        losses = timeline.losses
        return {
            "trials": trial_metrics(timeline, self.customers),
            "solver": {"solves": losses.solves, "unsolved": losses.unsolved},
        }


@dataclass(frozen=True)
class RunTask(MetricsTask):
    """The metrics, and the trial's course in time and on the map."""

    regions: bool

    def rows(self, timeline: Timeline) -> Rows:
        losses = timeline.losses
        (bus,) = losses.bus_ens_mwh.nonzero()
        return {
            **super().rows(timeline),
            "timeline": _course(timeline),
            "faults": _faults(timeline.restoration.faults),
            "buses": {"bus": bus, "ens_mwh": losses.bus_ens_mwh[bus]},
            **({"region_hours": _region_hours(losses)} if self.regions else {}),
        }


def _course(timeline: Timeline) -> dict[str, ArrayLike]:
    """A row at each change. Its values hold until the next row, and the last row ends the trial."""
    losses, restoration = timeline.losses, timeline.restoration
    spells = np.array([(f.hour, f.mended_hour) for f in restoration.faults]).reshape(-1, 2)
    tallies = {
        "circuits_out": circuits_out(timeline.circuits_out),
        "faults_open": count_overlapping(*spells.T),
    }
    for column, doings in _CREW_COLUMNS.items():
        rows = [(r.start_hour, r.end_hour) for r in restoration.activities if r.doing in doings]
        tallies[column] = count_overlapping(*np.reshape(rows, (-1, 2)).T)
    hours = np.unique(np.concatenate([losses.hours, *(found.hours for found in tallies.values())]))
    step = np.searchsorted(losses.hours, hours, side="right") - 1
    return {
        "hour": hours,
        **{
            column: np.append(getattr(losses, column), 0.0)[step]
            for column in ("lost_mw", "customers_out", "cut_off_mw")
        },
        **{column: found.at(hours).astype(np.int32) for column, found in tallies.items()},
    }


def _faults(faults: list[Fault]) -> dict[str, ArrayLike]:
    return {
        "tower": np.array([fault.kind == "tower" for fault in faults], dtype=bool),
        "corridor": np.array([fault.corridor for fault in faults], dtype=int),
        "circuit": np.array([fault.circuits[0] for fault in faults], dtype=int),
        "crew": np.array([fault.crew for fault in faults], dtype=int),
        **{name: np.array([getattr(f, name) for f in faults], float) for name in _FAULT_COLUMNS},
    }


def _region_hours(losses: Losses) -> dict[str, ArrayLike]:
    whole_hours = np.arange(np.ceil(losses.hours[-1]) + 1)
    lost_mw = areas_between(whole_hours, losses.hours, losses.region_lost_mw)
    customers_out = areas_between(whole_hours, losses.hours, losses.region_customers_out)
    hour, region = cells = (lost_mw + customers_out).nonzero()
    return {
        "hour": hour,
        "region": region,
        "lost_mw": lost_mw[cells],
        "customers_out": customers_out[cells],
    }
