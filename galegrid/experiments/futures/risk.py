"""What a run of years comes to: yearly means, return periods, the margin and the places at risk."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.experiments.futures.tasks import MARGIN_STEPS, YearTask
from galegrid.experiments.futures.weighted_years import WeightedYears
from galegrid.experiments.outputs.statistics import RunningMeans
from galegrid.experiments.trials.journal import Journal
from galegrid.results.estimates import Estimate
from galegrid.twin.metrics import METRICS

RETURN_YEARS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
UNSEEN_HOURS = 168.0
"""Where nothing was lost, the bound supposes that a loss would be of all demand, for this long."""


class Risk:
    """One climate's years on one grid, or on each of a scenario's grown grids."""

    def __init__(self, task: YearTask, journals: Sequence[Journal]) -> None:
        self._task, self._journals = task, journals
        self.trials, self._years = (
            pd.concat([journal.table(name) for journal in journals], ignore_index=True)
            for name in ("trials", "years")
        )
        self.sample = WeightedYears(task.twin.bands, self._years["band"].to_numpy(), len(journals))

    def values(self, metric: str) -> FloatArray:
        return np.asarray(self.trials[metric], dtype=float)

    def metrics(self) -> dict[str, Estimate]:
        names = self.trials.columns.drop(["trial", "storms"])
        return {name: self.sample.mean(self.values(name), self._unseen(name)) for name in names}

    @property
    def years_with_loss(self) -> int:
        return int(np.count_nonzero(self.values("ens_mwh")))

    @property
    def late_share(self) -> float:
        """Of the energy not supplied, the share that is lost after its own year has ended."""
        weights = self.sample.weights
        return float(weights @ self._years["late_mwh"] / (weights @ self.values("ens_mwh") or 1))

    def return_periods(self) -> pd.DataFrame:
        """A year's energy not supplied, and its worst moment, as passed once in so many years."""
        rows = [
            {"years": years}
            | with_intervals(
                {
                    name: self.sample.return_level(self.values(name), years)
                    for name in ("ens_mwh", "peak_lost_mw")
                }
            )
            for years in RETURN_YEARS
        ]
        return pd.DataFrame(rows)

    def margin(self) -> pd.DataFrame:
        """The hours a year for which the capacity margin is below each level."""
        hours = np.zeros((len(self._journals), self._journals[0].wanted, MARGIN_STEPS))
        for grid, journal in enumerate(self._journals):
            rows = journal.table("margin")
            hours[grid, rows["trial"], rows["step"]] = rows["hours"]
        below = np.cumsum(hours.reshape(-1, MARGIN_STEPS)[:, ::-1], axis=1)[:, ::-1]
        capacity_mw, demand_mw = self._task.capacity_mw, self._task.demand_mw
        table = pd.DataFrame(
            {"margin_mw": capacity_mw * (1 - step / MARGIN_STEPS) - demand_mw}
            | with_intervals({"hours_below": self.sample.mean(below[:, step], UNSEEN_HOURS)})
            for step in range(MARGIN_STEPS)
        )
        return table if np.isfinite(capacity_mw) else table.iloc[:0]

    def by_place(self, table: str, column: str, items: int) -> dict[str, FloatArray]:
        """Yearly means for each corridor or bus. Their errors ignore the bands, so err high."""
        means, years = RunningMeans(items), len(self.trials)
        weights = years * self.sample.weights.reshape(len(self._journals), -1)
        for journal, weight in zip(self._journals, weights, strict=True):
            for rows in journal.chunks(table):
                means.add(rows["item"].to_numpy(), weight[rows["trial"]] * rows[column].to_numpy())
        return means.columns(column, years)

    def _unseen(self, metric: str) -> float:
        return METRICS[metric].worst_case(self._task.demand_mw, self._task.customers, UNSEEN_HOURS)


def with_intervals(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    """Each mean, with `<name>_se`, `<name>_low` and `<name>_high` beside it."""
    return {
        name if part == "mean" else f"{name}_{part}": value
        for name, estimate in estimates.items()
        for part, value in asdict(estimate).items()
    }
