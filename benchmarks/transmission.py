"""A week on the 29-bus grid, beside the usual method: pandapower's DC OPF in every hour."""

from contextlib import suppress

import numpy as np
import pandapower as pp
import simpy

import galegrid
from benchmarks.common import seconds
from galegrid.experiments.setup import Setup
from galegrid.experiments.tasks import MetricsTask
from galegrid.experiments.trials.batch import run_batch
from galegrid.twin.supply.meshed.bare_net import silence_pandapower
from galegrid.twin.supply.meshed.load_shed_lp import LoadShedLP
from galegrid.twin.supply.meshed.model import Branches, States
from galegrid.twin.supply.meshed.pandapower_opf import PandapowerEngine

WEEK_HOURS = 168
BASELINE_TRIALS, TRIALS_EACH = 10, 60


def states_at(setup: Setup, trial: int, hours: np.ndarray | None = None) -> States:
    """A trial's states at these hours; by default, at each change."""
    timeline = setup.twin.trial(trial)
    hours = timeline.losses.hours[:-1] if hours is None else hours
    circuits = np.arange(len(setup.grid.circuits))
    in_service = np.array([~np.isin(circuits, timeline.circuits_out.items_at(h)) for h in hours])
    return setup.operator.supply.injections.states(in_service, np.zeros(len(hours), dtype=int))


def rundcopp_seconds(engine: PandapowerEngine, states: States) -> float:
    """One call for each state. Preparing the net is not counted, and a failure is not retried."""

    def solve(net: pp.pandapowerNet) -> None:
        with suppress(pp.OPFNotConverged):
            pp.rundcopp(net)

    with silence_pandapower():
        nets = (engine.net_of(states[row : row + 1]) for row in range(len(states)))
        return sum(seconds(lambda net=net: solve(net)) for net in nets)


def bare_seconds(setup: Setup, trial: int) -> tuple[float, float]:
    """What no tuning of ours can remove: a SimPy timeout for each change, and the programs."""
    states = states_at(setup, trial)
    program = LoadShedLP(Branches.of(setup.grid), setup.operator.supply.injections.intact())
    program.solve(states[:1])
    each_solve = seconds(lambda: program.solve(states)) / len(states)
    env = simpy.Environment()
    env.process(env.timeout(1) for _ in range(len(states)))
    return seconds(env.run), each_solve * setup.twin.trial(trial).losses.solves


def main() -> None:
    setup = Setup(galegrid.load_study("gb-adaptation").with_settings({"storm.peak_ms": 40}))
    task, engine = MetricsTask(setup.twin, customers=False), PandapowerEngine(setup.grid, ac=False)
    tables = run_batch(task, range(100)).tables  # This also works out each track's gusts.
    usual, ours, bare = [], [], []
    # A turn for each track. In turns, so that all three meet the same machine.
    for turn in range(BASELINE_TRIALS):
        usual.append(rundcopp_seconds(engine, states_at(setup, turn, np.arange(WEEK_HOURS))))
        trials = range(turn * TRIALS_EACH, (turn + 1) * TRIALS_EACH)
        ours.append(seconds(lambda trials=trials: run_batch(task, trials)) / TRIALS_EACH)
        bare += [bare_seconds(setup, trial) for trial in trials[:10]]
    faults, solves = tables["trials"]["faults"].mean(), tables["solver"]["solves"].mean()
    changes = np.mean([len(setup.twin.trial(trial).losses.lost_mw) for trial in range(50)])
    events, programs = np.mean(bare, axis=0)
    print(f"rundcopp every hour   {np.mean(usual):8.2f} s a trial, {WEEK_HOURS} solves")
    print(f"galegrid              {1000 * np.mean(ours):8.2f} ms a trial, {solves:.0f} solves")
    print(f"                      {faults:.0f} faults and {changes:.0f} changes of state")
    print(f"bare events, solves   {1000 * events:8.2f} ms and {1000 * programs:.2f} ms")
    print(f"over that floor       {np.mean(ours) / (events + programs):8.1f}×")
    print(f"ratio                 {np.mean(usual) / np.mean(ours):8.0f}×")


if __name__ == "__main__":
    main()
