"""`rank`: each corridor's resilience achievement worth (Panteli, eq. 9).

    RAW = 100 × (EENS − EENS with the corridor never failing) / EENS

Both terms come from the same trials, so most of their noise cancels.
"""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.sparse import csc_array
from scipy.stats import rankdata

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.experiments.adaptation.storm_levels import StormLevels
from galegrid.experiments.adaptation.tasks import RankTask
from galegrid.experiments.check import study_facts
from galegrid.experiments.experiment import Execution, experiment
from galegrid.experiments.outputs import geopackage as atlas
from galegrid.experiments.outputs.audit import audit, audit_summary
from galegrid.experiments.outputs.by_location import corridor_table
from galegrid.experiments.outputs.statistics import count_unsolved, estimate_columns, metric_means
from galegrid.experiments.study.model import Study
from galegrid.experiments.trials.journal import Journal
from galegrid.experiments.trials.runner import Runner
from galegrid.results.draft import Draft
from galegrid.results.estimates import mean_of, ratio_of
from galegrid.results.result import Result

_RESAMPLES = 400


@dataclass(frozen=True)
class Ranking:
    """Tables of corridors, worst first, whose index is the corridor's number."""

    overall: pd.DataFrame
    by_strength: list[pd.DataFrame]
    journal: Journal


def rank(study: Study, **execution: Unpack[Execution]) -> Result:
    """Rank the corridors at each of `adaptation.peaks_ms`, and over them all."""
    strengths = StormLevels.of(study)
    facts = study_facts(strengths.setups[-1])
    with experiment("rank", strengths.study, {}, **execution) as (draft, runner):
        save_ranking(draft, strengths, ranked(strengths, runner), facts)
    return draft.result


def ranked(strengths: StormLevels, runner: Runner) -> Ranking:
    def mean_storm_mwh(journal: Journal) -> FloatArray:
        return ens_by_strength(journal) @ strengths.shares

    task = RankTask(strengths.twins, strengths.customers)
    run = strengths.study.run
    journal = runner.run_to_precision("ranking", task, run, mean_storm_mwh, "Ranking")
    corridors = corridor_table(strengths.setups[0].grid)
    rows, ens_mwh = journal.table("spared"), ens_by_strength(journal)

    def table(shares: FloatArray) -> pd.DataFrame:
        spared_mwh = csc_array(
            (rows["spared_mwh"] * shares[rows["strength"]], (rows["trial"], rows["corridor"])),
            shape=(len(ens_mwh), len(corridors)),
        )
        worth = _worth(spared_mwh, ens_mwh @ shares, Draws(run.seed, 0))
        ordered = corridors.join(worth).sort_values("spared_mwh", ascending=False, kind="stable")
        return ordered[["corridor", "lines", *worth, "overhead_km"]]

    each = [table(shares) for shares in np.eye(len(strengths.setups))]
    return Ranking(table(strengths.shares) if len(each) > 1 else each[0], each, journal)


def ens_by_strength(journal: Journal) -> FloatArray:
    """Trials × strengths."""
    return np.asarray(journal.table("trials")["ens_mwh"]).reshape(journal.wanted, -1)


def save_ranking(
    draft: Draft, strengths: StormLevels, ranking: Ranking, facts: dict[str, Any], unsolved: int = 0
) -> None:
    trials, setups = ranking.journal.table("trials"), strengths.setups
    at = [rows.drop(columns="strength") for _, rows in trials.groupby("strength")]
    states = [s for setup, rows in zip(setups, at, strict=True) for s in audit(setup, rows, most=2)]
    weighted = sum(
        share * rows.set_index("trial") for share, rows in zip(strengths.shares, at, strict=True)
    )
    draft.summary |= {
        "trials": ranking.journal.wanted,
        "metrics": metric_means(weighted),
        "audit": audit_summary(states, unsolved + count_unsolved(ranking.journal)),
        "study": facts,
        "trials_run": len(trials) + len(ranking.journal.table("spared")),
    }
    draft.table("ranking", ranking.overall)
    by_peak = pd.concat(ranking.by_strength, keys=strengths.peaks_ms, names=["peak_ms", "number"])
    draft.table("ranking_by_peak", by_peak.reset_index("peak_ms"))
    storms = [
        {
            "peak_ms": peak_ms,
            "per_year": per_year,
            "trials_with_loss": rows["ens_mwh"].gt(0).sum(),
            **estimate_columns(metric_means(rows)),
        }
        for peak_ms, per_year, rows in zip(strengths.peaks_ms, strengths.per_year, at, strict=True)
    ]
    draft.table("storms", pd.DataFrame(storms))
    atlas.save_map(draft, atlas.layers_of(setups[0].grid, ranking.overall.sort_index()))


def _worth(spared_mwh: csc_array, ens_mwh: FloatArray, draws: Draws) -> pd.DataFrame:
    """From trials × corridors of energy spared. RAW is blank where nothing was ever lost."""
    rows = []
    for corridor in range(spared_mwh.shape[1]):
        spared = spared_mwh[:, [corridor]].toarray().ravel()
        raw = ratio_of(100 * spared, ens_mwh)
        interval = {"raw_percent_low": raw.low, "raw_percent_high": raw.high}
        worth = {**estimate_columns({"raw_percent": raw}), **interval}
        rows.append({**worth, **estimate_columns({"spared_mwh": mean_of(spared)})})
    best, worst = _rank_range(spared_mwh, draws)
    return pd.DataFrame(rows).assign(rank_low=best, rank_high=worst)


def _rank_range(spared_mwh: csc_array, draws: Draws) -> tuple[IntArray, IntArray]:
    """The places between which each corridor stays in 95% of resamples of the trials."""
    trials, generator = spared_mwh.shape[0], draws.generator("resampling")
    totals = np.array(
        [
            spared_mwh.T @ np.bincount(generator.integers(trials, size=trials), minlength=trials)
            for _ in range(_RESAMPLES)
        ]
    ).round(6)
    best = np.quantile(rankdata(-totals, "min", axis=1), 0.025, axis=0, method="lower")
    worst = np.quantile(rankdata(-totals, "max", axis=1), 0.975, axis=0, method="higher")
    return best.astype(int), worst.astype(int)
