"""`compare`: a study, as it stands, against a recorded outage curve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs.statistics import count_unsolved, ens_mwh_of
from galegrid.experiments.planning.exercise_tables import region_names
from galegrid.experiments.planning.recorded_curve import RecordedCurve, read_reference
from galegrid.experiments.planning.summary import setup_to_the_end, summary_of
from galegrid.experiments.planning.tasks import ComparisonTask
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.journal import Journal
from galegrid.inputs.errors import InputError
from galegrid.results.draft import Draft
from galegrid.results.estimates import Estimate, from_error, jackknife_se, mean_of
from galegrid.results.result import Result
from galegrid.twin.outage_curve_score import national_fit

_GROUPS = 20


def regional_fit(modelled: FloatArray, reference: FloatArray) -> float:
    """The sum, over regions, of the smaller of the two shares of the whole outage (eq. 2).

    It is 1 when the outage is spread alike, whatever its size, and 0 if either has none.
    """
    if not (modelled.sum() > 0 and reference.sum() > 0):
        return 0.0
    return float(np.minimum(modelled / modelled.sum(), reference / reference.sum()).sum())


@dataclass(frozen=True)
class Match:
    """Trials are summed in a few groups. Leaving out each in turn gives a fit's error."""

    reference: RecordedCurve
    trials: pd.DataFrame
    group_areas: FloatArray
    """Groups × steps × regions."""
    group_trials: IntArray

    @classmethod
    def of(cls, reference: RecordedCurve, journal: Journal) -> "Match":
        trials = journal.table("trials")
        # Trials take an ensemble's members in turn, so consecutive ones make groups that are alike.
        group = np.arange(len(trials)) * min(_GROUPS, len(trials)) // len(trials)
        group_trials = np.bincount(group)
        sums = np.zeros((len(group_trials), reference.areas.size))
        for rows in journal.chunks("areas"):
            np.add.at(sums, (group[rows["trial"]], rows["cell"]), rows["area"])
        return cls(reference, trials, sums.reshape(-1, *reference.areas.shape), group_trials)

    @property
    def areas(self) -> FloatArray:
        return np.asarray(self.group_areas.sum(axis=0) / len(self.trials))

    @property
    def sizes(self) -> FloatArray:
        """Each trial's outage, as a multiple of the record's."""
        return np.asarray(self.trials["size_ratio"])

    def measures(self) -> dict[str, Estimate]:
        """`joint_fit` is the national fit's formula, taken over every step of every region."""
        record = self.reference.areas
        found = {
            "size_ratio": mean_of(self.sizes, least=0),
            "national_fit": self._jackknife(lambda ours: national_fit(ours.sum(1), record.sum(1))),
            "joint_fit": self._jackknife(lambda ours: national_fit(ours, record)),
        }
        if len(self.reference.regions) > 1:
            found["regional_fit"] = self._jackknife(
                lambda ours: regional_fit(ours.sum(0), record.sum(0))
            )
        return found

    def _jackknife(self, measure: Callable[[FloatArray], float]) -> Estimate:
        groups, total = len(self.group_trials), self.group_areas.sum(axis=0)
        if groups == 1:
            return from_error(measure(self.areas), np.nan, 1)
        others = zip(total - self.group_areas, len(self.trials) - self.group_trials, strict=True)
        se = jackknife_se(np.array([measure(areas / trials) for areas, trials in others]))
        fit = from_error(measure(self.areas), float(se), groups, least=0)
        return replace(fit, high=min(fit.high, 1.0))


def compare(study: Study, **execution: Unpack[Execution]) -> Result:
    """How well the study fits `planning.reference`."""
    setup = setup_to_the_end(study)
    task = against_record(setup)
    with experiment("compare", setup.study, {}, **execution) as (draft, runner):
        journal = runner.run_to_precision("trials", task, study.run, ens_mwh_of)
        match = Match.of(task.reference, journal)
        draft.summary |= summary_of(study, setup, match.trials, count_unsolved(journal))
        save_match(draft, match)
    return draft.result


def against_record(setup: Setup) -> ComparisonTask:
    path = setup.study.planning.reference
    if path is None:
        raise InputError("There is no recorded curve to fit. Set planning.reference to its table.")
    reference = read_reference(path, region_names(setup.grid), setup.storm.start)
    if reference.quantity == "customers_out" and not setup.has_customers:
        raise InputError(
            f"{path.name} counts customers, but the grid's loads have none. Give them a customers "
            "column, or give the record as lost_mw."
        )
    return ComparisonTask(setup.twin, setup.has_customers, reference)


def save_match(draft: Draft, match: Match, **others: Match) -> None:
    """Each of the `others` is one more column of the curves."""
    reference = match.reference
    areas = {"recorded": reference.areas, "modelled": match.areas}
    areas |= {name: other.areas for name, other in others.items()}
    step_hours, regions = np.diff(reference.hours), reference.regions or ("",)
    curves = {
        "hour": np.repeat(reference.hours[:-1], len(regions)),
        "step_hours": np.repeat(step_hours, len(regions)),
        "region": regions * len(step_hours),
        **{name: (values / step_hours[:, None]).ravel() for name, values in areas.items()},
    }
    draft.summary |= {"quantity": reference.quantity, "fit": match.measures()}
    draft.table("trials", match.trials)
    draft.table("curves", pd.DataFrame(curves))
