"""The tables of an exercise pack, from one trial's timeline."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from galegrid.agents.fault import Fault
from galegrid.arrays import FloatArray
from galegrid.networks.grid import Grid
from galegrid.twin.intervals import count_overlapping
from galegrid.twin.restoration import Restoration
from galegrid.twin.supply.losses import Losses
from galegrid.twin.trial import Timeline

_MOST_ROWS = 2_000
_JOB_HOURS = {"work_hours": "work", "rest_hours": "rest", "stand_down_hours": "stand-down"}


def jobs(grid: Grid, restoration: Restoration) -> pd.DataFrame:
    """A row for each fault, crew by crew."""
    faults, lines = restoration.faults, grid.circuits["name"].to_numpy()
    teams = [restoration.crews[fault.crew - 1] for fault in faults]
    sent_hour = {row.fault: row.start_hour for row in reversed(restoration.activities)}
    spent: defaultdict[tuple[Fault, str], float] = defaultdict(float)
    for row in restoration.activities:
        spent[row.fault, row.doing] += row.end_hour - row.start_hour
    columns = {
        "crew": [fault.crew for fault in faults],
        "depot": [team.depot.name for team in teams],
        "aid": [team.is_aid for team in teams],
        "line": ["; ".join(lines[list(fault.circuits)]) for fault in faults],
        "kind": [fault.kind for fault in faults],
        "region": [fault.region for fault in faults],
        "lon": [fault.lon for fault in faults],
        "lat": [fault.lat for fault in faults],
        "failed_hour": [fault.hour for fault in faults],
        "sent_hour": [sent_hour.get(fault, fault.mended_hour) for fault in faults],
        "started_hour": [fault.start_hour for fault in faults],
        "mended_hour": [fault.mended_hour for fault in faults],
        **{name: [spent[fault, doing] for fault in faults] for name, doing in _JOB_HOURS.items()},
    }
    return pd.DataFrame(columns).sort_values(["crew", "sent_hour"], ignore_index=True)


def situation(timeline: Timeline, jobs: pd.DataFrame) -> pd.DataFrame:
    """The figures at each whole hour, or every few hours in a very long restoration."""
    losses, hours = timeline.losses, _hours(timeline.losses)
    failed, sent, mended = jobs[["failed_hour", "sent_hour", "mended_hour"]].to_numpy().T
    at_work = [
        (row.start_hour, row.end_hour)
        for row in timeline.restoration.activities
        if row.doing in ("assess", "work")
    ]
    spells = {
        "faults_waiting": (failed, sent),
        "faults_in_hand": (sent, mended),
        "faults_mended": (mended, np.full(len(mended), np.inf)),
        "crews_working": tuple(np.reshape(at_work, (-1, 2)).T),
    }
    return pd.DataFrame(
        {
            "hour": hours,
            "customers_out": value_at(losses, losses.customers_out, hours),
            "lost_mw": value_at(losses, losses.lost_mw, hours),
            **{
                name: count_overlapping(*ends).at(hours).astype(int)
                for name, ends in spells.items()
            },
        }
    )


def region_situation(regions: tuple[str, ...], losses: Losses) -> pd.DataFrame:
    hours = _hours(losses)
    return pd.DataFrame(
        {
            "hour": np.repeat(hours, len(regions)),
            "region": regions * len(hours),
            "customers_out": value_at(losses, losses.region_customers_out, hours).ravel(),
            "lost_mw": value_at(losses, losses.region_lost_mw, hours).ravel(),
        }
    )


def region_names(grid: Grid) -> tuple[str, ...]:
    """In the order of the columns of `Losses`."""
    return tuple(sorted(grid.buses["region"].unique()))


def value_at(losses: Losses, values: FloatArray, hours: FloatArray) -> FloatArray:
    """What holds at these hours; nothing after the trial's end."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
    return padded[np.searchsorted(losses.hours, hours, side="right") - 1]


def _hours(losses: Losses) -> FloatArray:
    step = max(math.ceil(losses.hours[-1] / _MOST_ROWS), 1)
    return np.arange(0.0, max(losses.hours[-1], 1) + step, step)
