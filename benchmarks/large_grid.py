"""One damaged state of a 2,000-bus grid, beside pandapower's `rundcopp` on the same state."""

from pathlib import Path

import numpy as np

import galegrid
from benchmarks.common import real_data, seconds
from benchmarks.transmission import rundcopp_seconds, states_at
from galegrid.experiments.setup import Setup
from galegrid.twin.supply.meshed.dc import DcEngine
from galegrid.twin.supply.meshed.model import Branches
from galegrid.twin.supply.meshed.pandapower_opf import PandapowerEngine

COMPARED = 8


def compare(texas: Path, peak_ms: float) -> None:
    grid = {"path": texas / "case_ACTIVSg2000.m", "coordinates": texas / "coordinates.csv"}
    settings = {"grid": grid, "storm.peak_ms": peak_ms, "crews": {"count": 50, "policy": "fifo"}}
    setup = Setup(galegrid.load_study("gb-storm").with_settings(settings))
    states, intact = states_at(setup, trial=0), setup.operator.supply.injections.intact()
    ours, theirs = DcEngine(Branches.of(setup.grid), intact), PandapowerEngine(setup.grid, ac=False)
    ours.lost_mw(intact)
    found = []
    our_seconds = seconds(lambda: found.append(ours.lost_mw(states))) / len(states)
    sample = np.linspace(0, len(states) - 1, COMPARED).astype(int)
    their_seconds = rundcopp_seconds(theirs, states[sample]) / COMPARED
    gaps_mw = np.abs(theirs.lost_mw(states[sample]).sum(axis=1) - found[0][sample].sum(axis=1))
    most_out = (~states.in_service).sum(axis=1).max()
    print(f"{peak_ms} m/s: {len(states)} states, with up to {most_out} circuits out")
    print(f"rundcopp   {1000 * their_seconds:8.1f} ms a state, on {COMPARED} of them")
    print(f"dc         {1000 * our_seconds:8.1f} ms a state")
    print(f"ratio      {their_seconds / our_seconds:8.0f}×")
    print(
        f"largest gap {np.nanmax(gaps_mw):.1g} MW; pandapower failed on {np.isnan(gaps_mw).sum()}"
    )


def main() -> None:
    if folder := real_data():
        for peak_ms in (32, 36):
            compare(folder / "grids" / "texas-2000", peak_ms)


if __name__ == "__main__":
    main()
