"""The `futures` command: grow a grid under several policies, and test each in several climates.

The study follows Fu et al. (2018). Growth is random, so each scenario is grown `futures.grids`
times, and every grown grid meets `run.trials` years of every climate. The years are shared down the
columns below, which pairs the comparisons between scenarios, and each column has years of its own,
so more grids also mean more storms:

                 grid 1     grid 2     grid 3
    today        years A    years B    years C      (the same grid each time)
    scenario I   years A    years B    years C
    scenario II  years A    years B    years C
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import repeat
from typing import Unpack

import numpy as np
from pandapower import to_json

from galegrid.draws import Draws
from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.futures.by_location import save_locations
from galegrid.experiments.futures.findings import Findings
from galegrid.experiments.futures.risk import Risk
from galegrid.experiments.futures.run import save_climate, years_summary
from galegrid.experiments.futures.section import TODAY, ClimateChange, NetworkCosts
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.outputs import geopackage
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.statistics import count_unsolved
from galegrid.experiments.section import MOST_TRIALS
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.journal import Journal
from galegrid.experiments.trials.runner import Runner
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.networks.growth.grow import GrowthModel
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.results.summaries.futures import FuturesSummary
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.year import Climate

_YEAR_LIMIT = Limit(MOST_TRIALS, "simulated years (scenarios × grids × climates × trials)")


def futures(study: Study, **execution: Unpack[Execution]) -> Result:
    """Grow the study's grid under each scenario, and run every grown grid through every climate.

    Each scenario is grown `futures.grids` times, and each grid meets `run.trials` years of each of
    `futures.climates`. Today's grid runs beside them as the scenario "today". All the scenarios
    meet the same storms, so their differences are known better than their separate figures.

    Args:
        study: A study from `load_study` whose `storm.model` is "climate". Its `[futures]` section
            gives the scenarios, the climates and the prices.
        out: The folder for the result and its `report.html`. The same call resumes there. By
            default the result is temporary and has no report.
        overwrite: Start afresh, replacing whatever result the folder holds.
        jobs: The number of local processes. By default all cores, if the run is long enough.
        scheduler: The address of a Dask scheduler to use in place of local processes.
        progress: Show a progress bar on a terminal.

    Returns:
        A `Result`. Its table `futures` has each metric's yearly mean and 95% interval, and the
        network's cost, for each scenario and climate. `comparisons` has the paired `difference` and
        `ratio` between every two scenarios. `grids` lists what each grown grid built, and names its
        pandapower file. `by_grid`, `return_periods` and `margin` give more detail, and `corridors`
        and `buses` show where today's grid is vulnerable. `metrics` describes only today's grid in
        the first climate, and `summary["scenarios"]` has each scenario's settings.

    Raises:
        InputError: If the study's storm is not a climate, a setting applies only to one storm,
            `run.relative_error` is set, or there are too many years to simulate.

    Example:
        >>> small = {"presets": ["II"], "grids": 2, "climates": [{"intensity": 1.3}]}
        >>> study = galegrid.load_study("gb-2050").with_settings({"futures": small})
        >>> risks = galegrid.futures(study).futures[["scenario", "ens_mwh", "cost"]]
    """
    _check_size(study)
    section, today = study.futures, YearlySetup(study)
    growth = GrowthModel(today.base_grid, section.growth, study.grid.span_km)
    facts = study_facts(today)
    facts["assumptions"]["Growth"] = [*growth.notes, _costs_note(section.costs)]
    # The climate must cover all the land on which a new line might be built.
    lon, lat = growth.land.map.to_degrees(*growth.land.plots.T)
    lon, lat = np.append(today.sites.lon, lon), np.append(today.sites.lat, lat)
    present, _ = load_climate(study.climate, lon, lat)
    found = Findings([_change_climate(present, each) for each in section.climates], section.costs)
    with experiment("futures", today.study, {}, **execution) as (draft, runner):
        _run_scenario(TODAY, repeat(today, section.grids), runner, found)
        for name in section.policies:
            _run_scenario(name, _grow_grids(name, study, growth, draft, found), runner, found)
        risks = [risk for each in found.risks.values() for risk in each]
        draft.summary |= FuturesSummary(
            **years_summary(today, risks, facts, audit_summary(found.audited, found.unsolved)),
            grids=section.grids,
            scenarios={name: policy.model_dump() for name, policy in section.policies.items()},
        )
        for name, table in found.tables().items():
            draft.table(name, table)
        save_climate(draft, present)
        layers = save_locations(draft, today, present, found.risks[TODAY])
        geopackage.save_map(draft, layers | found.layers())
    return draft.result


def _check_size(study: Study) -> None:
    if study.run.relative_error:
        raise InputError(
            "galegrid futures cannot run to run.relative_error. Remove it, and raise futures.grids "
            "or run.trials for narrower intervals."
        )
    section = study.futures
    years = (len(section.policies) + 1) * section.grids * len(section.climates) * study.run.trials
    _YEAR_LIMIT.check(years, "futures", "lower futures.grids or run.trials")


def _change_climate(present: Climate, change: ClimateChange) -> Climate:
    intensity = round(present.intensity * change.intensity, 9)
    frequency = round(present.frequency * change.frequency, 9)
    return replace(present, intensity=intensity, frequency=frequency)


def _grow_grids(
    name: str, study: Study, growth: GrowthModel, draft: Draft, found: Findings
) -> Iterator[YearlySetup]:
    """Yield a setup for each of a scenario's grids, growing and saving it only when it is due."""
    for number in range(study.futures.grids):
        label, draws = f"grid-{name}-{number + 1}", Draws(study.run.seed, number)
        grid = growth.grow(study.futures.policies[name], draws, label)
        draft.path(f"{label}.json").write_text(to_json(grid.net), encoding="utf-8")
        found.add_grid(name, number + 1, f"{label}.json", grid)
        yield YearlySetup(study, grid)


def _run_scenario(
    name: str, setups: Iterable[YearlySetup], runner: Runner, found: Findings
) -> None:
    """Run each of a scenario's grids through each climate, and add its risks to the findings."""
    journals: list[list[Journal]] = [[] for _ in found.climates]
    for number, setup in enumerate(setups):
        # No grid runs more than MOST_TRIALS years, so the grids' years never overlap.
        study, first_year = setup.study, number * MOST_TRIALS
        tasks = [setup.year_task(climate, first_year, name == TODAY) for climate in found.climates]
        for which, task in enumerate(tasks):
            stage = f"{name}-{number}-{which}-{setup.sampling}"
            label = f"{name}: grid {number + 1} of {study.futures.grids}, climate {which + 1}"
            journal = runner.run(stage, task, study.run.trials, f"{label} of {len(tasks)}")
            journals[which].append(journal)
            found.unsolved += count_unsolved(journal)
    # pandapower checks the last grid in the last climate.
    states = audit(setup, journal.table("trials"), most=1, timeline_of=task.timeline)
    found.audited += [{"scenario": name} | state for state in states]
    found.risks[name] = list(map(Risk, tasks, journals))


def _costs_note(costs: NetworkCosts) -> str:
    assumed = "assumed, and " if costs.model_dump() == NetworkCosts().model_dump() else ""
    return (
        f"Costs are {assumed}in millions: {costs.new_km:g} for a new km, {costs.uprated_km:g} for "
        f"an uprated km and {costs.substation:g} for a substation. Power stations are not costed."
    )
