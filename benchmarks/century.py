"""Years of storms on the 400-bus British grid: speed, weighted sampling, and Fu's findings.

python -m benchmarks.century              # years a second, and 100 grids × 100 years
python -m benchmarks.century sampling     # weighted against plain sampling
python -m benchmarks.century present      # today's grid as the climate changes
python -m benchmarks.century scenarios ENGINE GRIDS YEARS     # the four policies at +30%
"""

import sys
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

import galegrid
from benchmarks.common import real_data, seconds
from galegrid.draws import Draws
from galegrid.experiments.futures.sample import Sample
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.futures.yearly import years_task
from galegrid.experiments.study import Study
from galegrid.experiments.trials.batch import run_batch
from galegrid.networks.growth.growing import Growth
from galegrid.networks.growth.section import PRESETS
from galegrid.report.futures.parts import said
from galegrid.report.futures.scenarios import order
from galegrid.results.draft import Under
from galegrid.storms.climate.cells import cells_of
from galegrid.storms.climate.opening import open_climate
from galegrid.storms.climate.year import YEAR_HOURS, Climate, LocalClimate
from galegrid.twin.supply.losses import NO_SPELLS, Spells

METRICS = ("ens_mwh", "lol_events", "shortfall_events")
STEP_HOURS = 6
PAPER_GRIDS = PAPER_YEARS = 100


def gb_400(data: Path) -> Study:
    """gb-2050 on another grid. As in the paper, wind farms do not cut out."""
    folder = data / "grids" / "gb-400"
    grid = {
        "path": folder / "base.nc",
        "regions": folder / "dno.shp",
        "outline": folder / "gb_shape.geojson",
        "cut_out_ms": np.inf,
        "plants": {
            "path": folder / "dukes_power_station_coordinates.csv",
            "crs": "EPSG:27700",
            "exclude": {"country": ["Northern Ireland"]},
        },
        "loads": {"path": folder / "load_weights.csv", "total_mw": 52_500},
    }
    return galegrid.load_study("gb-2050").with_settings({"grid": grid})


def changed(setup: YearlySetup, change: float) -> Climate:
    climate, _ = open_climate(setup.study.climate, setup.sites.lon, setup.sites.lat)
    return Climate(climate.source, change, change)


def stepped_year(setup: YearlySetup, climate: Climate, year: int) -> float:
    """The usual method, in NumPy: every six hours, every tower meets its gust and a random number.

    It has the same storms, and the same engine, which solves only when the state changes.
    """
    grid, draws, (_, towers) = setup.grid, Draws(1, year), setup.fragilities
    cells, cell = cells_of(grid.spans.lon, grid.spans.lat, setup.study.climate.cell_km)
    storms = LocalClimate(climate, cells).year(draws, draws.uniform("worst storm", 0))
    gust_ms = np.full((int(YEAR_HOURS) // STEP_HOURS, len(cells.key)), 10.0)
    for storm in range(len(storms)):
        gusts = storms.gusts(storm, np.arange(len(cells.key)))
        rows = np.flatnonzero(gusts.hours[:-1] % STEP_HOURS == 0)
        steps = (gusts.hours[rows] // STEP_HOURS).astype(int) % len(gust_ms)
        gust_ms[steps] = np.maximum(gust_ms[steps], gusts.gust_ms[rows])
    random, mended_hour, outages = draws.generator("steps"), np.zeros(len(cell)), []
    for step, step_ms in enumerate(gust_ms):
        hour, tower_ms = step * STEP_HOURS, step_ms[cell]
        falls = random.random(len(cell)) < towers.curve.probability(tower_ms)
        for tower in np.flatnonzero(falls & (mended_hour <= hour)):
            repair_hours = 48 + 2 * (tower_ms[tower] - 20)
            mended_hour[tower] = hour + STEP_HOURS * np.ceil(repair_hours / STEP_HOURS)
            circuits = setup.vulnerability.corridors[grid.spans.corridor[tower]].circuits
            outages += [(circuit, hour, mended_hour[tower]) for circuit in circuits]
    circuit, start_hour, end_hour = np.reshape(outages, (-1, 3)).T
    spells = Spells(circuit.astype(int), start_hour, end_hour)
    losses = setup.operator.supply.losses(spells, NO_SPELLS, end_hour.max(initial=0))
    return float(losses.lost_mw @ np.diff(losses.hours))


def seconds_a_year(setup: YearlySetup, change: float, years: int) -> float:
    task = years_task(setup, changed(setup, change))
    task(years)  # The first year works out what the others share.
    return seconds(lambda: [task(year) for year in range(years)]) / years


def speed(study: Study) -> None:
    setup = YearlySetup(study.with_settings({"climate.sampling": "plain"}))
    print(f"gb-400: {len(setup.grid.spans.lon):,} towers, plain random years, `islands`")
    for change, years in ((1.0, 500), (1.3, 100), (1.5, 40)):
        climate = changed(setup, change)
        stepped = seconds(lambda c=climate: [stepped_year(setup, c, year) for year in (0, 1)]) / 2
        ours = seconds_a_year(setup, change, years)
        print(
            f"  storms ×{change}: {1 / ours:.1f} years a second; six-hourly stepping "
            f"{1 / stepped:.2f}; {stepped / ours:.0f}×"
        )
    growth = Growth(setup.grid, study.futures.growth)
    print(
        f"{PAPER_GRIDS} grids × {PAPER_YEARS} years on one core, scaled from one grid × 40 years:"
    )
    for name, scenario in PRESETS.items():
        grown: list[YearlySetup] = []

        def grow(scenario=scenario, grown=grown) -> None:
            grown.append(YearlySetup(setup.study, growth.grow(scenario, Draws(1, 0), "grown")[0]))
            years_task(grown[0], changed(setup, 1))

        growing = seconds(grow)
        minutes = [
            PAPER_GRIDS * (growing + PAPER_YEARS * seconds_a_year(grown[0], change, 40)) / 60
            for change in (1.0, 1.3)
        ]
        print(f"  {name}: {minutes[0]:.1f} minutes today, {minutes[1]:.1f} at ×1.3")


def simulate(setup: YearlySetup, intensity: float, frequency: float, years: int):
    """The sample, and each metric's values."""
    task = years_task(setup, replace(changed(setup, 1), intensity=intensity, frequency=frequency))
    trials = run_batch(task, range(years)).tables["trials"]
    return Sample(task.twin.bands, trials["band"]), trials


def sampling(study: Study) -> None:
    """The gain is the storms that plain sampling needs for an error, over those that weighted does.

    Plain sampling's variance is taken from the weighted years, which see the rare ones that set it.
    """
    setup = YearlySetup(study)
    plain_setup = YearlySetup(study.with_settings({"climate.sampling": "plain"}), setup.grid)
    for change, years in ((1.0, 5000), (1.1, 1000), (1.3, 300)):
        sample, trials = simulate(setup, change, change, years)
        plain, plain_trials = simulate(plain_setup, change, change, years)
        storms = trials["storms"].mean() / plain_trials["storms"].mean()
        for metric in METRICS:
            estimate = sample.mean(trials[metric])
            variance = sample.weights @ (trials[metric] - estimate.mean) ** 2
            print(
                f"storms ×{change}, {years:,} years, {metric}: weighted {said(estimate)}, plain "
                f"{said(plain.mean(plain_trials[metric]))}; "
                f"gain {variance / (years * estimate.se**2 * storms):.1f}×"
            )


def present_grid(study: Study) -> None:
    setup = YearlySetup(study)
    together = [(1.0, 1.0), (1.05, 1.05), (1.1, 1.1), (1.3, 1.3), (1.5, 1.5)]
    apart = [(1.1, 1.0), (1.2, 1.0), (1.3, 1.0), (1.4, 1.0), (1.2, 2.0), (1.2, 3.0)]
    for intensity, frequency in together + apart:
        sample, trials = simulate(setup, intensity, frequency, 500 if intensity < 1.2 else 200)
        figures = [f"{metric} {said(sample.mean(trials[metric]))}" for metric in METRICS]
        cut_off = sample.return_level(trials["peak_cut_off_mw"], PAPER_YEARS)
        shortfall_mw = np.add(astuple(cut_off), setup.demand_mw - setup.capacity_mw)[[0, 2, 3]]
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
    result = galegrid.futures(study.with_settings(settings), out=Under("gb-400"), jobs=1)
    for metric in METRICS:
        print(metric, order(result.futures, result.comparisons, metric))
    print(result.futures.filter(regex=f"scenario|km$|{'|'.join(METRICS)}").round(2).T)
    print(result.comparisons.query("against == 'today'").filter(regex="metric|scen|ratio").round(2))


def main() -> None:
    if (data := real_data()) is None:
        return
    match sys.argv[1:]:
        case ["sampling"]:
            sampling(gb_400(data))
        case ["present"]:
            present_grid(gb_400(data))
        case ["scenarios", engine, grids, years]:
            scenarios(gb_400(data), engine, int(grids), int(years))
        case _:
            speed(gb_400(data))


if __name__ == "__main__":
    main()
