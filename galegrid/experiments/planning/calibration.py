"""`compare` and `calibrate`: a study against a recorded outage curve.

Calibration moves the median of the conductors' lognormal curve until the trials' mean outage is as
large as the record's. Every candidate meets the same random draws, so the size falls steadily as
the median rises. Jasiūnas et al. (2023) take the curve that lies closest instead. Matching the size
gives the median an error that can be stated, and leaves the fit free to choose β.

A record is one storm's luck, and the same storm again would give another median. So the median's
error is the trials' spread in size, over the rate at which size falls with the median.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Unpack

import numpy as np
import pandas as pd
import tomli_w
from scipy.optimize import brentq

from galegrid.experiments.audit import audit, audit_summary
from galegrid.experiments.checking import facts_of
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.planning.matching import Match
from galegrid.experiments.planning.pack import region_names
from galegrid.experiments.planning.reference import Reference, read_reference
from galegrid.experiments.planning.tasks import AgainstRecord
from galegrid.experiments.setup import Setup
from galegrid.experiments.study import Study
from galegrid.experiments.summaries import columns_of, ens_mwh_of, means_of, unsolved_in
from galegrid.experiments.trials.runner import Runner
from galegrid.inputs.errors import InputError
from galegrid.results.draft import Draft
from galegrid.results.estimates import Estimate, from_error
from galegrid.results.result import Result

_STEP = 1.1
_MOST_STEPS = 12
_NUDGE = 1.04


def compare(study: Study, **execution: Unpack[Execution]) -> Result:
    """How well the study, as it stands, fits `planning.reference`."""
    setup = Setup(study)
    reference, _ = _reference_of(setup), setup.twin
    with experiment("compare", setup.study, {}, **execution) as (draft, runner):
        candidates = _Candidates(setup, reference, runner)
        _save(draft, setup, candidates.stated, candidates.unsolved)
    return draft.result


def calibrate(study: Study, **execution: Unpack[Execution]) -> Result:
    """The median that matches `planning.reference`, at whichever of `planning.betas` fits best."""
    setup = Setup(study)
    curve = setup.study.fragility.line
    if curve.median_ms is None or curve.beta is None or study.own.line_curve:
        raise InputError(
            'calibrate moves a lognormal curve. Set fragility.line.form = "lognormal".'
        )
    reference, _ = _reference_of(setup), setup.twin
    with experiment("calibrate", setup.study, {}, **execution) as (draft, runner):
        candidates = _Candidates(setup, reference, runner)
        medians_ms = {
            beta: _matching_median_ms(partial(candidates.match, beta), curve.median_ms)
            for beta in study.planning.betas or [curve.beta]
        }
        beta, median_ms = max(
            medians_ms.items(),
            key=lambda pair: candidates.match(*pair).measures()["joint_fit"].mean,
        )
        median = _with_error(partial(candidates.match, beta), median_ms)
        best = candidates.setup(beta, median_ms)
        _save(
            draft, best, candidates.match(beta, median_ms), candidates.unsolved, candidates.stated
        )
        draft.summary |= {
            "median_ms": median,
            "beta": beta,
            "betas": sorted(medians_ms),
            "stated": {"median_ms": curve.median_ms, "beta": curve.beta},
            "stated_fit": candidates.stated.measures(),
        }
        draft.table("candidates", candidates.table())
        fragment = {"fragility": {"line": best.study.fragility.line.model_dump(exclude_none=True)}}
        draft.path("fragility.toml").write_text(tomli_w.dumps(fragment), encoding="utf-8")
    return draft.result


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

    def __init__(self, setup: Setup, reference: Reference, runner: Runner) -> None:
        self._setup, self._reference, self._runner = setup, reference, runner
        journal = runner.run_to_precision("stated", self._task(setup), setup.study.run, ens_mwh_of)
        self.stated, self.unsolved = Match.of(reference, journal), unsolved_in(journal)
        curve = setup.study.fragility.line
        self._matches = {(curve.beta, curve.median_ms): self.stated}

    def setup(self, beta: float, median_ms: float) -> Setup:
        curve = self._setup.study.fragility.line.model_dump(exclude_none=True)
        changed = {**curve, "median_ms": median_ms, "beta": beta}
        return self._setup.variant({"fragility.line": changed})

    def match(self, beta: float, median_ms: float) -> Match:
        median_ms = round(float(median_ms), 2)
        if (beta, median_ms) not in self._matches:
            task, label = self._task(self.setup(beta, median_ms)), f"Median {median_ms} m/s"
            journal = self._runner.run(f"{beta}-{median_ms}", task, len(self.stated.trials), label)
            self._matches[beta, median_ms] = Match.of(self._reference, journal)
            self.unsolved += unsolved_in(journal)
        return self._matches[beta, median_ms]

    def table(self) -> pd.DataFrame:
        rows = [
            {"beta": beta, "median_ms": median_ms, **columns_of(match.measures())}
            for (beta, median_ms), match in self._matches.items()
        ]
        return pd.DataFrame(rows).sort_values(["beta", "median_ms"])

    def _task(self, setup: Setup) -> AgainstRecord:
        return AgainstRecord(setup.twin, setup.has_customers, self._reference)


def _reference_of(setup: Setup) -> Reference:
    path = setup.study.planning.reference
    if path is None:
        raise InputError("There is no recorded curve to fit. Set planning.reference to its table.")
    reference = read_reference(path, region_names(setup.grid), setup.storm.start)
    if reference.quantity == "customers_out" and not setup.has_customers:
        raise InputError(
            f"{path.name} counts customers, but the grid's loads have none. Give them a customers "
            "column, or give the record as lost_mw."
        )
    return reference


def _with_error(match_at: Callable[[float], Match], median_ms: float) -> Estimate:
    sizes = match_at(median_ms).sizes
    larger, smaller = (match_at(ms).sizes.mean() for ms in (median_ms / _NUDGE, median_ms * _NUDGE))
    if len(sizes) < 2 or larger <= smaller:
        return from_error(median_ms, math.nan, 1)
    size_per_ms = (larger - smaller) / (median_ms * (_NUDGE - 1 / _NUDGE))
    spread = sizes.std(ddof=1) * math.sqrt(1 + 1 / len(sizes))
    return from_error(median_ms, float(spread / size_per_ms), len(sizes), least=0)


def _save(
    draft: Draft, setup: Setup, match: Match, unsolved: int, stated: Match | None = None
) -> None:
    reference, trials = match.reference, match.trials.drop(columns="recorded_area")
    draft.summary |= {
        "trials": len(trials),
        "quantity": reference.quantity,
        "fit": match.measures(),
        "metrics": means_of(trials),
        "audit": audit_summary(audit(setup, trials), unsolved),
        "study": facts_of(setup),
    }
    areas = {"recorded": reference.areas, "modelled": match.areas}
    if stated is not None:
        areas["uncalibrated"] = stated.areas
    step_hours, regions = np.diff(reference.hours), reference.regions or ("",)
    curves = {
        "hour": np.repeat(reference.hours[:-1], len(regions)),
        "step_hours": np.repeat(step_hours, len(regions)),
        "region": regions * len(step_hours),
        **{name: (values / step_hours[:, None]).ravel() for name, values in areas.items()},
    }
    draft.table("trials", trials)
    draft.table("curves", pd.DataFrame(curves))
