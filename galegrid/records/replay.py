"""`galegrid records replay`: fit crews to one real storm, and predict another with them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.agents.section import MOST_CREWS
from galegrid.arrays import FloatArray
from galegrid.draws import Draws, subkeys
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.inputs.section import Section
from galegrid.records.calibration import Candidate, alike, candidates, chosen
from galegrid.records.log import File, Moment, Reading, read_log
from galegrid.records.queueing import Crews, Storm
from galegrid.records.stored import NO_PAUSES, load_model, model_file, save_fragment, save_model
from galegrid.records.timeline import as_times
from galegrid.results.draft import Draft, Out, drafting
from galegrid.results.estimates import mean_of, ratio_of
from galegrid.results.origin import Origin
from galegrid.results.result import Result
from galegrid.twin.curve_fit import national_fit

_FEWEST_TO_FIT = 30
_FAULTS = Limit(200_000, "outages")
_TRIALS = Limit(1000, "trials")


class FittedCrews(Section):
    """What `model.json` holds."""

    crews: Crews
    rivals: tuple[Crews, ...]
    """The smallest and the largest workforce that explain the storm about as well."""
    first_outage: str
    last_outage: str


def replay(
    log: File,
    *,
    since: Moment,
    until: Moment,
    fitted: File | None = None,
    crews: int | None = None,
    more_crews: Sequence[float] = (20,),
    trials: int = 20,
    seed: int = 1,
    out: Out = None,
    overwrite: bool = False,
    **reading: Any,
) -> Result:
    """Put the outages that began in a period through the crews, and score the customers out.

    The crews are fitted to this storm, unless `fitted` names an earlier replay's folder. `crews`
    is their number, if it is known. `more_crews` holds the percentages to ask "what if?" about.
    Other keywords are `Reading`'s. The tables are `curves`, `what_if`, `candidates` (of a fit) and
    `set_aside`.
    """
    _check(crews, more_crews, trials)
    model = load_model(Path(fitted), FittedCrews, "records replay") if fitted else None
    how = Reading(**{"planned": False, **reading}, since=since, until=until)
    cleaned = read_log(Path(log), how, needs=["customers"])
    _check_storm(cleaned.outages, Path(log), fitting=model is None)
    hours = cleaned.outages[["start_hour", "end_hour"]].to_numpy()
    first, last = map(str, as_times(hours[[0, -1], 0]))
    starts, ends = (hours - hours[0, 0]).T
    storm = Storm(starts, cleaned.outages["customers"].to_numpy())

    settings = {"log": Path(log), "fitted": model_file(Path(fitted)) if fitted else None}
    asked = {"crews": crews, "more_crews": more_crews, "trials": trials, "seed": seed}
    origin = Origin("records replay", {**settings, **asked, **how.settings()})
    with drafting(out, origin, overwrite) as draft:
        if model is None:
            model = _fit(draft, candidates(storm, ends, crews), first, last)
        elif crews:
            known = model.crews.model_copy(update={"count": crews})
            model = model.model_copy(update={"crews": known, "rivals": ()})
        runs = _Runs(storm, seed, trials)
        _compare(draft, storm, ends, runs.of(model.crews))
        draft.table("what_if", pd.DataFrame(_what_if(runs, model, p) for p in (0, *more_crews)))
        save_model(draft, model)
        _save_fragment(draft, model.crews)
        cleaned.save(draft)
        draft.summary.update(
            model=model.model_dump(),
            predicted=fitted is not None,
            in_sample=first <= model.last_outage and model.first_outage <= last,
            first_outage=first,
            outages=len(starts),
            trials=trials,
            seed=seed,
        )
    return draft.result


def _check(crews: int | None, more_crews: Sequence[float], trials: int) -> None:
    if crews is not None and not 1 <= crews <= MOST_CREWS:
        raise InputError(f"--crews is {crews}. Give a count from 1 to {MOST_CREWS:,}.")
    if not all(-100 < percent <= 10_000 for percent in more_crews):
        raise InputError("--more-crews takes a percentage above −100, such as 20 or -10.")
    if trials < 2:
        raise InputError(f"--trials is {trials}. Give at least 2.")
    _TRIALS.check(trials, "--trials", "give fewer")


def _check_storm(outages: pd.DataFrame, log: Path, fitting: bool) -> None:
    _FAULTS.check(len(outages), log.name, "narrow --from and --to to one storm")
    if fitting and len(outages) < _FEWEST_TO_FIT:
        raise InputError(
            f"{log.name} has {len(outages)} outages in this period, and fitting crews takes at "
            f"least {_FEWEST_TO_FIT}. Widen --from and --to, or give --fitted."
        )
    if not (outages["customers"] * (outages["end_hour"] - outages["start_hour"])).any():
        raise InputError(f"{log.name}: no customer is out in this period. Choose another.")


def _fit(draft: Draft, found: list[Candidate], first: str, last: str) -> FittedCrews:
    rows = [{**crews.model_dump(), "national_fit": fit} for crews, fit in found]
    draft.table("candidates", pd.DataFrame(rows))
    best, plausible = chosen(found), alike(found)
    rivals = dict.fromkeys(c.crews for c in (plausible[0], plausible[-1]) if c.crews != best)
    return FittedCrews(crews=best, rivals=tuple(rivals), first_outage=first, last_outage=last)


class _Runs:
    """Every workforce meets the same luck, trial by trial, so their differences are paired."""

    def __init__(self, storm: Storm, seed: int, trials: int) -> None:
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


def _measures(storm: Storm, ends: FloatArray) -> dict[str, FloatArray]:
    """A value for each row of ends."""
    hours = ends - storm.start_hours
    return {
        "customer_hours": hours @ storm.customers,
        "customers_over_a_day": (hours > 24) @ storm.customers,
    }


def _compare(draft: Draft, storm: Storm, ends: FloatArray, outcomes: FloatArray) -> None:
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
    draft.table("curves", pd.DataFrame(curves))
    total, trials = customers[1:].sum(axis=0), len(outcomes)
    without_one = [
        national_fit((total - row) / (trials - 1), customers[0]) for row in customers[1:]
    ]
    recorded = {name: values[0] for name, values in _measures(storm, ends[None]).items()}
    draft.summary.update(
        national_fit=national_fit(curves["customers"], customers[0]),
        national_fit_se=math.sqrt(trials - 1) * np.std(without_one),  # The jackknife.
        outages_fit=national_fit(curves["outages"], faults[0]),
        metrics={name: mean_of(values, 0) for name, values in _measures(storm, outcomes).items()},
        recorded=recorded,
    )


def _what_if(runs: _Runs, model: FittedCrews, percent: float) -> dict[str, float]:
    """The change in customer-hours, and its range over the workforces that fit alike."""
    changes = []
    for crews in (model.crews, *(model.rivals if percent else ())):
        before, after = (
            _measures(runs.storm, runs.of(option))["customer_hours"]
            for option in (crews, crews.with_more(percent))
        )
        changes.append(ratio_of(after - before, before).scaled(100))
    crews = model.crews.with_more(percent)
    row = {"more_crews_percent": percent, "crews": crews.count}
    for name, values in _measures(runs.storm, runs.of(crews)).items():
        row |= {name: (estimate := mean_of(values)).mean, f"{name}_se": estimate.se}
    return row | {
        "change_percent": changes[0].mean,
        "change_percent_se": changes[0].se,
        "change_percent_least": min(change.mean for change in changes),
        "change_percent_most": max(change.mean for change in changes),
    }


def _save_fragment(draft: Draft, crews: Crews) -> None:
    save_fragment(
        draft,
        "A job's time includes travel and rest, so the crews make no other journeys or pauses.",
        {
            "repair": {"model": "lognormal", "line_hours": crews.job_hours, "spread": crews.spread},
            "crews": {"count": crews.count, "policy": crews.policy, "speed_kmh": math.inf}
            | NO_PAUSES,
        },
    )
