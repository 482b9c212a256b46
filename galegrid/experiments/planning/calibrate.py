"""`calibrate`: the conductors' fragility that matches a recorded outage curve.

Calibration moves the median of the conductors' lognormal curve until the trials' mean outage is as
large as the record's. Every candidate meets the same random draws, so the size falls steadily as
the median rises. Jasiūnas et al. (2023) take the curve that lies closest instead. Matching the size
gives the median an error that can be stated, and leaves the fit free to choose β.

A record is one storm's luck, and the same storm again would give another median. So the median's
error is the trials' spread in size, over the rate at which size falls with the median.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
import tomli_w
from scipy.optimize import brentq

from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs.statistics import count_unsolved, ens_mwh_of, estimate_columns
from galegrid.experiments.planning.compare import Match, against_record, save_match
from galegrid.experiments.planning.summary import setup_to_the_end, summary_of
from galegrid.experiments.planning.tasks import ComparisonTask
from galegrid.experiments.setup import Setup
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.runner import Runner
from galegrid.inputs.errors import InputError
from galegrid.results.estimates import Estimate, from_error
from galegrid.results.result import Result

_STEP = 1.1
_MOST_STEPS = 12
_NUDGE = 1.04


class _Matched(NamedTuple):
    beta: float
    median_ms: float
    joint_fit: Estimate


def calibrate(study: Study, **execution: Unpack[Execution]) -> Result:
    """The median that matches `planning.reference`, at whichever of `planning.betas` fits best."""
    setup = setup_to_the_end(study)
    curve = setup.study.fragility.line
    if curve.median_ms is None or curve.beta is None or study.own.line_curve:
        raise InputError(
            'calibrate moves a lognormal curve. Set fragility.line.form = "lognormal".'
        )
    task = against_record(setup)
    with experiment("calibrate", setup.study, {}, **execution) as (draft, runner):
        candidates = _Candidates(setup, task, runner)
        betas = sorted(set(study.planning.betas)) or [curve.beta]
        matched = [candidates.matched(beta, curve.median_ms) for beta in betas]
        beta, median_ms, _ = _chosen(matched, curve.beta)
        median = _with_error(partial(candidates.match, beta), median_ms)
        best, match = candidates.setup(beta, median_ms), candidates.match(beta, median_ms)
        draft.summary |= summary_of(study, best, match.trials, candidates.unsolved)
        draft.summary |= {
            "median_ms": median,
            "beta": beta,
            "betas": [one._asdict() for one in matched],
            "stated": {"median_ms": curve.median_ms, "beta": curve.beta},
            "stated_fit": candidates.stated.measures(),
        }
        save_match(draft, match, uncalibrated=candidates.stated)
        draft.table("candidates", candidates.table())
        fragment = {"fragility": {"line": best.study.fragility.line.model_dump(exclude_none=True)}}
        draft.path("fragility.toml").write_text(tomli_w.dumps(fragment), encoding="utf-8")
    return draft.result


def _chosen(matched: list[_Matched], stated_beta: float) -> _Matched:
    """Of those that fit as well as the best, within its error, the nearest to the study's own β."""
    best = max((one.joint_fit for one in matched), key=lambda fit: fit.mean)
    least = best.mean if math.isnan(best.low) else best.low
    close = [one for one in matched if one.joint_fit.mean >= least]
    return min(close, key=lambda one: abs(one.beta - stated_beta))


def _matching_median_ms(match_at: Callable[[float], Match], start_ms: float) -> float:
    def excess(median_ms: float) -> float:
        """The cube root is nearer to straight in the median than the size is."""
        return float(np.cbrt(match_at(median_ms).sizes.mean())) - 1

    rising = excess(start_ms) > 0
    steps_ms = start_ms * _STEP ** (np.arange(_MOST_STEPS + 1) * (1 if rising else -1))
    for bracket_ms in pairwise(steps_ms):
        if (excess(bracket_ms[1]) > 0) != rising:
            return round(float(brentq(excess, *sorted(bracket_ms), xtol=0.02)), 2)
    raise InputError(
        f"No median from {steps_ms.min():.1f} to {steps_ms.max():.1f} m/s gives an outage as "
        f"{'small' if rising else 'large'} as the record's. Check the record's units and "
        "hours, and the repair times."
    )


class _Candidates:
    """The study under one curve after another, each run once and with as many trials."""

    def __init__(self, setup: Setup, task: ComparisonTask, runner: Runner) -> None:
        self._setup, self._task, self._runner = setup, task, runner
        journal = runner.run_to_precision("stated", task, setup.study.run, ens_mwh_of)
        self.stated, self.unsolved = Match.of(task.reference, journal), count_unsolved(journal)
        curve = setup.study.fragility.line
        self._matches = {(curve.beta, curve.median_ms): self.stated}

    def setup(self, beta: float, median_ms: float) -> Setup:
        curve = self._setup.study.fragility.line.model_dump(exclude_none=True)
        changed = {**curve, "median_ms": median_ms, "beta": beta}
        return self._setup.variant({"fragility.line": changed})

    def match(self, beta: float, median_ms: float) -> Match:
        median_ms = round(float(median_ms), 2)
        if (beta, median_ms) not in self._matches:
            task = replace(self._task, twin=self.setup(beta, median_ms).twin)
            label = f"Median {median_ms} m/s"
            journal = self._runner.run(f"{beta}-{median_ms}", task, len(self.stated.trials), label)
            self._matches[beta, median_ms] = Match.of(task.reference, journal)
            self.unsolved += count_unsolved(journal)
        return self._matches[beta, median_ms]

    def matched(self, beta: float, start_ms: float) -> _Matched:
        median_ms = _matching_median_ms(partial(self.match, beta), start_ms)
        return _Matched(beta, median_ms, self.match(beta, median_ms).measures()["joint_fit"])

    def table(self) -> pd.DataFrame:
        rows = [
            {"beta": beta, "median_ms": median_ms, **estimate_columns(match.measures())}
            for (beta, median_ms), match in self._matches.items()
        ]
        return pd.DataFrame(rows).sort_values(["beta", "median_ms"])


def _with_error(match_at: Callable[[float], Match], median_ms: float) -> Estimate:
    sizes = match_at(median_ms).sizes
    larger, smaller = (match_at(ms).sizes.mean() for ms in (median_ms / _NUDGE, median_ms * _NUDGE))
    if len(sizes) < 2 or larger <= smaller:
        return from_error(median_ms, math.nan, 1)
    size_per_ms = (larger - smaller) / (median_ms * (_NUDGE - 1 / _NUDGE))
    spread = sizes.std(ddof=1) * math.sqrt(1 + 1 / len(sizes))
    return from_error(median_ms, float(spread / size_per_ms), len(sizes), least=0)
