"""A second opinion: pandapower solves a few of a run's states again, the worst among them."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from galegrid.experiments.setup import Setup
from galegrid.twin.supply.pandapower_check import pandapower_solver
from galegrid.twin.trial import Timeline

AUDITED_TRIALS = 4


def audit(
    setup: Setup,
    trials: pd.DataFrame,
    most: int = AUDITED_TRIALS,
    timeline_of: Callable[[int], Timeline] | None = None,
) -> list[dict[str, Any]]:
    """The worst moment of the worst trials, and of the most damaged one."""
    worst = trials.sort_values(["peak_lost_mw", "faults"], ascending=False, kind="stable")["trial"]
    damaged = trials.loc[trials["peak_circuits_out"].idxmax(), "trial"]
    chosen = list(dict.fromkeys([worst.iloc[0], damaged, *worst.iloc[:most]]))[:most]
    solve = pandapower_solver(setup.grid, setup.demand, setup.operator.supply)
    states = []
    for trial in chosen:
        timeline = (timeline_of or setup.twin.trial)(int(trial))
        losses, spells = timeline.losses, timeline.circuits_out
        hour = lost_mw = 0.0
        if len(losses.lost_mw):
            starts = losses.hours[:-1]
            damage = np.searchsorted(np.sort(spells.start_hour), starts, "right")
            damage -= np.searchsorted(np.sort(spells.end_hour), starts, "right")
            step = np.lexsort((damage, losses.lost_mw))[-1]
            hour, lost_mw = starts[step], losses.lost_mw[step]
        other_mw = solve(spells.items_at(hour), timeline.sources_out.items_at(hour), hour)
        states.append({"trial": trial, "hour": hour, "lost_mw": lost_mw, "pandapower_mw": other_mw})
    return states


def audit_summary(states: Iterable[dict[str, Any]], engine_unsolved: int) -> dict[str, Any]:
    """`unsolved` counts the audit's failures, and `engine_unsolved` those in the trials."""
    states = list(states)
    gaps = [abs(state["lost_mw"] - state["pandapower_mw"]) for state in states]
    solved = [gap for gap in gaps if not math.isnan(gap)]
    return {
        "states": len(states),
        "unsolved": len(states) - len(solved),
        "max_gap_mw": max(solved, default=math.nan),
        "engine_unsolved": engine_unsolved,
        "checked": states,
    }
