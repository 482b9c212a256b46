"""What planning keeps of each trial. These tasks run on the workers, and import little."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from galegrid.experiments.planning.recorded_curve import RecordedCurve
from galegrid.experiments.planning.restoration_metrics import Outage, restoration_metrics
from galegrid.experiments.planning.section import PlanningSection
from galegrid.experiments.tasks import MetricsTask
from galegrid.experiments.trials.batch import Rows
from galegrid.twin.restoration import Restoration
from galegrid.twin.trial import Operator, Timeline


@dataclass(frozen=True)
class RestorationTask(MetricsTask):
    """The metrics, how fast supply came back, and how each depot and region fared."""

    target: PlanningSection
    depots: tuple[str, ...]
    regions: tuple[str, ...]

    def rows(self, timeline: Timeline) -> Rows:
        rows = super().rows(timeline)
        restored = restoration_metrics(timeline.losses, self.target, self.customers)
        return {
            **rows,
            "trials": {**restored, **rows["trials"]},
            "depots": self._depots(timeline.restoration),
            "regions": self._regions(timeline),
        }

    def _depots(self, restoration: Restoration) -> dict[str, ArrayLike]:
        number = {name: number for number, name in enumerate(self.depots)}
        depot_of = np.array([number[team.depot.name] for team in restoration.crews], dtype=int)
        travel_hours = np.zeros(len(self.depots))
        for row in restoration.activities:
            if row.doing == "travel":
                travel_hours[depot_of[row.crew - 1]] += row.end_hour - row.start_hour
        jobs = depot_of[[fault.crew - 1 for fault in restoration.faults]]
        return {
            "depot": np.arange(len(self.depots)),
            "jobs": np.bincount(jobs, minlength=len(self.depots)),
            "travel_hours": travel_hours,
        }

    def _regions(self, timeline: Timeline) -> dict[str, ArrayLike]:
        faults = Counter(fault.region for fault in timeline.restoration.faults)
        outages = Outage.of_regions(timeline.losses, self.customers)
        return {
            "region": np.arange(len(self.regions)),
            "faults": [faults[name] for name in self.regions],
            "peak_out": [outage.whole for outage in outages],
            "restore_target_hours": [
                outage.hours_to(self.target.restored_share, self.target.from_hour)
                for outage in outages
            ],
        }


@dataclass(frozen=True)
class CrewSweepTask:
    """One storm, met by each number of crews in turn."""

    task: RestorationTask
    operators: dict[int, Operator]

    def __call__(self, trial: int) -> Rows:
        parts: defaultdict[str, list[dict[str, ArrayLike]]] = defaultdict(list)
        for count, operator in self.operators.items():
            task = replace(self.task, twin=replace(self.task.twin, operator=operator))
            for name, table in task(trial).items():
                crews = np.full(np.size(next(iter(table.values()))), count)
                parts[name].append({"crews": crews, **table})
        return {
            name: {column: np.hstack([part[column] for part in tables]) for column in tables[0]}
            for name, tables in parts.items()
        }


@dataclass(frozen=True)
class ComparisonTask(MetricsTask):
    """The metrics, and the trial's outage in each of a record's steps and regions."""

    reference: RecordedCurve

    def rows(self, timeline: Timeline) -> Rows:
        rows, areas = super().rows(timeline), self.reference.areas_of(timeline.losses).ravel()
        (cell,) = areas.nonzero()
        return {
            **rows,
            "trials": {**rows["trials"], "size_ratio": areas.sum() / self.reference.areas.sum()},
            "areas": {"cell": cell, "area": areas[cell]},
        }
