"""Trials of a replay: how they compare with the record, and with those of more crews."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.draws import Draws, subkeys
from galegrid.records.replay.crew_queue import Crews, RecordedFaults
from galegrid.results.estimates import jackknife_se, mean_of, ratio_of
from galegrid.twin.outage_curve_score import national_fit


class Runs:
    """Every workforce meets the same luck, trial by trial, so their differences are paired."""

    def __init__(self, storm: RecordedFaults, seed: int, trials: int) -> None:
        self.storm = storm
        numbers = np.arange(len(storm.customers))
        keys = subkeys(np.zeros(len(numbers), np.uint64), numbers)
        self._chances = [Draws(seed, trial).uniforms("repair", keys) for trial in range(trials)]
        self._done: dict[Crews, FloatArray] = {}

    def of(self, crews: Crews) -> FloatArray:
        """When each fault is mended: a row for each trial."""
        if crews not in self._done:
            self._done[crews] = np.array([self.storm.mended_hours(crews, c) for c in self._chances])
        return self._done[crews]


def _measures(storm: RecordedFaults, ends: FloatArray) -> dict[str, FloatArray]:
    """A value for each row of ends."""
    hours = ends - storm.start_hours
    return {
        "customer_hours": hours @ storm.customers,
        "customers_over_a_day": (hours > 24) @ storm.customers,
    }


def score_replay(
    storm: RecordedFaults, ends: FloatArray, outcomes: FloatArray
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The recorded and the replayed curves, and the scores for the summary."""
    hours, customers = storm.curves([ends, *outcomes], storm.customers)
    _, faults = storm.curves([ends, *outcomes], None)
    low, high = np.quantile(customers[1:], [0.05, 0.95], axis=0)
    curves = {
        "hour": hours,
        "recorded_customers": customers[0],
        "customers": customers[1:].mean(axis=0),
        "customers_low": low,
        "customers_high": high,
        "recorded_outages": faults[0],
        "outages": faults[1:].mean(axis=0),
    }
    total, trials = customers[1:].sum(axis=0), len(outcomes)
    without_one = [
        national_fit((total - row) / (trials - 1), customers[0]) for row in customers[1:]
    ]
    recorded = {name: values[0] for name, values in _measures(storm, ends[None]).items()}
    return pd.DataFrame(curves), {
        "national_fit": national_fit(curves["customers"], customers[0]),
        "national_fit_se": jackknife_se(np.array(without_one)),
        "outages_fit": national_fit(curves["outages"], faults[0]),
        "metrics": {name: mean_of(row, 0) for name, row in _measures(storm, outcomes).items()},
        "recorded": recorded,
    }


def what_if(runs: Runs, workforces: Sequence[Crews], percent: float) -> dict[str, float]:
    """The change in customer-hours for the first workforce, and its range over them all."""
    changes = []
    for crews in workforces if percent else workforces[:1]:
        before, after = (
            _measures(runs.storm, runs.of(option))["customer_hours"]
            for option in (crews, crews.with_more(percent))
        )
        changes.append(ratio_of(after - before, before).scaled(100))
    crews = workforces[0].with_more(percent)
    row = {"more_crews_percent": percent, "crews": crews.count}
    for name, values in _measures(runs.storm, runs.of(crews)).items():
        row |= {name: (estimate := mean_of(values)).mean, f"{name}_se": estimate.se}
    return row | {
        "change_percent": changes[0].mean,
        "change_percent_se": changes[0].se,
        "change_percent_least": min(change.mean for change in changes),
        "change_percent_most": max(change.mean for change in changes),
    }
