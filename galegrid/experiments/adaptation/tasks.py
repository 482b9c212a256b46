"""The trials of ranking and adaptation. Each meets every option with the same storm and draws."""

from dataclasses import dataclass

import numpy as np

from galegrid.experiments.trials.batch import Rows
from galegrid.twin.metrics import ens_mwh, trial_metrics
from galegrid.twin.trial import Twin


@dataclass(frozen=True)
class RankTask:
    """The energy that each corridor would have spared had it not failed, at each strength.

    Where it did not fail, the trial would go exactly as it did, so it is not run again.
    """

    strengths: tuple[Twin, ...]
    customers: bool

    def __call__(self, trial: int) -> Rows:
        metrics, spared, unsolved = [], [], 0
        for strength, twin in enumerate(self.strengths):
            timeline = twin.trial(trial)
            metrics.append({"strength": strength, **trial_metrics(timeline, self.customers)})
            unsolved += timeline.losses.unsolved
            for corridor in sorted({f.corridor for f in timeline.restoration.faults} - {-1}):
                losses = twin.trial(trial, immune=corridor).losses
                spared.append((strength, corridor, metrics[-1]["ens_mwh"] - ens_mwh(losses)))
                unsolved += losses.unsolved
        at, corridors, spared_mwh = np.reshape(spared, (-1, 3)).T
        return {
            "trials": _by_column(metrics),
            "spared": {
                "strength": at.astype(int),
                "corridor": corridors.astype(int),
                "spared_mwh": spared_mwh,
            },
            "solver": {"unsolved": unsolved},
        }


@dataclass(frozen=True)
class OptionsTask:
    """The metrics of several twins. An offset picks trials that no earlier choice has seen."""

    twins: tuple[Twin, ...]
    customers: bool
    offset: int = 0

    def __call__(self, trial: int) -> Rows:
        timelines = (twin.trial(self.offset + trial) for twin in self.twins)
        metrics, unsolved = [], 0
        for option, timeline in enumerate(timelines):
            metrics.append({"option": option, **trial_metrics(timeline, self.customers)})
            unsolved += timeline.losses.unsolved
        return {"trials": _by_column(metrics), "solver": {"unsolved": unsolved}}


def _by_column(rows: list[dict[str, float]]) -> dict[str, list[float]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
