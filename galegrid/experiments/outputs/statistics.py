"""From a table of trials to estimates."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.experiments.section import RunSection
from galegrid.experiments.trials.journal import Journal
from galegrid.experiments.trials.runner import relative_error
from galegrid.results.estimates import Estimate, chance_of, mean_beyond, mean_of, quantile_of

TAIL = 0.95


def ens_mwh_of(journal: Journal) -> FloatArray:
    return np.asarray(journal.table("trials")["ens_mwh"])


def count_unsolved(journal: Journal) -> int:
    return int(journal.table("solver")["unsolved"].sum())


def metric_means(trials: pd.DataFrame) -> dict[str, Estimate]:
    return {name: mean_of(values, least=0) for name, values in _metrics(trials)}


def summary_of(trials: pd.DataFrame, run: RunSection) -> dict[str, Any]:
    ens_mwh = trials["ens_mwh"].to_numpy()
    return {
        "trials": len(trials),
        "metrics": metric_means(trials),
        "tail": {
            name: {"p95": quantile_of(values, TAIL), "beyond_p95": mean_beyond(values, TAIL)}
            for name, values in _metrics(trials)
        },
        "chance_of_loss": chance_of(int(np.count_nonzero(ens_mwh)), len(trials)),
        "relative_error": {"wanted": run.relative_error, "reached": relative_error(ens_mwh)},
    }


def estimate_columns(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    """Each mean, with `<name>_se` beside it."""
    return {
        column: value
        for name, estimate in estimates.items()
        for column, value in ((name, estimate.mean), (f"{name}_se", estimate.se))
    }


class RunningMeans:
    """Means over trials for many items, from at most one row for each trial and item.

    An item with no row in a trial had zero. Rows are added one by one, in order, so the sums do not
    depend on how the trials were batched.
    """

    def __init__(self, items: int = 0) -> None:
        self._sums = np.zeros((2, items))

    def add(self, item: IntArray, values: FloatArray) -> None:
        missing = max(item.max(initial=-1) + 1 - self._sums.shape[1], 0)
        self._sums = np.pad(self._sums, ((0, 0), (0, missing)))
        np.add.at(self._sums[0], item, values)
        np.add.at(self._sums[1], item, np.square(values))

    def columns(self, name: str, trials: int) -> dict[str, FloatArray]:
        mean, mean_square = self._sums / trials
        variance = np.maximum(mean_square - mean**2, 0) / (trials - 1 or np.nan)
        return {name: mean, f"{name}_se": np.sqrt(variance)}


def _metrics(trials: pd.DataFrame) -> Iterable[tuple[str, FloatArray]]:
    return ((name, trials[name].to_numpy(dtype=float)) for name in trials if name != "trial")
