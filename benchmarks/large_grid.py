"""Time the `dc` engine against pandapower's `rundcopp` on damaged states of a 2,000-bus grid."""

from pathlib import Path

import numpy as np

import galegrid
from benchmarks.common import real_data, seconds
from benchmarks.transmission import rundcopp_seconds, states_at
from galegrid.experiments.setup import Setup
from galegrid.twin.supply.meshed.dc import DcEngine
from galegrid.twin.supply.meshed.model import Branches
from galegrid.twin.supply.meshed.pandapower_opf import PandapowerEngine

COMPARED_STATES = 8


def compare_engines(texas: Path, peak_ms: float) -> None:
    """Print each engine's time per state in one trial, and their largest gap in lost load."""
    grid = {"path": texas / "case_ACTIVSg2000.m", "coordinates": texas / "coordinates.csv"}
    settings = {"grid": grid, "storm.peak_ms": peak_ms, "crews": {"count": 50, "policy": "fifo"}}
    setup = Setup(galegrid.load_study("gb-storm").with_settings(settings))
    states, intact = states_at(setup, trial=0), setup.operator.supply.injections.intact()
    ours, theirs = DcEngine(Branches.of(setup.grid), intact), PandapowerEngine(setup.grid, ac=False)
    ours.lost_mw(intact)
    lost_mw_results = []
    our_seconds = seconds(lambda: lost_mw_results.append(ours.lost_mw(states))) / len(states)
    sample = np.linspace(0, len(states) - 1, COMPARED_STATES).astype(int)
    their_seconds = rundcopp_seconds(theirs, states[sample]) / COMPARED_STATES
    our_mw = lost_mw_results[0][sample].sum(axis=1)
    gaps_mw = np.abs(theirs.lost_mw(states[sample]).sum(axis=1) - our_mw)
    most_out = (~states.in_service).sum(axis=1).max()
    print(f"Peak gust of {peak_ms} m/s: {len(states)} states, with up to {most_out} circuits out")
    print(f"rundcopp   {1000 * their_seconds:8.1f} ms a state, on {COMPARED_STATES} of them")
    print(f"dc         {1000 * our_seconds:8.1f} ms a state")
    print(f"speed-up   {their_seconds / our_seconds:8.0f}×")
    print(f"The largest difference in lost load is {np.nanmax(gaps_mw):.1g} MW.")
    print(f"pandapower failed to solve {np.isnan(gaps_mw).sum()} of its states.")


def main() -> None:
    """Compare the engines in a lighter and a heavier storm, if the real data is present."""
    if folder := real_data():
        for peak_ms in (32, 36):
            compare_engines(folder / "grids" / "texas-2000", peak_ms)


if __name__ == "__main__":
    main()
