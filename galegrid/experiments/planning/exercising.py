"""`exercise`: one trial, written out in full for people to rehearse.

Random draws are keyed, so the same trial under a changed plan meets the same storm and the same
first faults. Only what the crews do, and what follows from it, is different.
"""

from typing import Any, Unpack

import numpy as np
import pandas as pd
import shapely

from galegrid.experiments.audit import audit, audit_summary
from galegrid.experiments.checking import facts_of
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.planning import pack
from galegrid.experiments.planning.events import events_of
from galegrid.experiments.planning.measures import restoration_metrics
from galegrid.experiments.recording import Metrics
from galegrid.experiments.section import MOST_TRIALS
from galegrid.experiments.setup import Setup
from galegrid.experiments.study import Study
from galegrid.experiments.summaries import ens_mwh_of, means_of, unsolved_in
from galegrid.inputs.errors import InputError
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.twin.metrics import metrics_of


def exercise(
    study: Study,
    *,
    percentile: float | None = None,
    trial: int | None = None,
    **execution: Unpack[Execution],
) -> Result:
    """The pack of the trial at a percentile of severity, or of the trial with a given number."""
    if percentile is not None and trial is not None:
        raise InputError("Choose the exercise by --percentile or by --trial, not both.")
    if trial is not None and not 0 <= trial < MOST_TRIALS:
        raise InputError(f"--trial must be from 0 to {MOST_TRIALS - 1:,}, not {trial}.")
    if percentile is not None:
        study = study.with_settings({"planning.percentile": percentile})
    setup = setup_to_the_end(study)
    task, facts = Metrics(setup.twin, setup.has_customers), facts_of(setup)
    with experiment("exercise", setup.study, {"trial": trial}, **execution) as (draft, runner):
        if trial is None:
            journal = runner.run_to_precision("trials", task, study.run, ens_mwh_of)
            trials, unsolved = journal.table("trials"), unsolved_in(journal)
            trial = at_percentile(trials, study.planning.percentile)
        else:
            rows = task(trial)
            trials = pd.DataFrame([{"trial": trial, **rows["trials"]}])
            unsolved = int(np.sum(rows["solver"]["unsolved"]))
        chosen = trials[trials["trial"] == trial]
        draft.summary |= {
            "trials": len(trials),
            "target": target_of(study, setup),
            "metrics": means_of(trials),
            "audit": audit_summary(audit(setup, chosen), unsolved),
            "study": facts,
        }
        draft.table("trials", trials)
        save_exercise(draft, setup, trial, trials)
    return draft.result


def setup_to_the_end(study: Study) -> Setup:
    """A trial that was cut short would have no time of restoration."""
    return Setup(study.with_settings({"run.hours": None}))


def target_of(study: Study, setup: Setup) -> dict[str, Any]:
    wanted = {"restored_share", "within_hours", "from_hour", "confidence"}
    return {
        **study.planning.model_dump(include=wanted),
        "by_customers": setup.has_customers,
        "ignored_run_hours": study.run.hours,
    }


def at_percentile(trials: pd.DataFrame, percentile: float) -> int:
    """The trial of nearest rank, by customer-hours or else by energy not supplied."""
    order = trials.sort_values([_severity(trials), "faults"], kind="stable")["trial"]
    return int(order.iloc[max(int(np.ceil(percentile * len(order) / 100)) - 1, 0)])


def save_exercise(draft: Draft, setup: Setup, trial: int, trials: pd.DataFrame) -> None:
    timeline, customers = setup.twin.trial(trial), setup.has_customers
    severity = trials.set_index("trial")[_severity(trials)]
    draft.summary["exercise"] = {
        "trial": trial,
        "milder_trials": int((severity < severity[trial]).sum()),
        "crews": setup.study.crews.count,
        **restoration_metrics(timeline.losses, setup.study.planning, customers),
        **metrics_of(timeline, customers),
        "depots": list({t.depot.name: t.depot for t in setup.operator.roster.teams}.values()),
    }
    jobs = pack.jobs(setup.grid, timeline)
    draft.table("events", events_of(setup, timeline, jobs))
    draft.table("jobs", jobs)
    draft.table("situation", pack.situation(timeline, jobs))
    if len(pack.region_names(setup.grid)) > 1:
        draft.table("region_situation", pack.region_situation(setup.grid, timeline))
    draft.append("dark_places", pack.dark_places(setup.grid, setup.operator.supply, timeline))
    backdrop = shapely.to_geojson(pack.backdrop(setup.grid))
    draft.path("backdrop.geojson").write_text(backdrop, encoding="utf-8")


def _severity(trials: pd.DataFrame) -> str:
    return "customer_hours" if "customer_hours" in trials else "ens_mwh"
