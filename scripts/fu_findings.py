"""Compute the figures that docs/validation.md compares with Fu et al. (2018).

All runs are on the 400-bus British grid, so GALEGRID_DATA must name the folder of real data.

Usage:
    python -m scripts.fu_findings
        Simulate today's grid as the climate changes.
    python -m scripts.fu_findings ENGINE GRIDS YEARS
        Compare the four growth scenarios, with 30% stronger gusts and 30% more storms. Grow GRIDS
        grids for each, and simulate YEARS years on each grid with the supply engine ENGINE.
"""

import sys
from dataclasses import astuple

import numpy as np

import galegrid
from benchmarks.century import METRICS, PAPER_YEARS, gb_400_study, simulate_years, year_task
from benchmarks.common import real_data
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.study.model import Study
from galegrid.report.futures.order import order
from galegrid.report.futures.parts import estimate_in, format_estimate
from galegrid.results.draft import DefaultFolder

# Each climate is a factor on the gusts and a factor on the number of storms.
EQUAL_FACTORS = [(1.0, 1.0), (1.05, 1.05), (1.1, 1.1), (1.3, 1.3), (1.5, 1.5)]
UNEQUAL_FACTORS = [(1.1, 1.0), (1.2, 1.0), (1.3, 1.0), (1.4, 1.0), (1.2, 2.0), (1.2, 3.0)]


def print_todays_grid(study: Study) -> None:
    """Print the yearly metrics and the 100-year shortfall of today's grid in each climate."""
    setup = YearlySetup(study)
    for intensity, frequency in EQUAL_FACTORS + UNEQUAL_FACTORS:
        task = year_task(setup, intensity, frequency)
        sample, trials = simulate_years(task, 500 if intensity < 1.2 else 200)
        figures = [f"{metric} {format_estimate(sample.mean(trials[metric]))}" for metric in METRICS]
        cut_off = sample.return_level(trials["peak_cut_off_mw"], PAPER_YEARS)
        # Take the estimate and the two ends of its interval, and skip its standard error.
        shortfall_mw = np.add(astuple(cut_off), task.demand_mw - task.capacity_mw)[[0, 2, 3]]
        print(
            f"Gusts ×{intensity}, storms ×{frequency}: {'; '.join(figures)}; "
            f"100-year shortfall [estimate, low, high] {shortfall_mw.round(-2)} MW"
        )


def print_scenarios(study: Study, engine: str, grids: int, years: int) -> None:
    """Print the scenarios' order by each metric, and each one's ratio to today's grid."""
    settings = {
        "supply.engine": engine,
        "futures.grids": grids,
        "futures.climates": [{"intensity": 1.3, "frequency": 1.3}],
        "run.trials": years,
    }
    result = galegrid.futures(study.with_settings(settings), out=DefaultFolder("gb-400"), jobs=1)
    pairs = result.comparisons[result.comparisons["against"] == "today"]
    for metric in METRICS:
        print(f"{metric}, from best to worst:", order(result.futures, result.comparisons, metric))
        for _, row in pairs[pairs["metric"] == metric].iterrows():
            print(f"  {row['scenario']} ÷ today's grid: {estimate_in(row, 'ratio')}")


def main() -> None:
    """Run the part that the command line asks for, if the real data is present."""
    if (data := real_data()) is None:
        return
    match sys.argv[1:]:
        case []:
            print_todays_grid(gb_400_study(data))
        case [engine, grids, years]:
            print_scenarios(gb_400_study(data), engine, int(grids), int(years))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
