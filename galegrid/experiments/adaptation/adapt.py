"""`adapt`: measures on the top corridors, what they cost, and the best mix for a budget.

Whatever is chosen on some trials looks better on them than it is. So the corridors are ranked and
the mix is chosen on one set of trials, and all that is reported is measured on another.
"""

import hashlib
import math
from collections.abc import Iterator
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd
import tomli_w

from galegrid.arrays import FloatArray
from galegrid.experiments.adaptation.costs import (
    CREWS,
    Action,
    added_cost,
    settings_for,
    total_cost,
    value_per_yearly_mwh,
)
from galegrid.experiments.adaptation.portfolio import best_mix
from galegrid.experiments.adaptation.rank import Ranking, ens_by_strength, ranked, save_ranking
from galegrid.experiments.adaptation.section import CostsSection, Measure
from galegrid.experiments.adaptation.storm_levels import StormLevels
from galegrid.experiments.adaptation.tasks import OptionsTask
from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs.statistics import count_unsolved, estimate_columns, metric_means
from galegrid.experiments.section import MOST_TRIALS
from galegrid.experiments.study.file import load_study
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.runner import Runner
from galegrid.results.draft import Draft
from galegrid.results.estimates import Estimate, mean_of, ratio_of
from galegrid.results.result import Result

FRESH = MOST_TRIALS
"""Trials from this number on are never used to choose."""


def adapt(study: Study, **execution: Unpack[Execution]) -> Result:
    """Try each measure on the top corridors at each storm strength, and choose a mix."""
    strengths = StormLevels.of(study)
    facts = study_facts(strengths.setups[-1])
    with experiment("adapt", strengths.study, {}, **execution) as (draft, runner):
        ranking = ranked(strengths, runner)
        bench = _Bench(strengths, runner, ranking)
        rows = [row for at in range(len(strengths.setups)) for row in _packages(bench, at)]
        draft.table("adaptation", pd.DataFrame(rows))
        _save_mix(draft, bench, best_mix(_guesses(bench), bench.benefit, study.costs))
        save_ranking(draft, strengths, ranking, facts, bench.unsolved)
    return draft.result


class _Bench:
    """Runs sets of actions on the study's storms."""

    def __init__(self, strengths: StormLevels, runner: Runner, ranking: Ranking) -> None:
        self.strengths, self.study, self.ranking = strengths, strengths.study, ranking
        self.unsolved = 0
        self._runner = runner
        self._usual_mwh = ens_by_strength(ranking.journal)
        self._benefits: dict[frozenset[Action], FloatArray] = {
            frozenset(): np.zeros(len(self._usual_mwh))
        }

    def trials(
        self, options: list[tuple[int, list[Action]]], offset: int, label: str
    ) -> list[pd.DataFrame]:
        """A table for each option, which is a storm strength and some actions."""
        settings = [(at, settings_for(actions, self.study.measures)) for at, actions in options]
        twins = tuple(self.strengths.setups[at].variant(keys).twin for at, keys in settings)
        # Named for its options, since more trials may rank, and so choose, differently.
        stage = hashlib.sha256(repr((settings, offset)).encode()).hexdigest()[:16]
        task = OptionsTask(twins, self.strengths.customers, offset)
        journal = self._runner.run(stage, task, len(self._usual_mwh), label)
        self.unsolved += count_unsolved(journal)
        return [
            rows.drop(columns="option") for _, rows in journal.table("trials").groupby("option")
        ]

    def ens_mwh(self, mix: list[Action], offset: int, label: str) -> FloatArray:
        """Trials × strengths."""
        tables = self.trials([(at, mix) for at in range(len(self.strengths.setups))], offset, label)
        return np.column_stack([table["ens_mwh"] for table in tables])

    def benefit(self, mix: list[Action]) -> FloatArray:
        if frozenset(mix) not in self._benefits:
            saved_mwh = self._usual_mwh - self.ens_mwh(mix, 0, f"Mixing, step {len(mix)}")
            self._benefits[frozenset(mix)] = self.value(saved_mwh @ self.strengths.per_year)
        return self._benefits[frozenset(mix)]

    def value(self, yearly_mwh: FloatArray) -> FloatArray:
        return yearly_mwh * value_per_yearly_mwh(self.study.costs)

    def actions(self, measure: Measure, corridors: pd.DataFrame) -> list[Action]:
        """Leaving out corridors that have this measure already, or are buried."""
        actions, given = [], self.study.measures
        for row in corridors.itertuples():
            has = frozenset(m for m in get_args(Measure) if row.corridor in getattr(given, m))
            if not has & {measure, "underground"}:
                actions.append(Action(measure, row.corridor, row.overhead_km, existing=has))
        return actions

    def own_corridors(self, ranking: pd.DataFrame) -> pd.DataFrame:
        """A parallel copy takes its original's measures, and none of its own."""
        return ranking[ranking.index < len(self.strengths.setups[0].base_grid.corridors)]

    def extra_crews(self) -> list[Action]:
        counts = self.study.adaptation.extra_crews if self.study.crews.count < math.inf else ()
        return [Action(CREWS, crews=count) for count in counts]


def _packages(bench: _Bench, at: int) -> Iterator[dict[str, Any]]:
    """The paper's study at one strength: each measure on that strength's top corridors."""
    corridors, section = bench.own_corridors(bench.ranking.by_strength[at]), bench.study.adaptation
    packages: list[tuple[str, int, list[Action]]] = [("none", 0, [])]
    for measure in section.measures:
        for top in sorted({min(top, len(corridors)) for top in section.top}):
            packages.append((measure, top, bench.actions(measure, corridors[:top])))
    packages += [(CREWS, action.crews, [action]) for action in bench.extra_crews()]
    peak_ms = bench.strengths.peaks_ms[at]
    options = [(at, actions) for _, _, actions in packages]
    tables = bench.trials(options, FRESH, f"Measures at {peak_ms:.0f} m/s")
    per_year, usual_mwh = bench.strengths.per_year[at], tables[0]["ens_mwh"].to_numpy()
    for (name, count, actions), trials in zip(packages, tables, strict=True):
        saved_mwh = usual_mwh - trials["ens_mwh"].to_numpy()
        cost = total_cost(actions, bench.study.costs)
        verdict = _verdict(saved_mwh, usual_mwh, bench.value(saved_mwh * per_year), cost)
        yield {
            "peak_ms": peak_ms,
            "measure": name,
            "top": count,
            "corridors": "; ".join(action.corridor for action in actions if action.corridor),
            "overhead_km": sum(action.overhead_km for action in actions),
            "cost": cost,
            **estimate_columns({**verdict, **metric_means(trials)}),
        }


def _guesses(bench: _Bench) -> dict[Action, float]:
    """About the most that each action could be worth: for a corridor, its never failing."""
    storms_a_year = bench.strengths.per_year.sum()
    guesses = dict.fromkeys(bench.extra_crews(), math.inf)
    corridors = bench.own_corridors(bench.ranking.overall)
    values = bench.value(corridors["spared_mwh"].to_numpy() * storms_a_year)
    worth = dict(zip(corridors["corridor"], values.tolist(), strict=True))
    for measure in bench.study.adaptation.measures:
        guesses |= {action: worth[action.corridor] for action in bench.actions(measure, corridors)}
    return guesses


def _save_mix(draft: Draft, bench: _Bench, mix: list[Action]) -> None:
    costs, strengths = bench.study.costs, bench.strengths
    usual_mwh = bench.ens_mwh([], FRESH, "Judging the mix") @ strengths.shares
    saved_mwh = usual_mwh - bench.ens_mwh(mix, FRESH, "Judging the mix") @ strengths.shares
    cost = total_cost(mix, costs)
    benefit = bench.value(saved_mwh * strengths.per_year.sum())
    draft.summary["mix"] = {
        "cost": cost,
        **_verdict(saved_mwh, usual_mwh, benefit, cost),
        "unadapted_mwh": mean_of(usual_mwh, least=0),
        "benefit_when_chosen": mean_of(bench.benefit(mix)),
    }
    shipped = [*CostsSection(), *load_study("gb-adaptation").costs]
    unchanged = {name for name, value in shipped if getattr(costs, name) == value}
    placeholders = unchanged - {"budget", "currency"}
    draft.summary["costs"] = {**costs.model_dump(), "placeholders": sorted(placeholders)}
    rows = [
        (
            step.measure,
            step.corridor,
            step.overhead_km,
            step.crews,
            added_cost(step, mix[:n], costs),
        )
        for n, step in enumerate(mix)
    ]
    columns = ["measure", "corridor", "overhead_km", "crews", "cost"]
    draft.table("mix", pd.DataFrame(rows, columns=columns))
    settings = settings_for(mix, bench.study.measures)
    measures = {key.removeprefix("measures."): value for key, value in settings.items()}
    draft.path("mix.toml").write_text(tomli_w.dumps({"measures": measures}), encoding="utf-8")


def _verdict(
    saved_mwh: FloatArray, usual_mwh: FloatArray, benefit: FloatArray, cost: float
) -> dict[str, Estimate]:
    return {
        "saved_mwh": mean_of(saved_mwh),
        "saved_percent": ratio_of(100 * saved_mwh, usual_mwh),
        "benefit": mean_of(benefit),
        "benefit_cost_ratio": ratio_of(benefit, np.full(len(benefit), cost)),
    }
