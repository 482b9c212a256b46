"""A national trial against a networkx search at each event, and the same at ten times the size.

    python -m benchmarks.national [--small]

Each size runs in a process of its own, so that its peak memory is its own. Ten times the size needs
about 3.5 GB and two minutes; `--small` leaves it out. Memory is not measured on Windows.
"""

import cProfile
import pstats
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from multiprocessing import get_context

import networkx as nx
import numpy as np
import simpy

from benchmarks.common import seconds
from galegrid import load_study
from galegrid.experiments.setup import Setup
from galegrid.experiments.trials.batch import run_batch
from galegrid.twin.trial import Timeline

CREWS = 300
SAMPLED_EVENTS = 12


@dataclass(frozen=True)
class Measured:
    segments: int
    faults: int
    setup_seconds: float
    trial_seconds: float
    """Faults, dispatch and lost load, once the gusts have been worked out."""
    more_crews_seconds: float
    """The same with ten times the crews."""
    event_seconds: float
    solve_seconds: float
    calls: int
    """Of functions, in one trial. Unlike its time, this owes nothing to the processor's cache."""
    peak_gb: float
    search_seconds: float


def measure(scale: int) -> Measured:
    totals = {"substations": 900, "transformers": 135_000, "line_km": 155_000}
    settings = {f"grid.feeders.{name}": scale * total for name, total in totals.items()}
    settings |= {"crews.count": CREWS, "crews.aid": [], "storm.peak_ms": 23.2}
    start = time.process_time()
    setup = Setup(load_study("finland-crews").with_settings(settings))
    # The same trial each time, so that the search covers the very events that were timed.
    timeline = setup.twin.trial(0)
    setup_seconds = time.process_time() - start
    more_crews = replace(setup.twin, operator=setup.variant({"crews.count": 10 * CREWS}).operator)
    outages = timeline.circuits_out, timeline.sources_out, timeline.losses.hours[-1]
    works = [
        lambda: setup.twin.trial(0),
        lambda: more_crews.trial(0),
        lambda: bare_events(timeline),
        lambda: setup.operator.supply.losses(*outages),
    ]
    # In turns, so that all meet the same machine.
    turns = [[in_a_run(work) for work in works] for _ in range(15 if scale == 1 else 3)]
    with cProfile.Profile() as profile:
        setup.twin.trial(0)
    return Measured(
        len(setup.grid.circuits),
        len(timeline.restoration.faults),
        setup_seconds,
        *np.median(turns, axis=0),
        calls=pstats.Stats(profile).total_calls,
        peak_gb=peak_gb(),
        search_seconds=search_seconds(setup, timeline) if scale == 1 else np.nan,
    )


def in_a_run(work: Callable[[], object]) -> float:
    """Its seconds as a batch of one trial, with the garbage collected once, at the end."""

    def task(_: int) -> dict:
        work()
        return {}

    return seconds(lambda: run_batch(task, range(1)))


def bare_events(timeline: Timeline) -> None:
    """What no tuning of ours can remove: a SimPy timeout for each failure and each repair."""
    env = simpy.Environment()
    for fault in timeline.restoration.faults:
        env.timeout(fault.hour)
        env.timeout(fault.mended_hour)
    env.run()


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


def apart(scale: int) -> Measured:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = pool.submit(measure, scale).result()
    floor_seconds = found.event_seconds + found.solve_seconds
    print(
        f"{found.segments:,} segments, {found.faults:,} faults: {found.setup_seconds:.0f} s to set "
        f"up, {found.peak_gb:.2f} GB\n"
        f"  a trial takes {found.trial_seconds:.2f} s with {CREWS} crews, and "
        f"{found.more_crews_seconds:.2f} s with {10 * CREWS:,}\n"
        f"  bare events {1000 * found.event_seconds:.0f} ms, and solves "
        f"{1000 * found.solve_seconds:.0f} ms: a trial is "
        f"{found.trial_seconds / floor_seconds:.1f} times that floor"
    )
    return found


def main() -> None:
    base = apart(1)
    print(
        f"  {base.search_seconds / base.trial_seconds:,.0f} times as fast as a networkx search at "
        f"each event ({base.search_seconds:,.0f} s, from {SAMPLED_EVENTS} events, all in agreement)"
    )
    if "--small" in sys.argv:
        return
    large = apart(10)
    growth = {
        "faults": large.faults / base.faults,
        "function calls": large.calls / base.calls,
        "time": large.trial_seconds / base.trial_seconds,
        "bare events' time": large.event_seconds / base.event_seconds,
        "memory": large.peak_gb / base.peak_gb,
    }
    print("  " + ", ".join(f"{times:.1f}× the {what}" for what, times in growth.items()))


if __name__ == "__main__":
    main()
