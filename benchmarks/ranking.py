"""What common random draws save: in the variance of a difference, and in the cost of a ranking."""

import numpy as np

import galegrid
from benchmarks.common import seconds
from galegrid.experiments.adaptation.tasks import RankTask
from galegrid.experiments.setup import Setup
from galegrid.experiments.tasks import MetricsTask
from galegrid.twin.metrics import ens_mwh

PAIRED_TRIALS, RANKED_TRIALS = 400, 40


def variances(setup: Setup) -> None:
    def losses(settings: dict[str, object]) -> np.ndarray:
        twin = setup.variant(settings).twin
        return np.array([ens_mwh(twin.trial(trial).losses) for trial in range(PAIRED_TRIALS)])

    usual = losses({})
    print(f"Variance of a difference in energy not supplied (GWh²), {PAIRED_TRIALS} trials")
    print(f"{'':32}{'independent':>12}{'paired':>9}{'ratio':>8}")
    for label, settings in {
        "one corridor robust": {"measures.robust": ["Harker-Penwortham"]},
        "the busiest corridor robust": {"measures.robust": ["Thorpe Marsh-Drax"]},
        "five more crews": {"measures.extra_crews": 5},
        "a peak 1 m/s higher": {"storm.peak_ms": 41},
    }.items():
        paired = np.var(losses(settings) - usual, ddof=1) / 1e6
        apart = np.var(losses({**settings, "run.seed": 2}) - usual, ddof=1) / 1e6
        print(f"{label:32}{apart:12,.0f}{paired:9,.0f}{apart / paired:7.1f}×")


def ranking_cost(setup: Setup) -> None:
    corridors, twin = len(setup.grid.corridors), setup.twin
    ranking, plain = RankTask((twin,), customers=False), MetricsTask(twin, customers=False)
    plain(0)
    ranked = replaced = rerun = 0.0
    for trial in range(RANKED_TRIALS):
        ranked += seconds(lambda trial=trial: ranking(trial))
        for immune in [None, *range(corridors)]:
            replaced += seconds(lambda n=trial, c=immune: plain.rows(twin.trial(n, c)))
        rerun += len({fault.corridor for fault in twin.trial(trial).restoration.faults})
    print(f"{corridors + 1} plain runs  {replaced:7.1f} s for {RANKED_TRIALS} trials each")
    print(f"the ranking    {ranked:7.1f} s; {rerun / RANKED_TRIALS:.1f} corridors fail a trial")
    print(f"ratio          {ranked / replaced:7.2f}")


def main() -> None:
    defaults = {"storm.peak_ms": 40, "crews": None}
    setup = Setup(galegrid.load_study("gb-storm").with_settings(defaults))
    ranking_cost(setup)
    variances(setup)


if __name__ == "__main__":
    main()
