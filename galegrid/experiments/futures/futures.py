"""`futures`: scenarios × grown grids × climates.

The nth grid of every scenario meets the same years, as today's grid does, in every climate. Each n
has years of its own, so more grids also mean more storms.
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
from galegrid.experiments.futures.by_location import save_places
from galegrid.experiments.futures.findings import Findings
from galegrid.experiments.futures.risk import Risk
from galegrid.experiments.futures.run import save_overview
from galegrid.experiments.futures.section import TODAY, ClimateChange, Costs
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.outputs import geopackage as atlas
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.statistics import count_unsolved
from galegrid.experiments.section import MOST_TRIALS
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.journal import Journal
from galegrid.experiments.trials.runner import Runner
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.networks.growth.grow import Growth
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.year import Climate

_YEARS = Limit(MOST_TRIALS, "simulated years (scenarios × grids × climates × trials)")


def futures(study: Study, **execution: Unpack[Execution]) -> Result:
    """Grow the study's grid under each scenario, and run every grown grid through every climate."""
    _check_size(study)
    section, today = study.futures, YearlySetup(study)
    growth = Growth(today.base_grid, section.growth, study.grid.span_km)
    facts = study_facts(today)
    facts["assumptions"]["Growth"] = [*growth.notes, _costs_note(section.costs)]
    lon, lat = growth.land.map.to_degrees(*growth.land.plots.T)
    present, _ = load_climate(
        study.climate, np.append(today.sites.lon, lon), np.append(today.sites.lat, lat)
    )
    found = Findings([_changed(present, change) for change in section.climates], section.costs)
    with experiment("futures", today.study, {}, **execution) as (draft, runner):
        _run_scenario(TODAY, repeat(today, section.grids), runner, found)
        for name in section.policies:
            _run_scenario(name, _grown(name, study, growth, draft, found), runner, found)
        save_overview(draft, today, present, [r for each in found.risks.values() for r in each])
        draft.summary |= {
            "trials": study.run.trials,
            "grids": section.grids,
            "scenarios": {name: policy.model_dump() for name, policy in section.policies.items()},
            "study": facts,
            "audit": audit_summary(found.audited, found.unsolved),
        }
        for name, table in found.tables().items():
            draft.table(name, table)
        layers = save_places(draft, today, present, found.risks[TODAY])
        atlas.save_map(draft, layers | found.layers())
    return draft.result


def _check_size(study: Study) -> None:
    if study.run.relative_error:
        raise InputError(
            "futures cannot run to run.relative_error; set futures.grids and run.trials."
        )
    section = study.futures
    years = (len(section.policies) + 1) * section.grids * len(section.climates) * study.run.trials
    _YEARS.check(years, "futures", "lower futures.grids or run.trials")


def _changed(present: Climate, change: ClimateChange) -> Climate:
    intensity = round(present.intensity * change.intensity, 9)
    frequency = round(present.frequency * change.frequency, 9)
    return replace(present, intensity=intensity, frequency=frequency)


def _grown(
    name: str, study: Study, growth: Growth, draft: Draft, found: Findings
) -> Iterator[YearlySetup]:
    """A scenario's grids, each grown and saved only when it is needed."""
    for number in range(study.futures.grids):
        label, draws = f"grid-{name}-{number + 1}", Draws(study.run.seed, number)
        grid = growth.grow(study.futures.policies[name], draws, label)
        draft.path(f"{label}.json").write_text(to_json(grid.net), encoding="utf-8")
        found.add_grid(name, number + 1, f"{label}.json", grid)
        yield YearlySetup(study, grid)


def _run_scenario(
    name: str, setups: Iterable[YearlySetup], runner: Runner, found: Findings
) -> None:
    journals: list[list[Journal]] = [[] for _ in found.climates]
    for number, setup in enumerate(setups):
        study, first_year = setup.study, number * MOST_TRIALS
        tasks = [setup.years(climate, first_year, name == TODAY) for climate in found.climates]
        for which, task in enumerate(tasks):
            stage = f"{name}-{number}-{which}-{setup.sampling}"
            label = f"{name}: grid {number + 1} of {study.futures.grids}, climate {which + 1}"
            journal = runner.run(stage, task, study.run.trials, f"{label} of {len(tasks)}")
            journals[which].append(journal)
            found.unsolved += count_unsolved(journal)
    states = audit(setup, journal.table("trials"), most=1, timeline_of=task.timeline)
    found.audited += [{"scenario": name} | state for state in states]
    found.risks[name] = list(map(Risk, tasks, journals))


def _costs_note(costs: Costs) -> str:
    whose = "assumed, and " if costs.model_dump() == Costs().model_dump() else ""
    return (
        f"Costs are {whose}in millions: {costs.new_km:g} for a new km, {costs.uprated_km:g} for an "
        f"uprated km and {costs.substation:g} for a substation. Plants are not costed."
    )
