"""The figures that the validation page sets beside Fu's findings, on the 400-bus British grid.

python -m scripts.fu_findings                       # today's grid as the climate changes
python -m scripts.fu_findings ENGINE GRIDS YEARS    # the four policies at +30%
"""

import sys
from dataclasses import astuple

import numpy as np

import galegrid
from benchmarks.century import METRICS, PAPER_YEARS, gb_400, simulate, years_of
from benchmarks.common import real_data
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.study.model import Study
from galegrid.report.futures.order import order
from galegrid.report.futures.parts import estimate_in, format_estimate
from galegrid.results.draft import DefaultFolder

TOGETHER = [(1.0, 1.0), (1.05, 1.05), (1.1, 1.1), (1.3, 1.3), (1.5, 1.5)]
APART = [(1.1, 1.0), (1.2, 1.0), (1.3, 1.0), (1.4, 1.0), (1.2, 2.0), (1.2, 3.0)]


def present_grid(study: Study) -> None:
    setup = YearlySetup(study)
    for intensity, frequency in TOGETHER + APART:
        task = years_of(setup, intensity, frequency)
        sample, trials = simulate(task, 500 if intensity < 1.2 else 200)
        figures = [f"{metric} {format_estimate(sample.mean(trials[metric]))}" for metric in METRICS]
        cut_off = sample.return_level(trials["peak_cut_off_mw"], PAPER_YEARS)
        shortfall_mw = np.add(astuple(cut_off), task.demand_mw - task.capacity_mw)[[0, 2, 3]]
        print(
            f"gusts ×{intensity}, storms ×{frequency}: {'; '.join(figures)}; "
            f"100-year shortfall and its interval {shortfall_mw.round(-2)} MW"
        )


def scenarios(study: Study, engine: str, grids: int, years: int) -> None:
    settings = {
        "supply.engine": engine,
        "futures.grids": grids,
        "futures.climates": [{"intensity": 1.3, "frequency": 1.3}],
        "run.trials": years,
    }
    result = galegrid.futures(study.with_settings(settings), out=DefaultFolder("gb-400"), jobs=1)
    pairs = result.comparisons[result.comparisons["against"] == "today"]
    for metric in METRICS:
        print(metric, order(result.futures, result.comparisons, metric))
        for _, row in pairs[pairs["metric"] == metric].iterrows():
            print(f"  {row['scenario']} over today: {estimate_in(row, 'ratio')}")


def main() -> None:
    if (data := real_data()) is None:
        return
    match sys.argv[1:]:
        case []:
            present_grid(gb_400(data))
        case [engine, grids, years]:
            scenarios(gb_400(data), engine, int(grids), int(years))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
