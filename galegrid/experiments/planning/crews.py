"""`crews`: how many crews it takes to meet a restoration target.

Every count meets the same storms, the same faults and the same repair times, so the differences
between counts are far surer than each count's own figures.
"""

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs.statistics import count_unsolved, estimate_columns, metric_means
from galegrid.experiments.planning.exercise import at_percentile, save_exercise
from galegrid.experiments.planning.exercise_tables import region_names
from galegrid.experiments.planning.restoration_metrics import nearest_rank
from galegrid.experiments.planning.summary import setup_to_the_end, summary_of
from galegrid.experiments.planning.tasks import CrewSweepTask, RestorationTask
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.journal import Journal
from galegrid.inputs.errors import InputError
from galegrid.results.estimates import Estimate, chance_of, quantile_of
from galegrid.results.result import Result
from galegrid.twin.trial import Operator

_USUAL_MULTIPLES = (0.25, 0.5, 1, 2, 4)


def crews(
    study: Study, counts: Sequence[int] | None = None, **execution: Unpack[Execution]
) -> Result:
    """Try each count in place of `crews.count`, and name the fewest that meet the target.

    The counts are by default `planning.counts`, or else a spread about the study's own.
    """
    settings = {"planning.counts": _counts(study, counts), "measures.extra_crews": 0}
    setup = setup_to_the_end(study.with_settings(settings))
    target = setup.study.planning
    variants = {count: setup.variant({"crews.count": count}) for count in target.counts}
    operators = {count: variant.operator for count, variant in variants.items()}
    depots = {team.depot.name: None for one in operators.values() for team in one.roster.teams}
    task = RestorationTask(
        setup.twin, setup.has_customers, target, tuple(depots), region_names(setup.grid)
    )

    with experiment("crews", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_to_precision(
            "trials", CrewSweepTask(task, operators), study.run, _ens_mwh_with_fewest
        )
        trials = journal.table("trials")
        table = _by_count(trials, target.confidence)
        fewest = _fewest(table, "meets_target", target.confidence)
        shown = fewest or target.counts[-1]
        own = trials[trials["crews"] == shown].drop(columns="crews").reset_index(drop=True)
        draft.summary |= summary_of(study, variants[shown], own, count_unsolved(journal))
        draft.summary["metrics"]["meets_target"] = _chance(own)
        draft.summary |= {
            "fewest_crews": fewest,
            "fewest_sure_crews": _fewest(table, "meets_target_low", target.confidence),
            "shown_crews": shown,
        }
        draft.table("crews", table)
        draft.table("trials", trials)
        draft.table("depots", _staffing(operators).merge(_by_place(journal, "depot", task.depots)))
        if len(task.regions) > 1:
            draft.table("regions", _by_place(journal, "region", task.regions))
        save_exercise(draft, variants[shown], at_percentile(own, target.percentile), own)
    return draft.result


def _counts(study: Study, counts: Sequence[int] | None) -> list[int]:
    if counts is None and not study.planning.counts:
        if study.crews.count == np.inf:
            raise InputError("The study has unlimited crews. Give some --counts, such as 5,10,20.")
        return sorted({max(round(study.crews.count * times), 1) for times in _USUAL_MULTIPLES})
    chosen = sorted(set(study.planning.counts if counts is None else counts))
    if not chosen:
        raise InputError("There are no counts of crews to try. Give some, such as 5,10,20.")
    return chosen


def _ens_mwh_with_fewest(journal: Journal) -> FloatArray:
    return np.asarray(journal.table("trials").drop_duplicates("trial")["ens_mwh"])


def _chance(trials: pd.DataFrame) -> Estimate:
    return chance_of(int(trials["meets_target"].sum()), len(trials))


def _by_count(trials: pd.DataFrame, confidence: float) -> pd.DataFrame:
    rows = []
    for count, own in trials.groupby("crews"):
        chance = _chance(own)
        hours = np.sort(own["restore_target_hours"])
        quantile = quantile_of(hours, confidence)
        means = metric_means(own.drop(columns="crews")) | {"meets_target": chance}
        bounds = {
            "meets_target_low": chance.low,
            "meets_target_high": chance.high,
            # One trial's own time, so it is within the limit exactly when the count is enough.
            "confident_hours": hours[nearest_rank(len(hours), confidence)],
            "confident_hours_low": quantile.low,
            "confident_hours_high": quantile.high,
        }
        rows.append({"crews": count, **estimate_columns(means), **bounds})
    return pd.DataFrame(rows)


def _fewest(table: pd.DataFrame, chance: str, confidence: float) -> int | None:
    enough = table["crews"][table[chance] >= confidence]
    return int(enough.min()) if len(enough) else None


def _by_place(journal: Journal, place: str, names: Sequence[str]) -> pd.DataFrame:
    """The means for each count and each depot, or each count and each region."""
    groups = journal.table(f"{place}s").set_index(["crews", place]).groupby(level=[0, 1])
    table = pd.DataFrame(
        [estimate_columns(metric_means(own)) for _, own in groups], groups.size().index
    )
    return table.rename(index=dict(enumerate(names)), level=place).reset_index()


def _staffing(operators: Mapping[int, Operator]) -> pd.DataFrame:
    rows = [
        (count, team.depot.name, *((0, team.count) if team.is_aid else (team.count, 0)))
        for count, operator in operators.items()
        for team in operator.roster.teams
    ]
    teams = pd.DataFrame(rows, columns=["crews", "depot", "based", "aid"])
    return teams.groupby(["crews", "depot"], as_index=False, sort=False).sum()
