"""What paired runs show of the order of scenarios, and no more."""

from itertools import product

import pandas as pd


def tiers(means: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> list[list[str]]:
    """One climate's scenarios, least first, in groups.

    Each is clearly below all those in later groups. Comparing neighbours would not show that.
    """
    names = means.dropna(subset=metric).sort_values(metric, kind="stable")["scenario"].tolist()
    pairs = pairs[pairs["metric"] == metric]
    apart = pairs[(pairs["difference_low"] > 0) | (pairs["difference_high"] < 0)]
    distinct = set(map(frozenset, zip(apart["scenario"], apart["against"], strict=True)))
    groups: list[list[str]] = []
    for rank, name in enumerate(names):
        if all({*pair} in distinct for pair in product(names[:rank], names[rank:])):
            groups.append([])
        groups[-1].append(name)
    return groups


def order(means: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> str:
    """Such as "IV < II ≈ III < I"."""
    return " < ".join(map(" ≈ ".join, tiers(means, pairs, metric)))
