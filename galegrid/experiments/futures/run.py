"""`run` on a climate: each trial is a year, and the metrics are yearly."""

import math
from collections.abc import Sequence
from typing import Unpack

from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.futures.by_location import save_places
from galegrid.experiments.futures.risk import UNSEEN_HOURS, Risk
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.outputs import geopackage as atlas
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.statistics import count_unsolved
from galegrid.experiments.study.model import Study
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.year import Climate


def run_years(study: Study, **execution: Unpack[Execution]) -> Result:
    setup = YearlySetup(study)
    climate, _ = load_climate(study.climate, setup.sites.lon, setup.sites.lat)
    task, facts = setup.years(climate), study_facts(setup)
    with experiment("run", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_until(
            setup.sampling, task, study.run, lambda done: _error(Risk(task, [done])), "Years"
        )
        risk = Risk(task, [journal])
        trials = risk.trials.copy()
        trials.insert(1, "weight", journal.wanted * risk.sample.weights)
        states = audit(setup, trials, timeline_of=task.timeline)
        save_overview(draft, setup, climate, [risk])
        draft.summary |= {
            "trials": journal.wanted,
            "yearly": True,
            "relative_error": {"wanted": study.run.relative_error, "reached": _error(risk)},
            "study": facts,
            "audit": audit_summary(states, count_unsolved(journal)),
        }
        draft.table("trials", trials)
        draft.table("return_periods", risk.return_periods())
        draft.table("margin", risk.margin())
        atlas.save_map(draft, save_places(draft, setup, climate, [risk]))
    return draft.result


def save_overview(
    draft: Draft, setup: YearlySetup, climate: Climate, risks: Sequence[Risk]
) -> None:
    """The summary, whose metrics are the first risk's, and the climate if it was fitted."""
    first = risks[0]
    draft.summary |= {
        "sampling": setup.sampling,
        "metrics": first.metrics(),
        "chance_of_loss": first.sample.chance(first.values("ens_mwh") > 0),
        "years_with_loss": first.years_with_loss,
        "late_share": max(risk.late_share for risk in risks),
        "unseen_hours": UNSEEN_HOURS,
    }
    if isinstance(climate.source, FittedClimate):
        text = climate.source.parameters.model_dump_json()
        draft.path("climate.json").write_text(text, encoding="utf-8")


def _error(risk: Risk) -> float:
    """The reach of the interval of energy not supplied, as a share of its mean."""
    ens_mwh = risk.sample.mean(risk.values("ens_mwh"))
    return ens_mwh.high / ens_mwh.mean - 1 if ens_mwh.se > 0 else math.inf
