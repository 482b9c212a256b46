"""`galegrid records replay`: fit crews to one real storm, and predict another with them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.agents.section import MOST_CREWS
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import Limit
from galegrid.inputs.section import Section
from galegrid.records.log.clock import dated
from galegrid.records.log.options import File, LogOptions, Moment
from galegrid.records.log.reader import read_log
from galegrid.records.model_file import load_model, model_file, save_model
from galegrid.records.replay.crew_fit import Candidate, alike, candidates, chosen
from galegrid.records.replay.crew_queue import Crews, RecordedFaults
from galegrid.records.replay.scores import Runs, score_replay, what_if
from galegrid.records.study_fragment import save_crews
from galegrid.results.draft import Out, draft_result
from galegrid.results.origin import Origin
from galegrid.results.result import Result

_FEWEST_TO_FIT = 30
_LATE_SHARE = 0.2
_FAULTS = Limit(200_000, "outages")
_TRIALS = Limit(1000, "trials")


class FittedCrews(Section):
    """What `model.json` holds."""

    crews: Crews
    rivals: tuple[Crews, ...]
    """The smallest and the largest workforce that explain the storm about as well."""
    counted: bool = False
    """The user gave the number of crews, so it is a headcount and not a fitted value."""
    first_outage: str
    last_outage: str


def replay(
    log: File,
    *,
    since: Moment,
    until: Moment,
    fitted: File | None = None,
    crews: int | None = None,
    more_crews: float | Sequence[float] = 20,
    trials: int = 20,
    seed: int = 1,
    out: Out = None,
    overwrite: bool = False,
    **reading: Any,
) -> Result:
    """Put the outages that began in a period through the crews, and score the customers out.

    The crews are fitted to this storm, unless `fitted` names an earlier replay's folder. `crews`
    is their number, if it is known. `more_crews` holds the percentages to ask "what if?" about.
    Other keywords are `LogOptions`'s. The tables are `curves`, `what_if`, `candidates` (of a fit) and
    `set_aside`.
    """
    percents = list(dict.fromkeys(np.array(more_crews, float, ndmin=1).tolist()))
    _check(crews, percents, trials, seed)
    model = _stored(Path(fitted), crews) if fitted else None
    how = LogOptions(**{"planned": False, **reading}, since=since, until=until)
    cleaned = read_log(Path(log), how, needs=["customers"])
    _check_storm(cleaned.outages, Path(log), fitting=model is None)
    hours = cleaned.outages[["start_hour", "end_hour"]].to_numpy()
    first, last = map(str, dated(cleaned.outages.iloc[[0, -1]], cleaned.in_utc)["start"])
    starts, ends = (hours - hours[0, 0]).T
    storm = RecordedFaults(starts, cleaned.outages["customers"].to_numpy())

    settings = {"log": Path(log), "fitted": model_file(Path(fitted)) if fitted else None}
    asked = {"crews": crews, "more_crews": percents, "trials": trials, "seed": seed}
    origin = Origin("records replay", {**settings, **asked, **how.settings()})
    with draft_result(out, origin, overwrite) as draft:
        if model is None:
            found = candidates(storm, ends, crews)
            draft.table("candidates", pd.DataFrame(tried.row() for tried in found))
            model = _fitted(found, crews is not None, first, last)
        runs, workforces = Runs(storm, seed, trials), (model.crews, *model.rivals)
        curves, scores = score_replay(storm, ends, runs.of(model.crews))
        draft.table("curves", curves)
        changes = (what_if(runs, workforces, percent) for percent in (0, *filter(None, percents)))
        draft.table("what_if", pd.DataFrame(changes))
        save_model(draft, model)
        save_crews(draft, model.crews)
        cleaned.save(draft, _late_start(cleaned.open_before, curves["recorded_outages"].max()))
        draft.summary.update(
            scores,
            model=model.model_dump(),
            in_sample=first <= model.last_outage and model.first_outage <= last,
            first_outage=first,
            outages=len(starts),
            trials=trials,
            seed=seed,
        )
    return draft.result


def _check(crews: int | None, more_crews: Sequence[float], trials: int, seed: int) -> None:
    if crews is not None and not 1 <= crews <= MOST_CREWS:
        raise InputError(f"--crews is {crews}. Give a count from 1 to {MOST_CREWS:,}.")
    if not all(-100 < percent <= 10_000 for percent in more_crews):
        raise InputError("--more-crews takes a percentage above −100, such as 20 or -10.")
    if trials < 2:
        raise InputError(f"--trials is {trials}. Give at least 2.")
    _TRIALS.check(trials, "--trials", "give fewer")
    if not 0 <= seed < 2**63:
        raise InputError(f"--seed is {seed}. Give a whole number of 0 or more.")


def _check_storm(outages: pd.DataFrame, log: Path, fitting: bool) -> None:
    _FAULTS.check(len(outages), log.name, "narrow --from and --to to one storm")
    if fitting and len(outages) < _FEWEST_TO_FIT:
        raise InputError(
            f"{log.name} has {len(outages)} outages in this period, and fitting crews takes at "
            f"least {_FEWEST_TO_FIT}. Widen --from and --to, or give --fitted."
        )
    if not (outages["customers"] * (outages["end_hour"] - outages["start_hour"])).any():
        raise InputError(f"{log.name}: no customer is out in this period. Choose another.")


def _stored(place: Path, count: int | None) -> FittedCrews:
    """Job times are fitted together with the count, so only a true headcount may be changed."""
    model = load_model(place, FittedCrews, "records replay")
    if count is None:
        return model
    if not model.counted:
        raise InputError(
            f"The job times in {place} suit only the {model.crews.count:,} crews that were fitted "
            "with them. Fit that storm again with its own --crews, or ask with --more-crews."
        )
    crews, *rivals = (c.model_copy(update={"count": count}) for c in (model.crews, *model.rivals))
    return model.model_copy(update={"crews": crews, "rivals": tuple(rivals)})


def _fitted(found: list[Candidate], counted: bool, first: str, last: str) -> FittedCrews:
    best, plausible = chosen(found), alike(found)
    rivals = dict.fromkeys(c.crews for c in (plausible[0], plausible[-1]) if c.crews != best)
    return FittedCrews(
        crews=best, rivals=tuple(rivals), counted=counted, first_outage=first, last_outage=last
    )


def _late_start(open_before: int, peak: float) -> list[str]:
    late = (
        f"At --from, {open_before:,} earlier outages were still open. They held crews, but are not "
        "replayed. Start in the quiet before the storm."
    )
    return [late] if open_before > _LATE_SHARE * peak else []
