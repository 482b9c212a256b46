"""`run` on a climate: each trial is a year, and the metrics are yearly."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.experiments import atlas
from galegrid.experiments.audit import audit, audit_summary
from galegrid.experiments.checking import facts_of
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.futures.recording import Years
from galegrid.experiments.futures.risk import UNSEEN_HOURS, Risk
from galegrid.experiments.futures.setup import YearlySetup, require_years
from galegrid.experiments.places import bus_table, corridor_table
from galegrid.experiments.study import Study
from galegrid.experiments.summaries import unsolved_in
from galegrid.experiments.trials.journal import Journal
from galegrid.networks.grid import Grid
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.storms.climate.cells import cells_of
from galegrid.storms.climate.fitted import Fitted
from galegrid.storms.climate.opening import open_climate
from galegrid.storms.climate.year import Climate, LocalClimate
from galegrid.twin.weather import Sites

_GUST_YEARS = 100


def run_years(study: Study, **execution: Unpack[Execution]) -> Result:
    setup = YearlySetup(study)
    climate, _ = open_climate(study.climate, setup.sites.lon, setup.sites.lat)
    task, facts = years_task(setup, climate), facts_of(setup)

    def weighted_ens_mwh(journal: Journal) -> FloatArray:
        risk = risk_of(setup, task, [journal])
        return journal.wanted * risk.sample.weights * risk.values("ens_mwh")

    with experiment("run", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_to_precision(
            setup.sampling, task, study.run, weighted_ens_mwh, "Years"
        )
        risk = risk_of(setup, task, [journal])
        trials = risk.trials.drop(columns="band")
        trials.insert(1, "weight", journal.wanted * risk.sample.weights)
        states = audit(setup, trials, timeline_of=task.timeline)
        draft.summary |= summary_of(setup, risk, journal.wanted) | {"yearly": True, "study": facts}
        draft.summary["audit"] = audit_summary(states, unsolved_in(journal))
        draft.table("trials", trials)
        draft.table("return_periods", risk.return_periods())
        draft.table("margin", risk.margin())
        atlas.save_map(draft, save_places(draft, setup, climate, [risk]))
        save_climate(draft, climate)
    return draft.result


def describe_climate(study: Study, grid: Grid) -> tuple[float, list[str]]:
    """The highest gust at any asset in a century of the climate, and notes on it."""
    require_years(study)
    sites = Sites(grid)
    climate, notes = open_climate(study.climate, sites.lon, sites.lat)
    notes.append(
        f"A trial is a year, with demand at its peak throughout. The peak gust is the highest in "
        f"{_GUST_YEARS} years of storms."
    )
    return float(_highest_gusts_ms(study, climate, sites).max()), notes


def years_task(
    setup: YearlySetup, climate: Climate, first_year: int = 0, places: bool = True
) -> Years:
    twin = setup.years(climate)
    return Years(twin, setup.has_customers, setup.capacity_mw, setup.demand_mw, first_year, places)


def risk_of(setup: YearlySetup, task: Years, journals: list[Journal]) -> Risk:
    return Risk(task, journals, float(setup.grid.loads["customers"].sum()))


def summary_of(setup: YearlySetup, risk: Risk, trials: int) -> dict[str, Any]:
    return {
        "trials": trials,
        "sampling": setup.sampling,
        "metrics": risk.metrics(),
        "chance_of_loss": risk.chance_of_loss(),
        "years_with_loss": np.count_nonzero(risk.values("ens_mwh")),
        "unseen_hours": UNSEEN_HOURS,
    }


def save_places(
    draft: Draft, setup: YearlySetup, climate: Climate, risks: list[Risk]
) -> dict[str, Any]:
    """Save the corridors and buses, averaged over these climates, and give the map's layers."""
    grid = setup.grid

    def averaged(table: str, column: str, items: int) -> pd.DataFrame:
        # The climates share their storms, so their errors add up and do not cancel.
        parts = [pd.DataFrame(risk.by_place(table, column, items)) for risk in risks]
        mean = pd.concat(parts).fillna(0).groupby(level=0).mean()
        mean.loc[mean[column] == 0, f"{column}_se"] = np.nan
        return mean.assign(vulnerability=mean[column] / (mean[column].max() or 1))

    first_of = setup.sites.first_of
    gust_ms = _highest_gusts_ms(setup.study, climate, setup.sites)[: first_of[-1]]
    corridors = corridor_table(grid).join(averaged("corridors", "faults", len(grid.corridors)))
    corridors["century_gust_ms"] = np.maximum.reduceat(gust_ms, first_of[:-1])[setup.adapted.route]
    buses = (
        bus_table(grid).reset_index(drop=True).join(averaged("buses", "ens_mwh", len(grid.buses)))
    )
    draft.table("corridors", corridors)
    draft.table("buses", buses)
    return atlas.layers_of(grid, corridors, buses)


def save_climate(draft: Draft, climate: Climate) -> None:
    if isinstance(climate.source, Fitted):
        text = climate.source.parameters.model_dump_json()
        draft.path("climate.json").write_text(text, encoding="utf-8")


def _highest_gusts_ms(study: Study, climate: Climate, sites: Sites) -> FloatArray:
    cells, cell = cells_of(sites.lon, sites.lat, study.climate.cell_km)
    local, highest_ms = LocalClimate(climate, cells), np.zeros(len(cells.key))
    for year in range(_GUST_YEARS):
        storms = local.year(Draws(study.run.seed, year), chance=(year + 0.5) / _GUST_YEARS)
        highest_ms = np.maximum(highest_ms, storms.peak_ms.max(axis=0, initial=0))
    return highest_ms[cell]
