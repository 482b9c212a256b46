from dataclasses import replace

import numpy as np
import pytest

import galegrid
from galegrid.experiments.adaptation.costs import Action, annuity, total_cost
from galegrid.experiments.adaptation.portfolio import best_mix
from galegrid.experiments.adaptation.section import CostsSection
from galegrid.twin.metrics import ens_mwh
from tests.twin.builders import star, steady, twin_of, within_three_errors

# At 40 m/s each line fails with a chance of a half, and takes 10 + 2 × 20 hours to repair.
WINDY = {
    "fragility.line": {"form": "linear", "critical_ms": 20, "collapse_ms": 60, "per": "storm"},
    "repair": {"model": "wind", "spread": 0},
}
# A saved MWh a storm is worth 1,000 × 0.1 × 10 = 1,000.
COSTS = {
    "lost_load_per_mwh": 1000,
    "storm_chance": 0.1,
    "lifetime_years": 10,
    "discount_rate": 0,
    "robust_per_km": 1000,
    "redundant_per_km": 9000,
    "responsive_per_km_year": 900,
    "underground_per_km": 2000,
}


@pytest.mark.parametrize(
    ("measures", "chance", "hours"),
    [
        ({}, 0.5, 50),
        ({"robust": ["Hub-C"]}, 0.25, 50),
        ({"redundant": ["Hub-C"]}, 0.25, 50),
        ({"responsive": ["Hub-C"]}, 0.5, 10),
        ({"robust": ["Hub-C"], "redundant": ["Hub-C"]}, 1 / 16, 50),
    ],
)
def test_each_measure_against_its_closed_form(measures, chance, hours):
    twin = twin_of(star(), {**WINDY, "measures": measures}, steady(40, 1))
    lost_mwh = np.array([twin.trial(n).losses.bus_ens_mwh for n in range(400)])
    assert within_three_errors(lost_mwh[:, 3], chance * hours * 60)
    assert within_three_errors(lost_mwh[:, 1], 0.5 * 50 * 10)


def test_extra_crews_shorten_the_queue():
    settings = {**WINDY, "crews.count": 1, "crews.policy": "fifo", "measures.extra_crews": 1}
    losses = twin_of(star(), settings, steady(60, 1)).trial(0).losses
    assert ens_mwh(losses) == pytest.approx(90 * (10 + 8) + 180 * 60)


def test_an_unknown_corridor_is_refused():
    with pytest.raises(galegrid.InputError, match=r'measures.robust.*closest: "Hub-C"'):
        twin_of(star(), {"measures.robust": ["hub-c"]})


def test_the_annuity_is_the_sum_of_discounted_years():
    assert annuity(CostsSection()) == pytest.approx(sum(1.035**-year for year in range(1, 41)))


@pytest.fixture(scope="module")
def adapted(coin_toss, tmp_path_factory):
    study = coin_toss.with_settings({**WINDY, "costs": {**COSTS, "budget": 500_000}})
    study = study.with_settings({"adaptation.top": [1, 9]}).using(storm=steady(40, 1))
    return galegrid.adapt(study, out=tmp_path_factory.mktemp("adapt"), jobs=1)


def test_costs_and_benefits_match_a_sum_worked_by_hand(adapted):
    rows = adapted.adaptation.set_index(["measure", "top"])
    buried = rows.loc["underground", 1]
    assert (buried["corridors"], buried["cost"]) == ("Hub-C", pytest.approx(210 * 2000))
    assert (
        abs(buried["benefit_cost_ratio"] - 1500 * 1000 / 420_000)
        < 3 * buried["benefit_cost_ratio_se"]
    )
    assert rows.loc[("underground", 3), "saved_percent"] == pytest.approx(100)
    assert rows.loc[("responsive", 3), "saved_percent"] == pytest.approx(80)
    assert rows.loc[("responsive", 3), "cost"] == pytest.approx(630 * 900 * 10)


def test_the_mix_is_judged_on_fresh_trials_and_can_be_included(adapted, coin_toss_file, tmp_path):
    assert adapted.mix[["measure", "corridor"]].to_numpy().tolist() == [["underground", "Hub-C"]]
    mix = adapted.summary["mix"]
    assert mix["benefit"]["mean"] != mix["benefit_when_chosen"]["mean"]
    assert abs(mix["benefit"]["mean"] - 1.5e6) < 3 * mix["benefit"]["se"]
    files = [
        path.as_posix() for path in (adapted.folder / "study.toml", adapted.folder / "mix.toml")
    ]
    (tmp_path / "after.toml").write_text(f"include = {files}", encoding="utf-8")
    assert galegrid.load_study(tmp_path / "after.toml").measures.underground == ("Hub-C",)


def choose(worth, km, budget):
    """Corridors with the same first letter spare the same loss."""
    actions = {Action("robust", name, km[name]): value for name, value in worth.items()}

    def benefit(mix):
        best = {}
        for action in mix:
            best[action.corridor[0]] = max(best.get(action.corridor[0], 0), actions[action])
        return np.full(10, float(sum(best.values())))

    mix = best_mix(actions, benefit, CostsSection(robust_per_km=1, budget=budget))
    return [action.corridor for action in mix]


def test_the_mix_skips_steps_that_repeat_a_saving_or_cost_more_than_they_save():
    worth, km = {"a1": 100, "a2": 99, "b": 50, "c": 5}, {"a1": 10, "a2": 10, "b": 10, "c": 10}
    assert choose(worth, km, budget=None) == ["a1", "b"]
    assert choose(worth, km, budget=19) == ["a1"]
    assert choose(worth, km, budget=9) == []


def test_a_small_bargain_does_not_crowd_out_a_large_gain():
    assert choose({"a": 10, "b": 500}, {"a": 1, "b": 100}, budget=100) == ["b"]


def test_a_parallel_corridor_pays_again_for_the_measures_that_it_shares():
    costs = CostsSection(robust_per_km=3, redundant_per_km=20)
    robust, redundant = Action("robust", "X", 10), Action("redundant", "X", 10)
    assert total_cost([robust, redundant], costs) == 260
    assert total_cost([replace(robust, existing=frozenset({"redundant"}))], costs) == 60
    assert total_cost([replace(redundant, existing=frozenset({"robust"}))], costs) == 230
