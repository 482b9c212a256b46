"""Measure how much common random draws cut the variance of a difference and a ranking's time."""

import numpy as np

import galegrid
from benchmarks.common import seconds
from galegrid.experiments.adaptation.tasks import RankTask
from galegrid.experiments.setup import Setup
from galegrid.experiments.tasks import MetricsTask
from galegrid.twin.metrics import ens_mwh

PAIRED_TRIALS, RANKED_TRIALS = 400, 40


def print_variances(setup: Setup) -> None:
    """Print the variance of each change's effect, with independent draws and with common ones."""

    def ens_by_trial(settings: dict[str, object]) -> np.ndarray:
        twin = setup.variant(settings).twin
        return np.array([ens_mwh(twin.trial(trial).losses) for trial in range(PAIRED_TRIALS)])

    unchanged = ens_by_trial({})
    print(f"Variance of a difference in energy not supplied (GWh²), {PAIRED_TRIALS} trials")
    print(f"{'':32}{'independent':>12}{'paired':>9}{'ratio':>8}")
    for label, settings in {
        "Harker-Penwortham robust": {"measures.robust": ["Harker-Penwortham"]},
        "Thorpe Marsh-Drax robust": {"measures.robust": ["Thorpe Marsh-Drax"]},
        "five more crews": {"measures.extra_crews": 5},
        "a peak gust 1 m/s higher": {"storm.peak_ms": 41},
    }.items():
        paired = np.var(ens_by_trial(settings) - unchanged, ddof=1) / 1e6
        independent = np.var(ens_by_trial({**settings, "run.seed": 2}) - unchanged, ddof=1) / 1e6
        print(f"{label:32}{independent:12,.0f}{paired:9,.0f}{independent / paired:7.1f}×")


def print_ranking_cost(setup: Setup) -> None:
    """Print the time of a ranking, beside that of the plain runs that it replaces.

    Those are one run of the grid as it is, and one for each corridor with that corridor unable to
    fail. The ranking repeats a trial only for the corridors that failed in it.
    """
    corridors, twin = len(setup.grid.corridors), setup.twin
    ranking, plain = RankTask((twin,), customers=False), MetricsTask(twin, customers=False)
    plain(0)
    ranking_seconds = plain_seconds = failed_corridors = 0.0
    for trial in range(RANKED_TRIALS):
        ranking_seconds += seconds(lambda trial=trial: ranking(trial))
        for immune in [None, *range(corridors)]:
            plain_seconds += seconds(lambda n=trial, c=immune: plain.rows(twin.trial(n, c)))
        failed_corridors += len({fault.corridor for fault in twin.trial(trial).restoration.faults})
    print(f"{corridors + 1} plain runs  {plain_seconds:7.1f} s for {RANKED_TRIALS} trials each")
    print(f"the ranking    {ranking_seconds:7.1f} s")
    print(f"ratio          {ranking_seconds / plain_seconds:7.2f}")
    print(f"On average, {failed_corridors / RANKED_TRIALS:.1f} corridors fail in a trial.")


def main() -> None:
    """Run both parts on gb-storm, with the default crews and a peak gust of 40 m/s."""
    settings = {"storm.peak_ms": 40, "crews": None}
    setup = Setup(galegrid.load_study("gb-storm").with_settings(settings))
    print_ranking_cost(setup)
    print_variances(setup)


if __name__ == "__main__":
    main()
