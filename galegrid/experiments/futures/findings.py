"""What `futures` gathers as it runs, and the tables and map layers that are made from it."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from galegrid.experiments.futures.comparisons import COMPARED_METRICS, compare_scenarios
from galegrid.experiments.futures.risk import Risk, interval_columns
from galegrid.experiments.futures.section import NetworkCosts
from galegrid.experiments.outputs import geopackage
from galegrid.networks.columns import texts
from galegrid.networks.grid import Grid
from galegrid.networks.growth.works import grown_corridors, measure_works
from galegrid.storms.climate.year import Climate


@dataclass
class Findings:
    """The grids and the risks of the scenarios that have been run so far.

    Attributes:
        climates: The climates that every grid meets.
        costs: The prices at which each grown grid is costed.
        risks: For each scenario, its risk in each climate. Today's grid comes first.
        audited: The states that pandapower has solved again as a check.
        unsolved: How many states the supply engine failed to solve.
    """

    climates: list[Climate]
    costs: NetworkCosts
    risks: dict[str, list[Risk]] = field(default_factory=dict)
    audited: list[dict[str, Any]] = field(default_factory=list)
    unsolved: int = 0
    _grids: list[dict[str, Any]] = field(default_factory=list)
    _first_grids: dict[str, Grid] = field(default_factory=dict)

    def add_grid(self, scenario: str, number: int, file: str, grid: Grid) -> None:
        """Record what was built to grow this grid, and what that costs."""
        works = measure_works(grid.net)
        cost = works.built_km * self.costs.new_km + works.uprated_km * self.costs.uprated_km
        cost += works.substations * self.costs.substation
        row = {"scenario": scenario, "grid": number, "file": file}
        self._grids.append(row | asdict(works) | {"cost": cost})
        self._first_grids.setdefault(scenario, grid)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the result's tables by name. Most have rows for each scenario in each climate."""
        parts = defaultdict(list)
        for number, climate in enumerate(self.climates):
            labels = {"intensity": climate.intensity, "frequency": climate.frequency}
            risks = {scenario: each[number] for scenario, each in self.risks.items()}
            parts["comparisons"].append(_with_labels(compare_scenarios(risks), labels))
            for scenario, risk in risks.items():
                for name, rows in _risk_tables(risk).items():
                    parts[name].append(_with_labels(rows, {"scenario": scenario} | labels))
        tables = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
        grids = pd.DataFrame(self._grids)
        works = grids.groupby("scenario")[["built_km", "uprated_km", "cost"]]
        means = works.mean().join(works.sem().add_suffix("_se")).sort_index(axis=1)
        futures = tables["futures"].join(means.reindex(self.risks, fill_value=0.0), on="scenario")
        return tables | {"futures": futures, "grids": grids}

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """Return map layers of each scenario's first grid, which mark what was built."""
        layers = [_grid_layers(name, grid) for name, grid in self._first_grids.items()]
        return {
            f"grown_{kind}": pd.concat([layer[kind] for layer in layers], ignore_index=True)
            for kind in ("corridors", "buses")
        }


def _with_labels(rows: pd.DataFrame, labels: dict[str, Any]) -> pd.DataFrame:
    """Put a constant column for each label in front of the table's own columns."""
    return rows.assign(**labels)[[*labels, *rows]]


def _risk_tables(risk: Risk) -> dict[str, pd.DataFrame]:
    means = interval_columns(risk.metrics()) | {"years_with_loss": risk.years_with_loss}
    by_grid = {m: risk.sample.by_grid(risk.values(m)) for m in COMPARED_METRICS if m in risk.trials}
    return {
        "futures": pd.DataFrame([means]),
        "by_grid": pd.DataFrame({"grid": np.arange(risk.sample.grids) + 1} | by_grid),
        "return_periods": risk.return_periods(),
        "margin": risk.margin(),
    }


def _grid_layers(scenario: str, grid: Grid) -> dict[str, gpd.GeoDataFrame]:
    corridors = {"corridor": grid.corridors["name"], "grown": grown_corridors(grid)}
    buses = {"bus": grid.buses["name"], "grown": texts(grid.net.bus, "grown")}
    tables = (pd.DataFrame(table).assign(scenario=scenario) for table in (corridors, buses))
    return geopackage.map_layers(grid, *tables)
