"""Fitting crews to a recorded storm.

The curve of customers out cannot alone tell few quick crews from many slow ones. But if there were
N crews, an outage that began while fewer than N were open found a crew free, and its duration is a
job's time. Each count of crews thus has its own job times, read from the record, and only the count
and the policy are left to find by simulation.

Customers alone would not settle them: a few crews that take the largest outages first can match
that curve while the small ones wait for weeks. So the count of open outages is scored too.
"""

import math
from typing import Any, NamedTuple, get_args

import numpy as np

from galegrid.agents.repair_fitted_section import YEAR_HOURS
from galegrid.agents.section import MOST_CREWS
from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.records.replay.crew_queue import Crews, Policy, RecordedFaults
from galegrid.twin.outage_curve_score import national_fit

TOLERANCE = 0.02
"""Fits this close are alike: the luck of one storm moves the score by more."""

_RUNG = 1.25
_FEWEST_JOBS = 10
_SHORTEST_HOURS = 1 / 60
_SIMULATED_FAULTS = 8000
"""For each candidate. A small storm is run several times over, to steady its score."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class Candidate(NamedTuple):
    crews: Crews
    national_fit: float
    """Of the customers without supply."""
    outages_fit: float
    """The same score, of the count of open outages."""

    @property
    def fit(self) -> float:
        return (self.national_fit + self.outages_fit) / 2

    def row(self) -> dict[str, Any]:
        scores = {"national_fit": self.national_fit, "outages_fit": self.outages_fit}
        return self.crews.model_dump() | scores


def candidates(storm: RecordedFaults, end_hours: FloatArray, count: int | None) -> list[Candidate]:
    """Both policies, at the known count or else on a ladder of counts, fewest crews first."""
    open_before = np.arange(len(end_hours)) - np.searchsorted(
        np.sort(end_hours), storm.start_hours, side="right"
    )
    hours = np.maximum(end_hours - storm.start_hours, _SHORTEST_HOURS)
    chances = _even_chances(storm.customers)

    def tried(count: int, policy: Policy) -> Candidate:
        jobs = hours[open_before < max(count, np.sort(open_before)[_FEWEST_JOBS - 1] + 1)]
        job_hours = min(float(jobs.mean()), YEAR_HOURS)
        spread = min(float(jobs.std() / jobs.mean()), 10)
        crews = Crews(count=count, policy=policy, job_hours=job_hours, spread=spread)
        outcomes = [storm.mended_hours(crews, trial) for trial in chances]
        both = (storm.curves([end_hours, *outcomes], w)[1] for w in (storm.customers, None))
        return Candidate(crews, *(national_fit(rows[1:].mean(axis=0), rows[0]) for rows in both))

    found: list[Candidate] = []
    for policy in get_args(Policy):
        best = 0.0
        for rung in [count] if count else _ladder(int(open_before.max()) + 1):
            found.append(tried(rung, policy))
            best = max(best, found[-1].fit)
            if found[-1].fit < 0.7 * best:  # The queue already outlasts the storm.
                break
    return sorted(found, key=lambda candidate: candidate.crews.count)


def alike(found: list[Candidate]) -> list[Candidate]:
    """Those that the storm cannot tell from the best."""
    best = max(candidate.fit for candidate in found)
    return [candidate for candidate in found if candidate.fit >= best - TOLERANCE]


def chosen(found: list[Candidate]) -> Crews:
    """The best of the smallest workforces that explain the storm.

    Crews to spare leave no trace in a record, so a larger workforce has to fit clearly better.
    """
    rivals = alike(found)
    near = [rival for rival in rivals if rival.crews.count <= _RUNG**2.5 * rivals[0].crews.count]
    return max(near, key=lambda rival: rival.fit).crews


def _ladder(most: int) -> list[int]:
    """Downwards, from the count at which no outage would have waited."""
    most = min(max(most, 1), MOST_CREWS)
    rungs = most / _RUNG ** np.arange(math.log(most, _RUNG) + 1)
    return sorted(set(map(round, rungs.tolist())), reverse=True)


def _even_chances(customers: FloatArray) -> FloatArray:
    """Quantiles for each trial, spread evenly over outages of like size.

    A few large outages make most of the curve. With independent draws, their luck would choose the
    crews.
    """
    trials = min(math.ceil(_SIMULATED_FAULTS / len(customers)), 8)
    places = np.argsort(np.argsort(customers, kind="stable"))
    offsets = (np.arange(trials) + Draws(0, 0).uniform("calibration", 0)) / trials
    chances: FloatArray = (offsets[:, None] + _GOLDEN * places) % 1
    return chances
