"""Fitting a pool of crews to a recorded storm, by a grid search over simulations.

The curve of customers out cannot alone tell a few quick crews from many slow ones. But if there
were N crews, an outage that began while fewer than N were open found a crew free, so its duration
is the time of a job. Each count of crews thus has its own job times, read from the record, and only
the count and the dispatch policy are left to search.

Customers alone would not settle those two. A few crews that take the largest outages first can
match that curve while the small outages wait for weeks. So the count of open outages is scored too.
"""

import math
from typing import Any, NamedTuple, get_args

import numpy as np

from galegrid.agents.repair_fitted_section import YEAR_HOURS
from galegrid.agents.section import MOST_CREWS
from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.records.replay.crew_queue import CrewPool, Policy, RecordedFaults
from galegrid.twin.outage_curve_score import national_fit

_TOLERANCE = 0.02
"""Scores this close count as equal, since chance moves one storm's score by more."""
_COUNT_RATIO = 1.25
"""The ratio between one count of crews in the search and the next."""
_FEWEST_JOBS = 10
_SHORTEST_HOURS = 1 / 60
_SIMULATED_FAULTS = 8000
"""A small storm is run up to eight times, towards this many faults, to steady its score."""
_GOLDEN = (math.sqrt(5) - 1) / 2


class CrewCandidate(NamedTuple):
    """A pool of crews that was tried, and how well it reproduced the storm.

    Attributes:
        crews: The pool.
        national_fit: The match of the curves of customers out, from 0 to 1.
        outages_fit: The same score for the count of open outages.
    """

    crews: CrewPool
    national_fit: float
    outages_fit: float

    @property
    def score(self) -> float:
        """The mean of the two scores, by which candidates are compared."""
        return (self.national_fit + self.outages_fit) / 2

    def row(self) -> dict[str, Any]:
        """Return the candidate's row of the table `candidates`."""
        scores = {"national_fit": self.national_fit, "outages_fit": self.outages_fit}
        return self.crews.model_dump() | scores


def search_crews(storm: RecordedFaults, ends: FloatArray, count: int | None) -> list[CrewCandidate]:
    """Score both policies over a range of counts, and return the candidates, fewest crews first.

    Args:
        storm: The recorded faults.
        ends: The hour at which each one really ended.
        count: The only count of crews to try, if it is known.
    """
    ended_before = np.searchsorted(np.sort(ends), storm.start_hours, side="right")
    open_before = np.arange(len(ends)) - ended_before
    hours = np.maximum(ends - storm.start_hours, _SHORTEST_HOURS)
    quantiles = _even_quantiles(storm.customers)

    def evaluate(count: int, policy: Policy) -> CrewCandidate:
        jobs = hours[open_before < max(count, np.sort(open_before)[_FEWEST_JOBS - 1] + 1)]
        job_hours = min(float(jobs.mean()), YEAR_HOURS)
        spread = min(float(jobs.std() / jobs.mean()), 10)
        crews = CrewPool(count=count, policy=policy, job_hours=job_hours, spread=spread)
        _, *both = storm.outage_curves([ends, *(storm.simulate(crews, row) for row in quantiles)])
        return CrewCandidate(crews, *(national_fit(c[1:].mean(axis=0), c[0]) for c in both))

    candidates: list[CrewCandidate] = []
    for policy in get_args(Policy):
        best = 0.0
        for crew_count in [count] if count else _counts_to_try(int(open_before.max()) + 1):
            candidates.append(candidate := evaluate(crew_count, policy))
            best = max(best, candidate.score)
            if candidate.score < 0.7 * best:  # The queue already outlasts the storm.
                break
    return sorted(candidates, key=lambda candidate: candidate.crews.count)


def choose_crews(candidates: list[CrewCandidate]) -> tuple[CrewPool, tuple[CrewPool, ...]]:
    """Choose the best of the smallest pools that explain the storm.

    Spare crews leave no trace in a record, so a larger pool has to fit clearly better.

    Returns:
        The chosen pool, and its rivals: the smallest and the largest that fit about as well as the
        best, unless they are the choice itself.
    """
    best = max(candidate.score for candidate in candidates)
    plausible = [candidate for candidate in candidates if candidate.score >= best - _TOLERANCE]
    smallest, largest = plausible[0].crews, plausible[-1].crews
    small = [c for c in plausible if c.crews.count <= _COUNT_RATIO**2.5 * smallest.count]
    chosen = max(small, key=lambda candidate: candidate.score).crews
    return chosen, tuple(pool for pool in dict.fromkeys([smallest, largest]) if pool != chosen)


def _counts_to_try(most: int) -> list[int]:
    """Return a falling geometric series, from the count at which no outage would have waited."""
    most = min(max(most, 1), MOST_CREWS)
    counts = most / _COUNT_RATIO ** np.arange(math.log(most, _COUNT_RATIO) + 1)
    return sorted(set(map(round, counts.tolist())), reverse=True)


def _even_quantiles(customers: FloatArray) -> FloatArray:
    """Return each trial's quantiles of job time, spread evenly over outages of similar size.

    A few large outages make most of the curve, so with independent draws their job times would
    decide the fit. The golden-ratio sequence, a quasi-random one, is therefore used in their place.
    """
    trials = min(math.ceil(_SIMULATED_FAULTS / len(customers)), 8)
    size_ranks = np.argsort(np.argsort(customers, kind="stable"))
    offsets = (np.arange(trials) + Draws(0, 0).uniform("calibration", 0)) / trials
    return np.asarray((offsets[:, None] + _GOLDEN * size_ranks) % 1)
