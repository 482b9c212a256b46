"""`exercise`: one trial, written out in full for people to rehearse.

Random draws are keyed, so the same trial under a changed plan meets the same storm and the same
first faults. Only what the crews do, and what follows from it, is different.
"""

import math
from typing import Unpack

import numpy as np
import pandas as pd

from galegrid.agents.roster import Roster
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs.statistics import count_unsolved, ens_mwh_of
from galegrid.experiments.planning import exercise_tables as pack
from galegrid.experiments.planning.exercise_events import events_of
from galegrid.experiments.planning.exercise_map import save_outage_map
from galegrid.experiments.planning.restoration_metrics import nearest_rank, restoration_metrics
from galegrid.experiments.planning.summary import setup_to_the_end, summary_of, target_of
from galegrid.experiments.section import MOST_TRIALS
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.experiments.tasks import MetricsTask
from galegrid.inputs.errors import InputError
from galegrid.results.draft import Draft
from galegrid.results.result import Result
from galegrid.twin.metrics import trial_metrics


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
    task = MetricsTask(setup.twin, setup.has_customers)
    with experiment("exercise", setup.study, {"trial": trial}, **execution) as (draft, runner):
        if trial is None:
            journal = runner.run_to_precision("trials", task, study.run, ens_mwh_of)
            trials, unsolved = journal.table("trials"), count_unsolved(journal)
            trial = at_percentile(trials, study.planning.percentile)
        else:
            rows = task(trial)
            trials = pd.DataFrame([{"trial": trial, **rows["trials"]}])
            unsolved = int(np.sum(rows["solver"]["unsolved"]))
        chosen = trials[trials["trial"] == trial]
        draft.summary |= summary_of(study, setup, trials, unsolved, audited=chosen)
        draft.table("trials", trials)
        save_exercise(draft, setup, trial, trials)
    return draft.result


def at_percentile(trials: pd.DataFrame, percentile: float) -> int:
    """By customer-hours, or else by energy not supplied."""
    order = trials.sort_values([_severity(trials), "faults"], kind="stable")["trial"]
    return int(order.iloc[nearest_rank(len(order), percentile / 100)])


def save_exercise(draft: Draft, setup: Setup, trial: int, trials: pd.DataFrame) -> None:
    timeline, customers = setup.twin.trial(trial), setup.has_customers
    severity = trials.set_index("trial")[_severity(trials)]
    draft.summary["target"] = target_of(setup)
    draft.summary["exercise"] = {
        "trial": trial,
        "milder_trials": int((severity < severity[trial]).sum()),
        **_workforce(setup.operator.roster),
        **restoration_metrics(timeline.losses, setup.study.planning, customers),
        **trial_metrics(timeline, customers),
    }
    jobs = pack.jobs(setup.grid, timeline.restoration)
    situations = {"situation": pack.situation(timeline, jobs)}
    if len(regions := pack.region_names(setup.grid)) > 1:
        situations["region_situation"] = pack.region_situation(regions, timeline.losses)
    for name, table in situations.items():
        draft.table(name, table if customers else table.drop(columns="customers_out"))
    draft.table("events", events_of(setup, trial, timeline, jobs))
    draft.table("jobs", jobs)
    save_outage_map(draft, setup.grid, setup.operator.supply, timeline)


def _workforce(roster: Roster) -> dict[str, object]:
    own = sum(team.count for team in roster.teams if not team.is_aid)
    depots = dict.fromkeys(team.depot for team in roster.teams)
    return {
        "crews": math.inf if roster.unlimited else own,
        "aid_crews": sum(team.count for team in roster.teams) - own,
        "depots": [{"name": depot.name, "lon": depot.lon, "lat": depot.lat} for depot in depots],
    }


def _severity(trials: pd.DataFrame) -> str:
    return "customer_hours" if "customer_hours" in trials else "ens_mwh"
