"""From finished years to estimates: yearly means, return periods and the capacity margin."""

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
"""If no year lost load, the upper bound assumes that a loss would be of all demand for so long."""


class Risk:
    """The years of one climate, on one grid or on each of a scenario's grown grids.

    Attributes:
        trials: The metrics of every year, one grid after another.
        years_per_grid: How many years each grid met.
        sample: The weights of those years, and the estimators that use them.
    """

    def __init__(self, task: YearTask, journals: Sequence[Journal]) -> None:
        """Read a journal for each grid. `task` gives the strata, the demand and the capacity."""
        self._task, self._journals, self.years_per_grid = task, journals, journals[0].wanted
        self.trials, self._years = (
            pd.concat([journal.table(name) for journal in journals], ignore_index=True)
            for name in ("trials", "years")
        )
        self.sample = WeightedYears(task.twin.strata, self._years["band"].to_numpy(), len(journals))

    def values(self, metric: str) -> FloatArray:
        """Return the metric's value in each year."""
        return np.asarray(self.trials[metric], dtype=float)

    def metrics(self) -> dict[str, Estimate]:
        """Estimate the yearly mean of every metric."""
        names = self.trials.columns.drop(["trial", "storms"])
        return {name: self.sample.mean(self.values(name), self._worst(name)) for name in names}

    @property
    def years_with_loss(self) -> int:
        """How many of the simulated years lost load."""
        return int(np.count_nonzero(self.values("ens_mwh")))

    @property
    def late_share(self) -> float:
        """The share of the energy not supplied that falls after its own year has ended."""
        weights = self.sample.weights
        return float(weights @ self._years["late_mwh"] / (weights @ self.values("ens_mwh") or 1))

    def return_periods(self) -> pd.DataFrame:
        """Estimate the energy not supplied and peak lost load exceeded once in so many years."""
        rows, values = [], {name: self.values(name) for name in ("ens_mwh", "peak_lost_mw")}
        for years in RETURN_YEARS:
            levels = {name: self.sample.return_level(values[name], years) for name in values}
            rows.append({"years": years} | interval_columns(levels))
        return pd.DataFrame(rows)

    def margin(self) -> pd.DataFrame:
        """Estimate the hours a year for which the capacity margin is below each level.

        The margin is the generating capacity still joined to the main island, less peak demand. The
        table is empty if an infeed is unlimited.
        """
        hours = np.zeros((len(self._journals), self.years_per_grid, MARGIN_STEPS))
        for grid, journal in enumerate(self._journals):
            rows = journal.table("margin")
            hours[grid, rows["trial"], rows["step"]] = rows["hours"]
        below = np.cumsum(hours.reshape(-1, MARGIN_STEPS)[:, ::-1], axis=1)[:, ::-1]
        capacity_mw, demand_mw = self._task.capacity_mw, self._task.demand_mw
        table = pd.DataFrame(
            {"margin_mw": capacity_mw * (1 - step / MARGIN_STEPS) - demand_mw}
            | interval_columns({"hours_below": self.sample.mean(below[:, step], UNSEEN_HOURS)})
            for step in range(MARGIN_STEPS)
        )
        return table if np.isfinite(capacity_mw) else table.iloc[:0]

    def by_location(self, table: str, column: str, items: int) -> dict[str, FloatArray]:
        """Estimate a column's yearly mean for each of so many corridors or buses.

        The standard errors ignore the stratification, so they tend to be too large.
        """
        means, years = RunningMeans(items), len(self.trials)
        weights = years * self.sample.weights.reshape(len(self._journals), -1)
        for journal, weight in zip(self._journals, weights, strict=True):
            for rows in journal.chunks(table):
                means.add(rows["item"].to_numpy(), weight[rows["trial"]] * rows[column].to_numpy())
        return means.columns(column, years)

    def _worst(self, metric: str) -> float:
        """Return the size of the loss that the upper bound assumes, if no year had one."""
        return METRICS[metric].worst_case(self._task.demand_mw, self._task.customers, UNSEEN_HOURS)


def interval_columns(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    """Spread each estimate over four columns: `name`, `name_se`, `name_low` and `name_high`."""
    return {
        name if part == "mean" else f"{name}_{part}": value
        for name, estimate in estimates.items()
        for part, value in asdict(estimate).items()
    }
