"""The mean of a study's trials beside a recorded curve, and the fit between them.

Both measures of fit are from Jasiūnas et al. (2023), section 4.1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.experiments.planning.reference import Reference
from galegrid.experiments.trials.journal import Journal
from galegrid.results.estimates import Estimate, from_error, jackknife_se, mean_of
from galegrid.twin.curve_fit import national_fit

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

    reference: Reference
    trials: pd.DataFrame
    group_areas: FloatArray
    """Groups × steps × regions."""
    group_trials: IntArray

    @classmethod
    def of(cls, reference: Reference, journal: Journal) -> "Match":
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
