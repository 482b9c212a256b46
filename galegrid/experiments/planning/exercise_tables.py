"""The tables of an exercise, made from one trial's timeline: its jobs and situation figures."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from galegrid.agents.fault import Fault
from galegrid.arrays import FloatArray, IntArray
from galegrid.networks.grid import Grid
from galegrid.twin.intervals import count_overlapping
from galegrid.twin.restoration import Restoration
from galegrid.twin.supply.losses import Losses
from galegrid.twin.trial import Timeline

_MOST_ROWS = 2_000
_JOB_HOURS = {"work_hours": "work", "rest_hours": "rest", "stand_down_hours": "stand-down"}


def job_table(grid: Grid, restoration: Restoration) -> pd.DataFrame:
    """Return a row for each fault, in order of crew and then of the hour the crew was sent."""
    faults, lines = restoration.faults, grid.circuits["name"].to_numpy()
    teams = [restoration.crews[fault.crew - 1] for fault in faults]
    # The activities are read backwards, so that each fault keeps the start of its first one.
    sent_hour = {row.fault: row.start_hour for row in reversed(restoration.activities)}
    spent: defaultdict[tuple[Fault, str], float] = defaultdict(float)
    for row in restoration.activities:
        spent[row.fault, row.kind] += row.end_hour - row.start_hour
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
        **{name: [spent[fault, kind] for fault in faults] for name, kind in _JOB_HOURS.items()},
    }
    return pd.DataFrame(columns).sort_values(["crew", "sent_hour"], ignore_index=True)


def situation_table(timeline: Timeline, jobs: pd.DataFrame) -> pd.DataFrame:
    """Return the supply lost, the faults in each state and the crews at work, hour by hour."""
    losses, hours = timeline.losses, _report_hours(timeline.losses)
    failed, sent, repaired = jobs[["failed_hour", "sent_hour", "mended_hour"]].to_numpy().T
    work = (row for row in timeline.restoration.activities if row.kind in ("assess", "work"))
    work_intervals = np.reshape([(row.start_hour, row.end_hour) for row in work], (-1, 2))

    def count(start_hour: FloatArray, end_hour: FloatArray) -> IntArray:
        return count_overlapping(start_hour, end_hour).at(hours).astype(int)

    columns = {
        "hour": hours,
        "customers_out": value_at(losses, losses.customers_out, hours),
        "lost_mw": value_at(losses, losses.lost_mw, hours),
        "faults_waiting": count(failed, sent),
        "faults_in_hand": count(sent, repaired),
        "faults_mended": count(repaired, np.full(len(repaired), np.inf)),
        "crews_working": count(*work_intervals.T),
    }
    return pd.DataFrame(columns)


def region_table(regions: tuple[str, ...], losses: Losses) -> pd.DataFrame:
    """Return the supply lost in each region, at the same hours as `situation_table`."""
    hours = _report_hours(losses)
    columns = {
        "hour": np.repeat(hours, len(regions)),
        "region": regions * len(hours),
        "customers_out": value_at(losses, losses.region_customers_out, hours).ravel(),
        "lost_mw": value_at(losses, losses.region_lost_mw, hours).ravel(),
    }
    return pd.DataFrame(columns)


def value_at(losses: Losses, values: FloatArray, hours: FloatArray) -> FloatArray:
    """Read a step function on the time steps of `losses` at these hours. It is 0 after the end."""
    padded = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
    return padded[np.searchsorted(losses.hours, hours, side="right") - 1]


def _report_hours(losses: Losses) -> FloatArray:
    """Return each whole hour of the trial, or every few hours of a very long one."""
    step = max(math.ceil(losses.hours[-1] / _MOST_ROWS), 1)
    return np.arange(0.0, max(losses.hours[-1], 1) + step, step)
