"""Years of storms on the 400-bus British grid: their speed, and what weighted sampling gains."""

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
from galegrid.networks.growth.grow import Growth
from galegrid.networks.growth.section import PRESETS
from galegrid.report.futures.parts import format_estimate
from galegrid.storms.climate.cells import cells_of
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.year import YEAR_HOURS, Climate, LocalClimate
from galegrid.twin.supply.losses import NO_OUTAGES, Outages
from galegrid.twin.supply.meshed.islands import IslandsEngine
from galegrid.twin.yearly.trial import YearTwin

METRICS = ("ens_mwh", "lol_events", "shortfall_events")
STEP_HOURS = 6
STATES_AT_ONCE = 200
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


def years_of(setup: YearlySetup, intensity: float, frequency: float) -> YearTask:
    climate, _ = load_climate(setup.study.climate, setup.sites.lon, setup.sites.lat)
    return setup.years(Climate(climate.source, intensity, frequency))


def simulate(task: YearTask, years: int) -> tuple[WeightedYears, dict[str, np.ndarray]]:
    """The sample, and each metric's values."""
    tables = run_batch(task, range(years)).tables
    return WeightedYears(task.twin.bands, tables["years"]["band"]), tables["trials"]


def stepped_year(setup: YearlySetup, twin: YearTwin, year: int) -> float:
    """The usual method, in NumPy: every six hours, every tower meets its gust and a random number.

    It has the same storms, and the same engine, which solves only when the state changes.
    """
    grid, draws, (_, towers) = setup.grid, Draws(twin.seed, year), setup.fragilities
    cells, cell = cells_of(grid.spans.lon, grid.spans.lat, setup.study.climate.cell_km)
    storms = LocalClimate(twin.climate, cells).year(draws, draws.uniform("worst storm", 0))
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
    spells = Outages(circuit.astype(int), start_hour, end_hour)
    losses = setup.operator.supply.losses(spells, NO_OUTAGES, end_hour.max(initial=0))
    return float(losses.lost_mw @ np.diff(losses.hours))


def seconds_a_year(task: YearTask, years: int) -> float:
    task(years)  # The first year works out what the others share.
    return seconds(lambda: run_batch(task, range(years))) / years


def bare_seconds(twin: YearTwin, years: int) -> np.ndarray:
    """What no tuning of ours can remove from a year: a gust for each storm and cell, a SimPy
    timeout for each failure and repair, and one solve for each distinct damaged state."""
    injections, local = (
        twin.operator.supply.injections,
        LocalClimate(twin.climate, twin.ground.cells),
    )
    circuits, total = np.arange(len(injections.wiring.start)), np.zeros(3)
    for number in range(years):
        timeline, (_, chance) = twin.year(number).timeline, twin.bands.draw(twin.seed, number)
        total[0] += seconds(partial(local.year, Draws(twin.seed, number), chance))
        env = simpy.Environment()
        env.process(env.timeout(1) for _ in range(2 * len(timeline.restoration.faults)))
        total[1] += seconds(env.run)
        damaged = {frozenset(timeline.circuits_out.items_at(h)) for h in timeline.losses.hours}
        in_service = np.array([~np.isin(circuits, list(out)) for out in damaged if out])
        for first in range(0, len(in_service), STATES_AT_ONCE):
            block = in_service[first : first + STATES_AT_ONCE]
            states = injections.states(block, np.zeros(len(block), dtype=int))
            total[2] += seconds(partial(IslandsEngine().lost_mw, states))
    return total / years


def speed(setup: YearlySetup) -> None:
    print(f"gb-400: {len(setup.grid.spans.lon):,} towers, plain random years, `islands`")
    for change, years in ((1.0, 500), (1.3, 100), (1.5, 40)):
        task = years_of(setup, change, change)
        stepped = np.mean([seconds(partial(stepped_year, setup, task.twin, n)) for n in (0, 1)])
        ours, bare = seconds_a_year(task, years), bare_seconds(task.twin, years)
        print(
            f"  storms ×{change}: {1 / ours:.1f} years a second; six-hourly stepping "
            f"{1 / stepped:.2f}; {stepped / ours:.0f}×\n"
            f"    {1000 * ours:.1f} ms a year; bare gusts, events and solves "
            f"{' + '.join(f'{1000 * part:.2f}' for part in bare)} ms; "
            f"{ours / bare.sum():.1f} times the floor"
        )


def paper_study(setup: YearlySetup) -> None:
    print(f"{PAPER_GRIDS} grids × {PAPER_YEARS} years on one core, scaled from 1 grid × 40 years:")
    growth = Growth(setup.grid, setup.study.futures.growth)
    for name, scenario in PRESETS.items():
        start = time.process_time()
        grown = YearlySetup(setup.study, growth.grow(scenario, Draws(1, 0), name))
        tasks = [years_of(grown, change, change) for change in (1.0, 1.3)]
        growing = time.process_time() - start
        today, stormy = (
            PAPER_GRIDS * (growing + PAPER_YEARS * seconds_a_year(task, 40)) / 60 for task in tasks
        )
        print(f"  {name}: {today:.1f} minutes today, {stormy:.1f} at ×1.3")


def sampling(weighted: YearlySetup, plain: YearlySetup) -> None:
    """The gain is the storms that plain sampling needs for an error, over those that weighted does.

    Plain sampling's variance is taken from the weighted years, which see the rare ones that set it.
    """
    for change, years in ((1.0, 5000), (1.1, 1000), (1.3, 300)):
        sample, trials = simulate(years_of(weighted, change, change), years)
        plain_sample, plain_trials = simulate(years_of(plain, change, change), years)
        storms = trials["storms"].mean() / plain_trials["storms"].mean()
        for metric in METRICS:
            estimate = sample.mean(trials[metric])
            variance = sample.weights @ (trials[metric] - estimate.mean) ** 2
            print(
                f"storms ×{change}, {years:,} years, {metric}: weighted {format_estimate(estimate)}, plain "
                f"{format_estimate(plain_sample.mean(plain_trials[metric]))}; "
                f"gain {variance / (years * estimate.se**2 * storms):.1f}×"
            )


def main() -> None:
    if (data := real_data()) is None:
        return
    study = gb_400(data)
    weighted = YearlySetup(study)
    plain = YearlySetup(study.with_settings({"climate.sampling": "plain"}), weighted.grid)
    speed(plain)
    paper_study(plain)
    sampling(weighted, plain)


if __name__ == "__main__":
    main()
