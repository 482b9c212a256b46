"""Scenario against scenario, in pairs: the nth grid of each met the same storms."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.experiments.futures.risk import Risk, with_intervals
from galegrid.experiments.futures.weighted_years import UNKNOWN, WeightedYears
from galegrid.results.estimates import Estimate, ratio_of

COMPARED = ("lol_events", "lol_hours", "ens_mwh", "shortfall_events")


def comparisons(risks: Mapping[str, Risk]) -> pd.DataFrame:
    """Each scenario against each earlier one, in one climate."""
    return pd.DataFrame(
        {"metric": metric, "scenario": scenario, "against": against}
        | with_intervals(
            compare(risks[scenario].sample, *(risks[n].values(metric) for n in (scenario, against)))
        )
        for metric in COMPARED
        for against, scenario in combinations((n for n in risks if metric in risks[n].trials), 2)
    )


def compare(sample: WeightedYears, ours: FloatArray, theirs: FloatArray) -> dict[str, Estimate]:
    """A difference is unknown if neither lost. A ratio has no interval if either mean may be 0."""
    difference = sample.signed_mean(ours - theirs) if ours.any() or theirs.any() else UNKNOWN
    ratio = ratio_of(sample.by_grid(ours), sample.by_grid(theirs))
    known = sample.mean(ours).low > 0 and sample.mean(theirs).low > 0
    ratio = replace(ratio, low=max(ratio.low, 0.0)) if known else replace(UNKNOWN, mean=ratio.mean)
    return {"difference": difference, "ratio": ratio}
