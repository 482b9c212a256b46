"""A national trial against a networkx search at each event, and the same at ten times the size.

    python -m benchmarks.national [--small]

Each size runs in a process of its own, so that its peak memory is its own. Ten times the size needs
about 3.5 GB and a few minutes; `--small` leaves it out. Memory is not measured on Windows.
"""

import gc
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import networkx as nx
import numpy as np

from benchmarks.common import seconds
from galegrid import load_study
from galegrid.experiments.setup import Setup
from galegrid.twin.trial import Timeline

TRIALS = 10
SAMPLED_EVENTS = 12


@dataclass(frozen=True)
class Measured:
    segments: int
    faults: int
    setup_seconds: float
    trial_seconds: float
    """Faults, dispatch and lost load, once the gusts have been worked out."""
    peak_gb: float
    search_seconds: float


def measure(scale: int, crews: int) -> Measured:
    totals = {"substations": 900, "transformers": 135_000, "line_km": 155_000}
    settings = {f"grid.feeders.{name}": scale * total for name, total in totals.items()}
    settings |= {"crews.count": crews, "crews.aid": [], "storm.peak_ms": 23.2}
    start = time.process_time()
    setup = Setup(load_study("finland-crews").with_settings(settings))
    timeline = setup.twin.trial(0)
    setup_seconds = time.process_time() - start
    gc.freeze()  # As a run does, so that the collector leaves the grid alone.
    # The same trial each time, so that the search below covers the very events that were timed.
    repeats = max(TRIALS // scale, 2)
    trial_seconds = np.mean([seconds(lambda: setup.twin.trial(0)) for _ in range(repeats)])
    return Measured(
        segments=len(setup.grid.circuits),
        faults=len(timeline.restoration.faults),
        setup_seconds=setup_seconds,
        trial_seconds=float(trial_seconds),
        peak_gb=peak_gb(),
        search_seconds=search_seconds(setup, timeline) if scale == 1 else np.nan,
    )


def search_seconds(setup: Setup, timeline: Timeline) -> float:
    """What a search at every failure and repair would take. Only the search itself is timed."""
    grid, spells, losses = setup.grid, timeline.circuits_out, timeline.losses
    ends = list(zip(grid.circuits["from_bus"], grid.circuits["to_bus"], strict=True))
    graph = nx.Graph([*ends, *(("above", bus) for bus in grid.sources["bus"])])
    customers = grid.loads.groupby("bus")["customers"].sum()
    events = np.unique([spells.start_hour, spells.end_hour])
    sample = events[np.linspace(0, len(events) - 2, SAMPLED_EVENTS, dtype=int)]
    total = 0.0
    for hour in sample:
        broken = [ends[circuit] for circuit in spells.items_at(hour)]
        graph.remove_edges_from(broken)
        start = time.process_time()
        fed = nx.node_connected_component(graph, "above")
        total += time.process_time() - start
        graph.add_edges_from(broken)
        ours = losses.customers_out[np.searchsorted(losses.hours, hour, side="right") - 1]
        if ours != customers[~customers.index.isin(fed)].sum():
            raise SystemExit(f"The engine and the search disagree at hour {hour}.")
    return total / len(sample) * len(events)


def peak_gb() -> float:
    if sys.platform == "win32":
        return np.nan
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e9


def apart(scale: int, crews: int) -> Measured:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = pool.submit(measure, scale, crews).result()
    print(
        f"{found.segments:,} segments, {found.faults:,} faults, {crews:,} crews: "
        f"{found.trial_seconds:.2f} s a trial, {found.setup_seconds:.0f} s to set up, "
        f"{found.peak_gb:.2f} GB"
    )
    return found


def main() -> None:
    base = apart(1, 300)
    print(
        f"  {base.search_seconds / base.trial_seconds:,.0f} times as fast as a networkx search at "
        f"each event ({base.search_seconds:,.0f} s, from {SAMPLED_EVENTS} events, all in agreement)"
    )
    for crews in () if "--small" in sys.argv else (300, 3000):
        large = apart(10, crews)
        print(
            f"  {large.faults / base.faults:.1f} times the faults, "
            f"{large.trial_seconds / base.trial_seconds:.1f} times the time, "
            f"{large.peak_gb / base.peak_gb:.1f} times the memory"
        )


if __name__ == "__main__":
    main()
