"""Which scenario is best, and the order of the rest, claiming no more than the runs show.

The scenarios meet the same storms, so two of them are compared by their paired difference, and not
by whether their own intervals overlap. They differ *clearly* if the 95% interval of that difference
excludes zero. Both functions take one climate's rows of two tables: `means` from `futures`, and
`pairs` from `comparisons`.
"""

from itertools import product

import pandas as pd

from galegrid.report.futures.parts import INDICES, display_estimate, format_estimate
from galegrid.results.estimates import plus_minus


def verdict(means: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> str:
    """Say which scenario is lowest in a metric, and by how much, in words that follow a comma."""
    means, (name, abbreviation, unit) = means.sort_values(metric, kind="stable"), INDICES[metric]
    (best, *rivals), index = means["scenario"], f"{name} ({abbreviation})"
    lowest = means["scenario"][means[metric] == means[metric].iloc[0]].tolist()
    clear, leads, ties = _clear_pairs(pairs, metric), [], []
    for rival in rivals[len(lowest) - 1 :]:
        if (row := clear.get(frozenset({best, rival}))) is None:
            ties.append(rival)
        else:
            gap = display_estimate(row, metric, "difference")
            lead = plus_minus(abs(gap.mean), gap.high - gap.mean)
            leads.append(f"{lead} {unit} less than in scenario {rival}")
    margins = f" That is {_join(leads, 'and')}." if leads else ""
    doubt = f" These runs cannot tell it from scenario {_join(ties, 'or')}." if ties else ""
    names = f"scenario {best}" if len(lowest) == 1 else f"scenarios {_join(lowest, 'and')}"
    if means[metric].iloc[0] == 0:  # Its estimate is only an upper bound, which ranks nothing.
        return f"the {index} was zero in every simulated year of {names}.{margins}{doubt}"
    level = f"{format_estimate(display_estimate(means.iloc[0], metric))} {unit}"
    if not rivals:
        return f"the {index} of {names} is {level}."
    if len(leads) == len(rivals):
        return f"{names} has the lowest {index}, at {level}.{margins}"
    return (
        f"no one scenario is clearly best by {index}. The lowest estimate is that of {names}, at "
        f"{level}.{margins}{doubt}"
    )


def order(means: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> str:
    """Write the scenarios from lowest to highest, such as "IV < II ≈ III < I".

    A "<" means that every scenario to its left is clearly below every scenario to its right.
    Comparing only neighbours would not show that.
    """
    names = means.dropna(subset=metric).sort_values(metric, kind="stable")["scenario"].tolist()
    clear, text = _clear_pairs(pairs, metric), names[:1]
    for split in range(1, len(names)):
        apart = all(frozenset(pair) in clear for pair in product(names[:split], names[split:]))
        text += ["<" if apart else "≈", names[split]]
    return " ".join(text)


def _clear_pairs(pairs: pd.DataFrame, metric: str) -> dict[frozenset[str], pd.Series]:
    """Return the row of each pair of scenarios that differ clearly, keyed by their two names."""
    rows = pairs[pairs["metric"] == metric].query("difference_low > 0 or difference_high < 0")
    return {frozenset({row["scenario"], row["against"]}): row for _, row in rows.iterrows()}


def _join(words: list[str], conjunction: str) -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]
