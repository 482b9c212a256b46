"""The `run` command on a climate, where each trial is a year and the metrics are yearly."""

import math
from collections.abc import Sequence
from typing import Unpack

from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.futures.by_location import save_locations
from galegrid.experiments.futures.risk import UNSEEN_HOURS, Risk
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.outputs import geopackage
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.statistics import count_unsolved
from galegrid.experiments.study.model import Study
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.results.summaries.common import Audit, StudyFacts
from galegrid.results.summaries.futures import YearlyRunSummary, YearsSummary
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.year import Climate


def run_years(study: Study, **execution: Unpack[Execution]) -> Result:
    """Run the study's grid through years of its climate. `galegrid.run` describes the arguments."""
    setup = YearlySetup(study)
    climate, _ = load_climate(study.climate, setup.sites.lon, setup.sites.lat)
    task, facts = setup.year_task(climate), study_facts(setup)
    with experiment("run", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_until(
            setup.sampling, task, study.run, lambda done: _error(Risk(task, [done])), "Years"
        )
        risk = Risk(task, [journal])
        trials = risk.trials.copy()
        trials.insert(1, "weight", journal.wanted * risk.sample.weights)
        states = audit(setup, trials, timeline_of=task.timeline)
        checks = audit_summary(states, count_unsolved(journal))
        summary = years_summary(setup, [risk], facts, checks)
        summary["relative_error"] = {"wanted": study.run.relative_error, "reached": _error(risk)}
        draft.summary |= YearlyRunSummary(**summary, yearly=True)
        draft.table("trials", trials)
        draft.table("return_periods", risk.return_periods())
        draft.table("margin", risk.margin())
        save_climate(draft, climate)
        geopackage.save_map(draft, save_locations(draft, setup, climate, [risk]))
    return draft.result


def years_summary(
    setup: YearlySetup, risks: Sequence[Risk], facts: StudyFacts, checks: Audit
) -> YearsSummary:
    """Summarise the first risk, with the largest `late_share` of any of them."""
    return YearsSummary(
        sampling=setup.sampling,
        metrics=risks[0].metrics(),
        chance_of_loss=risks[0].sample.chance(risks[0].values("ens_mwh") > 0),
        years_with_loss=risks[0].years_with_loss,
        late_share=max(risk.late_share for risk in risks),
        unseen_hours=UNSEEN_HOURS,
        trials=risks[0].years_per_grid,
        study=facts,
        audit=checks,
    )


def save_climate(draft: Draft, climate: Climate) -> None:
    """Save a fitted climate's parameters, which another study can name as `climate.parameters`."""
    if isinstance(climate.source, FittedClimate):
        text = climate.source.parameters.model_dump_json()
        draft.path("climate.json").write_text(text, encoding="utf-8")


def _error(risk: Risk) -> float:
    """Return the relative error of the energy not supplied, at the upper end of its interval."""
    ens_mwh = risk.sample.mean(risk.values("ens_mwh"))
    return ens_mwh.high / ens_mwh.mean - 1 if ens_mwh.se > 0 else math.inf
