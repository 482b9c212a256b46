"""Time years of storms on the 400-bus British grid, and measure the gain of weighted sampling.

The baseline steps through each year six hours at a time. The floor is the cost of the gusts, the
SimPy events and the solves alone. The last part compares weighted (stratified) sampling of years
with plain random sampling.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np
import simpy

import galegrid
from benchmarks.common import real_data, seconds
from galegrid.draws import Draws
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.futures.tasks import YearTask
from galegrid.experiments.futures.weighted_years import WeightedYears
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.batch import run_batch
from galegrid.networks.growth.grow import GrowthModel
from galegrid.networks.growth.section import PRESETS
from galegrid.report.futures.parts import format_estimate
from galegrid.storms.climate.cells import find_cells
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.year import YEAR_HOURS, Climate, LocalClimate
from galegrid.twin.supply.losses import NO_OUTAGES, Outages
from galegrid.twin.supply.meshed.islands import IslandsEngine
from galegrid.twin.yearly.trial import YearTwin

METRICS = ("ens_mwh", "lol_events", "shortfall_events")
STEP_HOURS = 6
STATES_PER_BLOCK = 200
PAPER_GRIDS = PAPER_YEARS = 100


def gb_400_study(data: Path) -> Study:
    """Return gb-2050 on the 400-bus grid. As in Fu et al. (2018), wind farms do not cut out."""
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


def year_task(setup: YearlySetup, intensity: float, frequency: float) -> YearTask:
    """Return the task that simulates a year, with gusts and storm counts scaled by the factors."""
    climate, _ = load_climate(setup.study.climate, setup.sites.lon, setup.sites.lat)
    return setup.year_task(Climate(climate.source, intensity, frequency))


def simulate_years(task: YearTask, years: int) -> tuple[WeightedYears, dict[str, np.ndarray]]:
    """Simulate the years, and return their weights and each metric's value in each year."""
    tables = run_batch(task, range(years)).tables
    return WeightedYears(task.twin.strata, tables["years"]["band"]), tables["trials"]


def baseline_year(setup: YearlySetup, twin: YearTwin, year: int) -> float:
    """Simulate a year by fixed time steps, and return its energy not supplied in MWh.

    Every six hours, every tower gets a gust and a random number, in NumPy. The storms are the same
    as galegrid's, and so is the supply engine, which solves only when the state changes.
    """
    grid, draws, (_, towers) = setup.grid, Draws(twin.seed, year), setup.fragilities
    cells, cell = find_cells(grid.spans.lon, grid.spans.lat, setup.study.climate.cell_km)
    storms = LocalClimate(twin.climate, cells).year(draws, draws.uniform("worst storm", 0))
    gust_ms = np.full((int(YEAR_HOURS) // STEP_HOURS, len(cells.key)), 10.0)
    for storm in range(len(storms)):
        gusts = storms.gusts(storm, np.arange(len(cells.key)))
        rows = np.flatnonzero(gusts.hours[:-1] % STEP_HOURS == 0)
        steps = (gusts.hours[rows] // STEP_HOURS).astype(int) % len(gust_ms)
        gust_ms[steps] = np.maximum(gust_ms[steps], gusts.gust_ms[rows])
    random, repaired_hour, outages = draws.generator("steps"), np.zeros(len(cell)), []
    for step, step_ms in enumerate(gust_ms):
        hour, tower_ms = step * STEP_HOURS, step_ms[cell]
        falls = random.random(len(cell)) < towers.curve.probability(tower_ms)
        for tower in np.flatnonzero(falls & (repaired_hour <= hour)):
            repair_hours = 48 + 2 * (tower_ms[tower] - 20)
            repaired_hour[tower] = hour + STEP_HOURS * np.ceil(repair_hours / STEP_HOURS)
            circuits = setup.vulnerability.corridors[grid.spans.corridor[tower]].circuits
            outages += [(circuit, hour, repaired_hour[tower]) for circuit in circuits]
    circuit, start_hour, end_hour = np.reshape(outages, (-1, 3)).T
    circuits_out = Outages(circuit.astype(int), start_hour, end_hour)
    losses = setup.operator.supply.losses(circuits_out, NO_OUTAGES, end_hour.max(initial=0))
    return float(losses.lost_mw @ np.diff(losses.hours))


def seconds_per_year(task: YearTask, years: int) -> float:
    """Return galegrid's mean processor time for one simulated year."""
    task(years)  # An untimed year computes what all years share.
    return seconds(lambda: run_batch(task, range(years))) / years


def floor_seconds(twin: YearTwin, years: int) -> np.ndarray:
    """Time the work that a simulated year cannot avoid.

    Returns:
        The mean seconds per year of three parts: a gust for each storm and cell, a SimPy timeout
        for each failure and repair, and one solve for each distinct damaged state.
    """
    injections = twin.operator.supply.injections
    local = LocalClimate(twin.climate, twin.assets.cells)
    circuits, total = np.arange(len(injections.wiring.start)), np.zeros(3)
    for number in range(years):
        timeline, (_, chance) = twin.year(number).timeline, twin.strata.draw(twin.seed, number)
        total[0] += seconds(partial(local.year, Draws(twin.seed, number), chance))
        env = simpy.Environment()
        env.process(env.timeout(1) for _ in range(2 * len(timeline.restoration.faults)))
        total[1] += seconds(env.run)
        damaged = {frozenset(timeline.circuits_out.items_at(h)) for h in timeline.losses.hours}
        in_service = np.array([~np.isin(circuits, list(out)) for out in damaged if out])
        for first in range(0, len(in_service), STATES_PER_BLOCK):
            block = in_service[first : first + STATES_PER_BLOCK]
            states = injections.states(block, np.zeros(len(block), dtype=int))
            total[2] += seconds(partial(IslandsEngine().lost_mw, states))
    return total / years


def print_speed(setup: YearlySetup) -> None:
    """Print the time of a year in three climates, beside the baseline and the floor."""
    print(f"400-bus grid: {len(setup.grid.spans.lon):,} towers, unweighted years, islands engine")
    for factor, years in ((1.0, 500), (1.3, 100), (1.5, 40)):
        task = year_task(setup, factor, factor)
        baseline = np.mean([seconds(partial(baseline_year, setup, task.twin, n)) for n in (0, 1)])
        ours, floor = seconds_per_year(task, years), floor_seconds(task.twin, years)
        floor_parts = " + ".join(f"{1000 * part:.2f}" for part in floor)
        print(
            f"  Gusts and storms ×{factor}: {1 / ours:.1f} years a second, against "
            f"{1 / baseline:.2f} with six-hour steps. The speed-up is {baseline / ours:.0f}×.\n"
            f"    A year takes {1000 * ours:.1f} ms, which is {ours / floor.sum():.1f} times the "
            f"floor of {floor_parts} ms (gusts + events + solves)."
        )


def print_paper_study_time(setup: YearlySetup) -> None:
    """Print how long each scenario would take at the size of Fu's study, with the grids' growth."""
    print(
        f"Time for {PAPER_GRIDS} grids × {PAPER_YEARS} years on one core, "
        "extrapolated from 1 grid × 40 years:"
    )
    growth = GrowthModel(setup.grid, setup.study.futures.growth)
    for name, scenario in PRESETS.items():
        start = time.process_time()
        grown = YearlySetup(setup.study, growth.grow(scenario, Draws(1, 0), name))
        tasks = [year_task(grown, factor, factor) for factor in (1.0, 1.3)]
        growth_seconds = time.process_time() - start
        today, stormy = (
            PAPER_GRIDS * (growth_seconds + PAPER_YEARS * seconds_per_year(task, 40)) / 60
            for task in tasks
        )
        print(f"  {name}: {today:.1f} minutes today, and {stormy:.1f} with gusts and storms ×1.3")


def print_sampling_gain(weighted: YearlySetup, plain: YearlySetup) -> None:
    """Print each metric's estimate under weighted and plain sampling, and the gain of weighting.

    The gain is the number of storms that plain sampling needs to reach a given standard error,
    divided by the number that weighted sampling needs. The variance of plain sampling is estimated
    from the weighted years, because they include the rare years that dominate it.
    """
    for factor, years in ((1.0, 5000), (1.1, 1000), (1.3, 300)):
        sample, trials = simulate_years(year_task(weighted, factor, factor), years)
        plain_sample, plain_trials = simulate_years(year_task(plain, factor, factor), years)
        storms_ratio = trials["storms"].mean() / plain_trials["storms"].mean()
        for metric in METRICS:
            estimate = sample.mean(trials[metric])
            variance = sample.weights @ (trials[metric] - estimate.mean) ** 2
            plain_estimate = plain_sample.mean(plain_trials[metric])
            print(
                f"Gusts and storms ×{factor}, {years:,} years, {metric}: "
                f"weighted {format_estimate(estimate)}, plain {format_estimate(plain_estimate)}, "
                f"gain {variance / (years * estimate.se**2 * storms_ratio):.1f}×"
            )


def main() -> None:
    """Run the three parts of the benchmark, if the real data is present."""
    if (data := real_data()) is None:
        return
    study = gb_400_study(data)
    weighted = YearlySetup(study)
    plain = YearlySetup(study.with_settings({"climate.sampling": "plain"}), weighted.grid)
    print_speed(plain)
    print_paper_study_time(plain)
    print_sampling_gain(weighted, plain)


if __name__ == "__main__":
    main()
