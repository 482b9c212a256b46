"""Paired comparisons between scenarios.

The nth grid of every scenario meets the same years of storms. A difference is therefore taken year
by year, which cancels most of the storms' noise, and is known better than either of its two terms.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.experiments.futures.risk import Risk, interval_columns
from galegrid.experiments.futures.weighted_years import UNKNOWN, WeightedYears
from galegrid.results.estimates import Estimate, ratio_of

COMPARED_METRICS = ("lol_events", "lol_hours", "ens_mwh", "shortfall_events")


def compare_scenarios(risks: Mapping[str, Risk]) -> pd.DataFrame:
    """Compare each scenario with each earlier one in one climate, with a row for each metric."""
    rows = []
    for metric in COMPARED_METRICS:
        years = {name: risk.values(metric) for name, risk in risks.items() if metric in risk.trials}
        for against, scenario in combinations(years, 2):
            labels = {"metric": metric, "scenario": scenario, "against": against}
            estimates = compare(risks[scenario].sample, years[scenario], years[against])
            rows.append(labels | interval_columns(estimates))
    return pd.DataFrame(rows)


def compare(sample: WeightedYears, ours: FloatArray, theirs: FloatArray) -> dict[str, Estimate]:
    """Estimate the difference and the ratio between two yearly means, from paired years.

    The difference is unknown if every year of both is zero. The ratio has no interval if the
    interval of either mean reaches zero.
    """
    difference = sample.signed_mean(ours - theirs) if ours.any() or theirs.any() else UNKNOWN
    ratio = ratio_of(sample.by_grid(ours), sample.by_grid(theirs))
    known = sample.mean(ours).low > 0 and sample.mean(theirs).low > 0
    ratio = replace(ratio, low=max(ratio.low, 0.0)) if known else replace(UNKNOWN, mean=ratio.mean)
    return {"difference": difference, "ratio": ratio}
