"""Scenario against scenario, in pairs: the nth grid of each met the same storms."""

from collections.abc import Mapping
from itertools import combinations

import pandas as pd

from galegrid.experiments.futures.risk import Risk, with_intervals
from galegrid.results.estimates import mean_of, ratio_of

COMPARED = ("lol_events", "lol_hours", "ens_mwh", "shortfall_events")


def comparisons(risks: Mapping[str, Risk]) -> pd.DataFrame:
    """Each scenario against each earlier one, in one climate. Errors are NaN if neither lost."""
    rows = []
    for metric in COMPARED:
        means = {name: risk.sample.by_grid(risk.values(metric)) for name, risk in risks.items()}
        for against, scenario in combinations(means, 2):
            ours, theirs = means[scenario], means[against]
            row = with_intervals(
                {"difference": mean_of(ours - theirs), "ratio": ratio_of(ours, theirs)}
            )
            row["ratio_low"] = max(row["ratio_low"], 0.0)
            if not ours.any():
                unknown = ("ratio_",) if theirs.any() else ("ratio_", "difference_")
                row = {key: value for key, value in row.items() if not key.startswith(unknown)}
            rows.append({"metric": metric, "scenario": scenario, "against": against} | row)
    parts = ("", "_se", "_low", "_high")
    figures = [f"{name}{part}" for name in ("difference", "ratio") for part in parts]
    return pd.DataFrame(rows, columns=["metric", "scenario", "against", *figures])
