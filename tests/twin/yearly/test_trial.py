"""Years on one radial line, where the answers have closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from galegrid.draws import Draws, subkey
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.experiments.futures.weighted_years import WeightedYears
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.parameters import great_britain
from galegrid.storms.climate.year import Climate, YearOfStorms
from galegrid.twin.damage import Damage
from galegrid.twin.exposure import Exposure
from galegrid.twin.metrics import ens_mwh
from galegrid.twin.yearly.trial import YearlyFaults
from tests.experiments.futures.builders import LOAD_MW, Ladder, line_setup, study

STORMY = Climate(FittedClimate(great_britain()), intensity=1.3)


def storms_at(setup, hours, peak_ms=50.0):
    cells = len(setup.year_task(STORMY).twin.assets.cells.key)
    hours = np.array(hours, dtype=float)
    peak_hour = np.repeat(hours[:, None], cells, axis=1)
    return YearOfStorms(
        np.full(peak_hour.shape, peak_ms), peak_hour, hours, np.full(len(hours), 0.5)
    )


def respond(setup, storms, year=0):
    assets = setup.year_task(STORMY).twin.assets
    source = YearlyFaults(storms, assets.damage(storms, 1, year), assets)
    return setup.operator.respond(source)


def test_a_tower_that_is_still_down_does_not_fall_again():
    setup = line_setup(tower_hours=100)
    timeline = respond(setup, storms_at(setup, [500, 10, 60, 115]))
    outages = [(fault.hour, fault.mended_hour) for fault in timeline.restoration.faults]
    assert outages == [(10, 110), (115, 215), (500, 600)]
    assert ens_mwh(timeline.losses) == pytest.approx(300 * LOAD_MW)


def test_the_next_storm_stops_work_on_the_damage_of_the_last():
    setup = line_setup(tower_hours=100, settings={"crews.stop_above_ms": 15})
    (fault,) = respond(setup, storms_at(setup, [10, 60])).restoration.faults
    assert fault.mended_hour == 10 + 1 + 100 + 1


def test_two_storms_at_once_add_their_hourly_hazards():
    """A conductor that is repaired at once fails as a Poisson process, however storms overlap."""
    line = {"form": "table", "gust_ms": [30, 31], "probability": [0, 0.5], "per": "hour"}
    settings = {"fragility.line": line, "fragility.tower": {"form": "none"}}
    setup = line_setup(settings=settings | {"repair.line_hours": 0.01})
    storms = storms_at(setup, [10, 10, 40])
    counts = [len(respond(setup, storms, year).restoration.faults) for year in range(400)]
    assert np.mean(counts) == pytest.approx(3 * math.log(2), abs=3 * stats.sem(counts))


@pytest.fixture(scope="module")
def gb29():
    return YearlySetup(study({"fragility.line": {"preset": "dai-preece"}, "grid.span_km": 3}))


@pytest.fixture(scope="module")
def gb29_twin(gb29):
    return gb29.year_task(STORMY).twin


@pytest.mark.parametrize(
    "line", [{"preset": "dai-preece"}, {"preset": "dai-preece", "each": "km", "median_ms": 60}]
)
def test_screening_assets_by_the_peak_gust_changes_no_fault(gb29, line):
    settings = {"fragility.line": line, "repair.model": "levels"}
    twin = YearlySetup(study(settings), gb29.grid).year_task(STORMY).twin
    assets, storms = twin.assets, twin.year(3).storms

    def found(damages):
        faults = [fault for damage in damages for fault in damage.first_faults()]
        return sorted((f.hour, f.key, f.lon, f.gust_ms, f.work_hours) for f in faults)

    everything = [
        Damage(
            assets.vulnerability,
            Exposure(storms.gusts(storm, assets.cell_of_site), assets.sites),
            Draws(1, subkey(3, storm)),
        )
        for storm in range(len(storms))
    ]
    assert len(found(everything)) > 100
    assert found(assets.damage(storms, 1, 3)) == found(everything)


def test_each_span_meets_the_gust_of_its_own_cell(gb29, gb29_twin):
    assets, spans = gb29_twin.assets, gb29.grid.spans
    cell = assets.cell_of_site[assets.vulnerability.groups[1].column]
    assert np.abs(assets.cells.lat[cell] - spans.lat).max() <= 6 / 111
    assert (
        np.abs((assets.cells.lon[cell] - spans.lon) * np.cos(np.radians(spans.lat))).max() < 0.055
    )


def test_the_fast_path_for_crews_that_never_wait_matches_the_full_process(gb29_twin):
    roster = gb29_twin.operator.roster
    # Help from other regions changes nothing for unlimited crews, but rules out the fast path.
    rules = replace(roster.rules, help_after_hours=0)
    operator = replace(gb29_twin.operator, roster=replace(roster, rules=rules))
    quick, full = (t.year(4).timeline for t in (gb29_twin, replace(gb29_twin, operator=operator)))
    assert full.restoration.activities
    assert not quick.restoration.activities
    assert len(quick.restoration.faults) == len(full.restoration.faults)
    assert ens_mwh(quick.losses) == pytest.approx(ens_mwh(full.losses))
    assert ens_mwh(quick.losses) > 0


def test_intervals_above_a_limit_match_the_hourly_gusts(gb29_twin):
    storms, cells = gb29_twin.year(5).storms, np.arange(0, 200, 9)
    which, start, end = storms.intervals_above(cells, 30.0)
    hours = sum((storms.gusts(n, cells).gust_ms > 30).sum(axis=0) for n in range(len(storms)))
    assert hours.all()
    assert np.bincount(which, end - start).tolist() == hours.tolist()


@pytest.mark.parametrize("sampling", ["weighted", "plain"])
def test_estimates_are_unbiased_where_damage_carries_into_the_next_storm(sampling):
    """A repair outlasts the year, so only the first of its damaging storms counts."""
    setup = line_setup(tower_hours=8760, settings={"climate.sampling": sampling})
    twin = setup.year_task(Climate(Ladder(damaging_a_year=1.0))).twin
    years = [twin.year(number) for number in range(600)]
    sample = WeightedYears(twin.strata, np.array([year.stratum for year in years]))
    estimate = sample.mean(np.array([ens_mwh(year.timeline.losses) for year in years]))
    # Without carry-over it would be 1, and not 1 − 1/e, losses a year.
    assert estimate.mean == pytest.approx(-math.expm1(-1) * 8760 * LOAD_MW, abs=3 * estimate.se)
    assert estimate.se < 0.07 * estimate.mean


def test_weighting_finds_a_loss_that_comes_once_in_500_years():
    twin = line_setup(tower_hours=10).year_task(Climate(Ladder(damaging_a_year=0.002))).twin
    years = [twin.year(number) for number in range(500)]
    sample = WeightedYears(twin.strata, np.array([year.stratum for year in years]))
    estimate = sample.mean(np.array([len(year.timeline.restoration.faults) for year in years]))
    assert estimate.mean == pytest.approx(0.002, abs=3 * estimate.se)
    assert estimate.se**2 < (0.002 / 500) / 10
