"""Time a week on the 29-bus grid against pandapower's DC optimal power flow in every hour."""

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
ROUNDS, TRIALS_PER_ROUND = 10, 60


def states_at(setup: Setup, trial: int, hours: np.ndarray | None = None) -> States:
    """Return the grid's states in a trial at the given hours, or by default at each change."""
    timeline = setup.twin.trial(trial)
    hours = timeline.losses.hours[:-1] if hours is None else hours
    circuits = np.arange(len(setup.grid.circuits))
    in_service = np.array([~np.isin(circuits, timeline.circuits_out.items_at(h)) for h in hours])
    return setup.operator.supply.injections.states(in_service, np.zeros(len(hours), dtype=int))


def rundcopp_seconds(engine: PandapowerEngine, states: States) -> float:
    """Return the total time of one `rundcopp` call for each state.

    Preparing the net is not timed, and a call that fails to converge is not retried.
    """

    def solve(net: pp.pandapowerNet) -> None:
        with suppress(pp.OPFNotConverged):
            pp.rundcopp(net)

    with silence_pandapower():
        nets = (engine.net_of(states[row : row + 1]) for row in range(len(states)))
        return sum(seconds(lambda net=net: solve(net)) for net in nets)


def floor_seconds(setup: Setup, trial: int) -> tuple[float, float]:
    """Time the work that a trial cannot avoid.

    Returns:
        The seconds for a SimPy timeout at each change of state, and the seconds for as many linear
        programs as the trial solves.
    """
    states = states_at(setup, trial)
    program = LoadShedLP(Branches.of(setup.grid), setup.operator.supply.injections.intact())
    program.solve(states[:1])
    seconds_per_solve = seconds(lambda: program.solve(states)) / len(states)
    env = simpy.Environment()
    env.process(env.timeout(1) for _ in range(len(states)))
    return seconds(env.run), seconds_per_solve * setup.twin.trial(trial).losses.solves


def main() -> None:
    """Print galegrid's time for a trial, beside the baseline and the floor."""
    setup = Setup(galegrid.load_study("gb-adaptation").with_settings({"storm.peak_ms": 40}))
    task, engine = MetricsTask(setup.twin, customers=False), PandapowerEngine(setup.grid, ac=False)
    tables = run_batch(task, range(100)).tables  # This also computes each track's gusts.
    baseline, ours, floor = [], [], []
    # The baseline meets one of the storm's ten tracks in each round. Interleaving the timings lets
    # changes in the machine's load affect all three alike.
    for turn in range(ROUNDS):
        baseline.append(rundcopp_seconds(engine, states_at(setup, turn, np.arange(WEEK_HOURS))))
        trials = range(turn * TRIALS_PER_ROUND, (turn + 1) * TRIALS_PER_ROUND)
        ours.append(seconds(lambda trials=trials: run_batch(task, trials)) / TRIALS_PER_ROUND)
        floor += [floor_seconds(setup, trial) for trial in trials[:10]]
    faults, solves = tables["trials"]["faults"].mean(), tables["solver"]["solves"].mean()
    changes = np.mean([len(setup.twin.trial(trial).losses.lost_mw) for trial in range(50)])
    events, programs = np.mean(floor, axis=0)
    print(f"rundcopp every hour   {np.mean(baseline):8.2f} s a trial, {WEEK_HOURS} solves")
    print(f"galegrid              {1000 * np.mean(ours):8.2f} ms a trial, {solves:.0f} solves")
    print(f"                      {faults:.0f} faults and {changes:.0f} changes of state")
    print(f"floor: events         {1000 * events:8.2f} ms a trial")
    print(f"floor: solves         {1000 * programs:8.2f} ms a trial")
    print(f"galegrid ÷ floor      {np.mean(ours) / (events + programs):8.1f}×")
    print(f"speed-up              {np.mean(baseline) / np.mean(ours):8.0f}×")


if __name__ == "__main__":
    main()
