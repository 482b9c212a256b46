"""Failures against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from galegrid.draws import Draws
from galegrid.inputs.errors import InputError
from galegrid.storms.sequence import StormSequence
from galegrid.twin.damage import Damage
from tests.twin.builders import NO_DAMAGE, Uniform, star, steady, twin_of, within_three_errors

LINES_ONLY = {"fragility.tower.form": "none"}


def level(chance, **more):
    """A curve that gives this chance at 30 m/s, and none at 20."""
    return {"form": "table", "gust_ms": [20, 30], "probability": [0, chance], **more}


def first_faults(twin, trials, corridor=0):
    exposure = twin.exposures.exposure(0)
    storms = (
        Damage(twin.vulnerability, exposure, Draws(1, n)).first_faults() for n in range(trials)
    )
    return [[fault for fault in faults if fault.corridor == corridor] for faults in storms]


def test_a_line_in_steady_wind_fails_with_the_same_chance_and_hour_at_any_step():
    hourly_chance = stats.lognorm(0.14, scale=42.5).cdf(35)
    hourly, quarterly = (
        first_faults(twin_of(star(), LINES_ONLY, steady(35, 6, step)), 3000) for step in (1, 0.25)
    )
    assert within_three_errors([len(faults) for faults in hourly], 1 - (1 - hourly_chance) ** 6)
    hours = [[fault.hour for faults in run for fault in faults] for run in (hourly, quarterly)]
    assert hours[0] == pytest.approx(hours[1])
    rate = -math.log1p(-hourly_chance)
    assert stats.kstest(hours[0], stats.truncexpon(6 * rate, scale=1 / rate).cdf).pvalue > 0.01


@pytest.mark.parametrize(("per", "exposures"), [("storm", 1), ("hour", 3)])
def test_a_corridor_fails_if_any_of_its_towers_does(per, exposures):
    settings = {**NO_DAMAGE, "fragility.tower": level(0.0004, per=per)}
    faults = first_faults(twin_of(star(0.35), settings, steady(30, 3)), 3000)
    towers = 900  # 315 km in spans of 350 m.
    assert within_three_errors([bool(f) for f in faults], 1 - (1 - 0.0004) ** (towers * exposures))


@pytest.mark.parametrize("span_km", [0.35, 20.0])
def test_a_curve_for_each_km_scales_with_length_however_the_line_is_divided(span_km):
    settings = {**LINES_ONLY, "fragility.line": level(0.001, each="km")}
    faults = first_faults(twin_of(star(span_km), settings, steady(30, 2)), 2000)
    assert within_three_errors([bool(f) for f in faults], 1 - 0.999 ** (315 * 2))


def test_for_a_storm_an_asset_fails_once_when_the_gust_first_passes_its_threshold():
    settings = {**LINES_ONLY, "fragility.line": level(0.8, per="storm"), "repair.line_hours": 0.1}
    twin = twin_of(star(), settings, Uniform((20, 25, 22, 30, 30, 25)))
    hours = [
        [f.hour for f in twin.trial(n).restoration.faults if f.corridor == 0] for n in range(600)
    ]
    assert {tuple(found) for found in hours} == {(), (1,), (3,)}
    assert within_three_errors([found == [1] for found in hours], 0.4)
    assert within_three_errors([found == [3] for found in hours], 0.4)


def test_a_repaired_line_fails_again_as_an_alternating_renewal_process():
    # With rate λ and a fixed repair r, the nth failure comes by T if Gamma(n, λ) ≤ T − (n − 1) r.
    rate, repair_hours, hours = -math.log(0.8), 3.0, 24
    settings = {**LINES_ONLY, "fragility.line": level(0.2), "repair.line_hours": repair_hours}
    twin = twin_of(star(), settings, steady(30, hours))
    counts = [len(twin.trial(n).restoration.faults) / 3 for n in range(400)]
    nth = np.arange(1, 10)
    expected = stats.gamma(nth, scale=1 / rate).cdf(hours - (nth - 1) * repair_hours).sum()
    assert within_three_errors(counts, expected)


def test_each_span_meets_its_own_gust_and_a_circuit_its_worst():
    class NorthernEnd(Uniform):
        def at(self, lon, lat, member):
            gusts = super().at(lon, lat, member)
            gusts.gust_ms[:, lat < 51.5] = 0
            return gusts

    settings = {"fragility.line": level(0.5), "fragility.tower": level(0.01)}
    twin = twin_of(star(0.35), settings, NorthernEnd((30,)))
    faults = [fault for trial in first_faults(twin, 500) for fault in trial]
    assert min(fault.lat for fault in faults) >= 51.5
    assert {fault.gust_ms for fault in faults} == {30}
    towers = [[f.kind for f in trial].count("tower") for trial in first_faults(twin, 500)]
    assert within_three_errors(towers, 0.01 * 900 * 0.3 / 1.8)


def test_a_tower_takes_out_both_circuits_and_a_conductor_one():
    grid = star(doubled=("C",))
    for kind, ens_mwh in (("line", 0), ("tower", 60 * 50)):
        script = [{"line": "C", "hour": 1, "kind": kind}]
        losses = twin_of(grid, {**NO_DAMAGE, "faults": script}).trial(0).losses
        assert losses.bus_ens_mwh.tolist() == pytest.approx([0, 0, 0, ens_mwh])


def test_an_added_line_moves_no_other_draw():
    def faults(grid):
        twin = twin_of(grid, {"repair.model": "wind"}, steady(47, 3))
        names = grid.circuits["name"]
        found = (fault for n in range(20) for fault in twin.trial(n).restoration.faults)
        return {(f.kind, names[f.circuits[0]], f.hour, f.work_hours) for f in found}

    before, after = faults(star(0.35)), faults(star(0.35, doubled=("A",)))
    assert {kind for kind, *_ in before} == {"line", "tower"}
    assert {name for _, name, *_ in after - before} == {"A again"}
    assert before < after


def test_a_curve_of_ones_own_is_used_and_checked():
    class Step:
        def probability(self, gust_ms):
            return (gust_ms > 10) * 1.0

    class Backwards:
        def probability(self, gust_ms):
            return np.exp(-gust_ms)

    settings = {**LINES_ONLY, "fragility.line.per": "storm"}
    assert (
        len(twin_of(star(), settings, steady(11, 1), line_curve=Step()).trial(0).restoration.faults)
        == 3
    )
    with pytest.raises(InputError, match="must not fall"):
        twin_of(star(), settings, line_curve=Backwards())


@pytest.mark.parametrize(
    ("line", "message"), [("Cc", 'no line "Cc".*closest: "C"'), (7, 'no line "7"')]
)
def test_a_script_that_names_no_line_is_refused(line, message):
    with pytest.raises(InputError, match=message):
        twin_of(star(), {"faults": [{"line": line, "hour": 0}]})


def test_a_later_storm_is_a_fresh_risk_and_does_not_slow_earlier_repairs():
    storms = StormSequence((Uniform((10, 30, 30, 10)), Uniform((10, 45, 10))), (0, 500))
    settings = {**LINES_ONLY, "fragility.line": level(0.5, per="storm"), "repair.model": "levels"}
    twin = twin_of(star(), settings, storms)
    trials = [twin.trial(n).restoration.faults for n in range(300)]
    hours = [tuple(f.hour for f in faults if f.corridor == 0) for faults in trials]
    for outcome in [(), (1,), (501,), (1, 501)]:
        assert within_three_errors([found == outcome for found in hours], 0.25)
    assert all((f.work_hours >= 50) == (f.hour > 1) for faults in trials for f in faults)
