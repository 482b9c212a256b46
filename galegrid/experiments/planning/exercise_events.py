"""The story of one trial, as the events that an exercise's controller reads out."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from galegrid.agents.fault import Fault
from galegrid.experiments.planning.exercise_tables import region_names, value_at
from galegrid.experiments.planning.restoration_metrics import RESTORED_PERCENTS, Outage
from galegrid.experiments.setup import Setup
from galegrid.results.estimates import rounded
from galegrid.twin.intervals import count_overlapping
from galegrid.twin.supply.losses import NEGLIGIBLE_MW, Losses
from galegrid.twin.trial import Timeline

_MOST_REGIONS_TOLD = 20
_MOST_FAULTS_TOLD = 30

_Events = Iterator[tuple[float, str, str]]


def events_of(setup: Setup, trial: int, timeline: Timeline, jobs: pd.DataFrame) -> pd.DataFrame:
    """hour, kind (script, damage, wind or supply) and event, in order of time."""
    events = [
        *_script(setup),
        *(_damage if len(jobs) <= _MOST_FAULTS_TOLD else _damage_in_brief)(jobs),
        *_wind(setup, trial, timeline.restoration.faults),
        *_supply(setup, timeline.losses),
        *_regions(setup, timeline.losses),
    ]
    table = pd.DataFrame(events, columns=["hour", "kind", "event"])
    return table[table["hour"] < math.inf].sort_values("hour", kind="stable")


def _script(setup: Setup) -> _Events:
    study, roster = setup.study, setup.operator.roster
    for storm in study.later_storms:
        yield storm.hour, "script", "Another storm begins."
    for fault in study.faults[:_MOST_FAULTS_TOLD]:
        yield fault.hour, "script", f"Line {fault.line} fails, as scripted."
    for aid in () if roster.unlimited else study.crews.aid:
        where = f" at {aid.depot}" if aid.depot else ""
        yield aid.hour, "script", f"Mutual aid arrives{where}, and adds {aid.count:,} to the crews."
    for lost in study.crews.lost_depots:
        yield lost.hour, "script", f"Depot {lost.depot} is lost, and its crews take no more jobs."
        yield lost.until_hour, "script", f"Depot {lost.depot} is back in action."
    if any(team.region for team in roster.teams):
        yield study.crews.help_after_hours, "script", "Crews may now help other regions."


def _damage(jobs: pd.DataFrame) -> _Events:
    for job in jobs.to_dict("records"):
        what = "A tower falls" if job["kind"] == "tower" else "A fault is reported"
        yield job["failed_hour"], "damage", f"{what}: {job['line']}."
        yield job["mended_hour"], "damage", f"Crew {job['crew']} ends its repair: {job['line']}."


def _damage_in_brief(jobs: pd.DataFrame) -> _Events:
    failed, first = np.sort(jobs["failed_hour"]), jobs["line"].iloc[jobs["failed_hour"].argmin()]
    half = len(jobs) // 2
    yield failed[0], "damage", f"The first fault is reported: {first}."
    yield failed[half - 1], "damage", f"{half:,} faults have been reported."
    yield failed[-1], "damage", f"The last of {len(jobs):,} faults is reported."
    yield jobs["started_hour"].min(), "damage", "The first repair begins."
    yield np.sort(jobs["mended_hour"])[half - 1], "damage", f"{half:,} faults have been mended."
    yield jobs["mended_hour"].max(), "damage", "The last fault is mended."


def _wind(setup: Setup, trial: int, faults: Sequence[Fault]) -> _Events:
    """When any fault that is still open lies in too high a wind to work on."""
    exposure, limit_ms = setup.twin.weather.exposure(trial), setup.study.crews.stop_above_ms
    held = [
        (max(start, fault.hour), end)
        for fault in faults
        for start, end in exposure.windy_spells(fault.site, limit_ms)
        if fault.hour < end and start < fault.mended_hour
    ]
    hours, counts = count_overlapping(*np.reshape(held, (-1, 2)).T)
    for start, end in hours[np.diff(counts > 0, prepend=False)].reshape(-1, 2):
        yield start, "wind", f"Gusts above {limit_ms:g} m/s begin to hold up repairs."
        yield end, "wind", "The wind has dropped at every open fault."


def _supply(setup: Setup, losses: Losses) -> _Events:
    customers, target = setup.has_customers, setup.study.planning
    outage = Outage.of(losses, customers)
    if not outage.whole > NEGLIGIBLE_MW:
        return
    first, peak = np.argmax(outage.out > NEGLIGIBLE_MW), outage.out.argmax()
    whole = "those who lost supply" if customers else "the peak of lost load"
    yield outage.hours[first], "supply", f"Supply is first lost: {_out(outage.out[first], setup)}."
    yield outage.hours[peak], "supply", f"The outage peaks: {_out(outage.out[peak], setup)}."
    # Where one repair passes several marks, only the last is told.
    marks = {
        outage.restored_hour(percent / 100): f"Supply is back to {percent}% of {whole}."
        for percent in RESTORED_PERCENTS
    } | {outage.restored_hour(1): "All supply is back."}
    yield from ((hour, "supply", words) for hour, words in marks.items() if hour)
    deadline = target.from_hour + target.within_hours
    [left] = value_at(losses, outage.out, np.array([deadline]))
    yield deadline, "supply", f"The target's deadline passes: {_out(left, setup)}."


def _regions(setup: Setup, losses: Losses) -> _Events:
    names = region_names(setup.grid)
    regions = zip(names, Outage.of_regions(losses, setup.has_customers), strict=True)
    for name, own in sorted(regions, key=lambda pair: -pair[1].whole)[:_MOST_REGIONS_TOLD]:
        if name and len(names) > 1 and own.whole > NEGLIGIBLE_MW:
            yield own.hours[own.out.argmax()], "supply", f"{name} peaks: {_out(own.whole, setup)}."
            yield own.restored_hour(1), "supply", f"All supply is back in {name}."


def _out(amount: float, setup: Setup) -> str:
    if not setup.has_customers:
        return f"{rounded(amount)} MW is lost"
    return "1 customer is out" if round(amount) == 1 else f"{amount:,.0f} customers are out"
