"""Running a replay's trials, and comparing them with the record and with more or fewer crews."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.draws import Draws, subkeys
from galegrid.records.replay.crew_queue import CrewPool, RecordedFaults
from galegrid.results.estimates import jackknife_se, mean_of, ratio_of
from galegrid.results.summaries.records import ReplayScores
from galegrid.twin.outage_curve_score import national_fit


class PairedTrials:
    """A storm's trials with common random numbers, so that two pools' differences are paired."""

    def __init__(self, storm: RecordedFaults, seed: int, trials: int) -> None:
        self.storm = storm
        numbers = np.arange(len(storm.customers))
        keys = subkeys(np.zeros(len(numbers), np.uint64), numbers)
        self._quantiles = [Draws(seed, trial).uniforms("repair", keys) for trial in range(trials)]
        self._cache: dict[CrewPool, FloatArray] = {}

    def end_hours(self, crews: CrewPool) -> FloatArray:
        """Return when these crews repair each fault, with a row for each trial."""
        if crews not in self._cache:
            self._cache[crews] = np.array([self.storm.simulate(crews, q) for q in self._quantiles])
        return self._cache[crews]


def score_replay(
    storm: RecordedFaults, recorded_ends: FloatArray, trial_ends: FloatArray
) -> tuple[pd.DataFrame, ReplayScores]:
    """Return the table of recorded and replayed curves, and the scores of their match."""
    hours, customers, outages = storm.outage_curves([recorded_ends, *trial_ends])
    recorded, replayed = customers[0], customers[1:]
    low, high = np.quantile(replayed, [0.05, 0.95], axis=0)
    mean_customers, mean_outages = replayed.mean(axis=0), outages[1:].mean(axis=0)
    curves = pd.DataFrame({"hour": hours, "recorded_customers": recorded})
    curves = curves.assign(customers=mean_customers, customers_low=low, customers_high=high)
    curves = curves.assign(recorded_outages=outages[0], outages=mean_outages)
    total = replayed.sum(axis=0)
    left_out = [national_fit((total - row) / (len(replayed) - 1), recorded) for row in replayed]
    return curves, ReplayScores(
        national_fit=national_fit(mean_customers, recorded),
        national_fit_se=float(jackknife_se(np.array(left_out))),
        outages_fit=national_fit(mean_outages, outages[0]),
        metrics={name: mean_of(values, 0) for name, values in _metrics(storm, trial_ends).items()},
        recorded={name: values[0] for name, values in _metrics(storm, recorded_ends[None]).items()},
    )


def what_if(trials: PairedTrials, pools: Sequence[CrewPool], percent: float) -> dict[str, float]:
    """Return the row of the table `what_if` for this percentage more crews.

    It gives the metrics and the change in customer-hours for the first pool, which is the fitted
    one, and the least and the most change over all the pools.
    """
    changes = []
    for crews in pools if percent else pools[:1]:
        before = _metrics(trials.storm, trials.end_hours(crews))["customer_hours"]
        after = _metrics(trials.storm, trials.end_hours(crews.with_more(percent)))["customer_hours"]
        changes.append(ratio_of(after - before, before).scaled(100))
    crews = pools[0].with_more(percent)
    row = {"more_crews_percent": percent, "crews": crews.count}
    for name, values in _metrics(trials.storm, trials.end_hours(crews)).items():
        row |= {name: (estimate := mean_of(values)).mean, f"{name}_se": estimate.se}
    means = [change.mean for change in changes]
    row |= {"change_percent": means[0], "change_percent_se": changes[0].se}
    return row | {"change_percent_least": min(means), "change_percent_most": max(means)}


def _metrics(storm: RecordedFaults, ends: FloatArray) -> dict[str, FloatArray]:
    """Return each metric, with a value for each row of end hours."""
    hours, customers = ends - storm.start_hours, storm.customers
    return {"customer_hours": hours @ customers, "customers_over_a_day": (hours > 24) @ customers}
