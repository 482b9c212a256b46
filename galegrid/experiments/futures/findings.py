"""What `futures` gathers as it runs, and the tables and map layers that it comes to."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from galegrid.experiments.futures.comparisons import COMPARED, comparisons
from galegrid.experiments.futures.risk import Risk, with_intervals
from galegrid.experiments.futures.section import Costs
from galegrid.experiments.outputs import geopackage as atlas
from galegrid.networks.columns import texts
from galegrid.networks.grid import Grid
from galegrid.networks.growth.works import grown_corridors, works_of
from galegrid.storms.climate.year import Climate


@dataclass
class Findings:
    climates: list[Climate]
    costs: Costs
    risks: dict[str, list[Risk]] = field(default_factory=dict)
    """For each scenario, one for each climate."""
    audited: list[dict[str, Any]] = field(default_factory=list)
    unsolved: int = 0
    _grids: list[dict[str, Any]] = field(default_factory=list)
    _first_grids: dict[str, Grid] = field(default_factory=dict)

    def add_grid(self, scenario: str, number: int, file: str, grid: Grid) -> None:
        works = works_of(grid.net)
        cost = works.built_km * self.costs.new_km + works.uprated_km * self.costs.uprated_km
        cost += works.substations * self.costs.substation
        row = {"scenario": scenario, "grid": number, "file": file}
        self._grids.append(row | asdict(works) | {"cost": cost})
        self._first_grids.setdefault(scenario, grid)

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = defaultdict(list)
        for name, labels, rows in self._parts():
            parts[name].append(rows.assign(**labels)[[*labels, *rows]])
        tables = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
        grids = pd.DataFrame(self._grids)
        works = grids.groupby("scenario")[["built_km", "uprated_km", "cost"]]
        means = works.mean().join(works.sem().add_suffix("_se")).sort_index(axis=1)
        futures = tables["futures"].join(means.reindex(self.risks, fill_value=0.0), on="scenario")
        return tables | {"futures": futures, "grids": grids}

    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """Each scenario's first grid, with what was built."""
        layers = [_layers(name, grid) for name, grid in self._first_grids.items()]
        return {
            f"grown_{kind}": pd.concat([layer[kind] for layer in layers], ignore_index=True)
            for kind in ("corridors", "buses")
        }

    def _parts(self) -> Iterator[tuple[str, dict[str, Any], pd.DataFrame]]:
        """A table's name, the labels that lead some of its rows, and those rows."""
        for which, climate in enumerate(self.climates):
            labels = {"intensity": climate.intensity, "frequency": climate.frequency}
            risks = {name: each[which] for name, each in self.risks.items()}
            yield "comparisons", labels, comparisons(risks)
            for name, risk in risks.items():
                for table, rows in _tables(risk).items():
                    yield table, {"scenario": name} | labels, rows


def _tables(risk: Risk) -> dict[str, pd.DataFrame]:
    means = with_intervals(risk.metrics()) | {"years_with_loss": risk.years_with_loss}
    by_grid = {n: risk.sample.by_grid(risk.values(n)) for n in COMPARED if n in risk.trials}
    return {
        "futures": pd.DataFrame([means]),
        "by_grid": pd.DataFrame({"grid": np.arange(risk.sample.grids) + 1} | by_grid),
        "return_periods": risk.return_periods(),
        "margin": risk.margin(),
    }


def _layers(scenario: str, grid: Grid) -> dict[str, gpd.GeoDataFrame]:
    corridors = {"corridor": grid.corridors["name"], "grown": grown_corridors(grid)}
    buses = {"bus": grid.buses["name"], "grown": texts(grid.net.bus, "grown")}
    return atlas.layers_of(
        grid, *(pd.DataFrame(table).assign(scenario=scenario) for table in (corridors, buses))
    )
