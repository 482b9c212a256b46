"""`futures`: scenarios × grown grids × climates.

The nth grid of every scenario meets the same years, as today's grid does, in every climate. Each n
has years of its own, so more grids also mean more storms.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
from pandapower import to_json

from galegrid.draws import Draws
from galegrid.experiments import atlas
from galegrid.experiments.audit import audit, audit_summary
from galegrid.experiments.checking import facts_of
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.futures import yearly
from galegrid.experiments.futures.comparing import COMPARED, comparisons
from galegrid.experiments.futures.risk import Risk, with_intervals
from galegrid.experiments.futures.section import TODAY, Costs
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.section import MOST_TRIALS
from galegrid.experiments.study import Study
from galegrid.experiments.summaries import unsolved_in
from galegrid.experiments.trials.journal import Journal
from galegrid.experiments.trials.runner import Runner
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.networks.columns import texts
from galegrid.networks.grid import Grid
from galegrid.networks.growth.growing import Growth, Works, grown_corridors
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.storms.climate.opening import open_climate
from galegrid.storms.climate.year import Climate

_YEARS = Limit(MOST_TRIALS, "simulated years (scenarios × grids × climates × trials)")


@dataclass
class _Findings:
    risks: dict[str, list[Risk]] = field(default_factory=dict)
    """For each scenario, one for each climate."""
    grids: list[dict[str, Any]] = field(default_factory=list)
    first_grids: dict[str, Grid] = field(default_factory=dict)
    audited: list[dict[str, Any]] = field(default_factory=list)
    unsolved: int = 0


def futures(study: Study, **execution: Unpack[Execution]) -> Result:
    """Grow the study's grid under each scenario, and run every grown grid through every climate."""
    _check_size(study)
    section, today = study.futures, YearlySetup(study)
    growth = Growth(today.base_grid, section.growth, study.grid.span_km)
    facts = facts_of(today)
    facts["assumptions"]["Growth"] = growth.notes + _costs_note(section.costs)
    lon, lat = growth.land.map.to_degrees(*growth.land.plots.T)
    present, _ = open_climate(
        study.climate, np.append(today.sites.lon, lon), np.append(today.sites.lat, lat)
    )
    climates = [
        replace(
            present,
            intensity=round(present.intensity * change.intensity, 9),
            frequency=round(present.frequency * change.frequency, 9),
        )
        for change in section.climates
    ]
    found = _Findings()
    with experiment("futures", today.study, {}, **execution) as (draft, runner):

        def grid_of(name: str, number: int) -> YearlySetup:
            if name == TODAY:
                return today
            draws, label = Draws(study.run.seed, number), f"grid-{name}-{number + 1}"
            grid, works = growth.grow(section.policies[name], draws, label)
            draft.path(f"{label}.json").write_text(to_json(grid.net), encoding="utf-8")
            found.first_grids.setdefault(name, grid)
            row = {"scenario": name, "grid": number + 1, "file": f"{label}.json"}
            found.grids.append(row | asdict(works) | {"cost": _cost(works, section.costs)})
            return YearlySetup(study, grid)

        for name in (TODAY, *section.policies):
            _run_scenario(name, grid_of, climates, runner, found, section.grids)
        draft.summary |= yearly.summary_of(today, found.risks[TODAY][0], study.run.trials)
        draft.summary |= {"grids": section.grids, "study": facts}
        draft.summary["scenarios"] = {n: s.model_dump() for n, s in section.policies.items()}
        draft.summary["audit"] = audit_summary(found.audited, found.unsolved)
        _save_tables(draft, found, climates)
        layers = yearly.save_places(draft, today, present, found.risks[TODAY])
        atlas.save_map(draft, layers | _grown_layers(found.first_grids))
        yearly.save_climate(draft, present)
    return draft.result


def _check_size(study: Study) -> None:
    if study.run.relative_error:
        raise InputError(
            "futures cannot run to run.relative_error; set futures.grids and run.trials."
        )
    section = study.futures
    years = (len(section.policies) + 1) * section.grids * len(section.climates) * study.run.trials
    _YEARS.check(years, "futures", "lower futures.grids or run.trials")


def _run_scenario(
    name: str,
    grid_of: Callable[[str, int], YearlySetup],
    climates: list[Climate],
    runner: Runner,
    found: _Findings,
    grids: int,
) -> None:
    journals: dict[int, list[Journal]] = defaultdict(list)
    for number in range(grids):
        setup = grid_of(name, number)
        tasks = [
            yearly.years_task(setup, climate, number * MOST_TRIALS, places=name == TODAY)
            for climate in climates
        ]
        for which, task in enumerate(tasks):
            label = f"{name}: grid {number + 1} of {grids}, climate {which + 1} of {len(tasks)}"
            stage = f"{name}-{number}-{which}-{setup.sampling}"
            journal = runner.run(stage, task, setup.study.run.trials, label)
            journals[which].append(journal)
            found.unsolved += unsolved_in(journal)
    states = audit(setup, journal.table("trials"), most=1, timeline_of=task.timeline)
    found.audited += [{"scenario": name} | state for state in states]
    found.risks[name] = [yearly.risk_of(setup, task, journals[n]) for n, task in enumerate(tasks)]


def _save_tables(draft: Draft, found: _Findings, climates: list[Climate]) -> None:
    grids = pd.DataFrame(found.grids)
    works = grids.groupby("scenario")[["built_km", "uprated_km", "cost"]]
    built = works.mean().join(works.sem().add_suffix("_se")).sort_index(axis=1)
    tables: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for which, climate in enumerate(climates):
        labels = {"intensity": climate.intensity, "frequency": climate.frequency}
        risks = {name: each[which] for name, each in found.risks.items()}
        tables["comparisons"].append(_labelled(labels, comparisons(risks)))
        for name, risk in risks.items():
            by_grid = {metric: risk.sample.by_grid(risk.values(metric)) for metric in COMPARED}
            means = with_intervals(risk.metrics())
            means["years_with_loss"] = int(np.count_nonzero(risk.values("ens_mwh")))
            for table, rows in {
                "futures": pd.DataFrame([means]),
                "by_grid": pd.DataFrame({"grid": np.arange(risk.sample.grids) + 1} | by_grid),
                "return_periods": risk.return_periods(),
                "margin": risk.margin(),
            }.items():
                tables[table].append(_labelled({"scenario": name} | labels, rows))
    joined = {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
    costs = built.reindex(joined["futures"]["scenario"], fill_value=0.0).reset_index(drop=True)
    for name, table in (
        joined | {"futures": joined["futures"].join(costs), "grids": grids}
    ).items():
        draft.table(name, table)


def _labelled(labels: dict[str, Any], rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**labels)[[*labels, *rows]]


def _grown_layers(grids: dict[str, Grid]) -> dict[str, gpd.GeoDataFrame]:
    """Each scenario's first grid, with what was built."""
    layers = []
    for name, grid in grids.items():
        corridors = pd.DataFrame(
            {"corridor": grid.corridors["name"], "grown": grown_corridors(grid)}
        )
        buses = pd.DataFrame({"bus": grid.buses["name"], "grown": texts(grid.net.bus, "grown")})
        layers.append(
            atlas.layers_of(grid, corridors.assign(scenario=name), buses.assign(scenario=name))
        )
    return {
        f"grown_{kind}": pd.concat([layer[kind] for layer in layers], ignore_index=True)
        for kind in ("corridors", "buses")
    }


def _cost(works: Works, costs: Costs) -> float:
    lines = works.built_km * costs.new_km + works.uprated_km * costs.uprated_km
    return lines + works.substations * costs.substation


def _costs_note(costs: Costs) -> list[str]:
    return [
        f"Costs are in millions: {costs.new_km:g} for a new km, {costs.uprated_km:g} for an "
        f"uprated km and {costs.substation:g} for a substation. Plants are not costed."
    ]
