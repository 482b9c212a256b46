"""The page of `compare`: the modelled outage curve, drawn over the recorded one."""

from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import BLUE, GREY, INK, embed_figure, new_figure, plain_numbers
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, TextTable
from galegrid.report.planning.situation import COLUMN_LABELS
from galegrid.report.words import assumptions_chapter, run_cautions
from galegrid.results.estimates import rounded
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.planning import CompareSummary, FitScores, Quantity

AREA_NAMES = {"customers_out": "customer-hours", "lost_mw": "energy not supplied"}
"""What the area under a curve of each quantity is called."""

_CURVE_STYLES: dict[str, dict[str, Any]] = {
    "recorded": {"label": "Recorded", "color": GREY, "alpha": 0.4, "fill": True},
    "modelled": {"label": "Modelled", "color": BLUE, "linewidth": 1.8, "baseline": None},
    "uncalibrated": {"label": "Uncalibrated", "color": INK, "linestyle": "--", "baseline": None},
}
_POOR_FIT = 0.7
_SIGNIFICANCE = 0.05


def page(result: ResultOf[CompareSummary]) -> Page:
    """Return the page, which leads with the size of the modelled outage against the record's."""
    summary, fit = result.summary, result.summary["fit"]
    trials, larger = summary["trials"], int((result.trials["size_ratio"] > 1).sum())
    answer = [
        f"On average the model gives {fit['size_ratio']} times the record's "
        f"{AREA_NAMES[summary['quantity']]}, with a national fit of {fit['national_fit']}.",
        f"Its outage is larger than the record's in {larger:,} of {pluralise(trials, 'trial')}.",
    ]
    cautions = []
    # If the model is right, the record is one more trial, and equally likely to hold any rank.
    if (min(larger, trials - larger) + 1) / (trials + 1) <= _SIGNIFICANCE:
        cautions.append(
            f"The model {'overstates' if 2 * larger > trials else 'understates'} this outage in "
            "nearly every trial, which chance is unlikely to explain. Try galegrid calibrate."
        )
    cautions += fit_cautions(summary)
    chapters = [comparison_chapter(result), assumptions_chapter(summary)]
    return Page(summary["study"]["title"], answer, fit_headlines(fit), chapters, cautions)


def fit_headlines(fit: FitScores) -> list[Headline]:
    """Return a headline for the size, the national fit and, if there is one, the regional fit."""
    size = Headline("Size of the outage", str(fit["size_ratio"]), "times the record's")
    national = Headline("National fit", str(fit["national_fit"]), "over time (1 is perfect)")
    if "regional_fit" not in fit:
        return [size, national]
    regional = Headline("Regional fit", str(fit["regional_fit"]), "among regions (1 is perfect)")
    return [size, national, regional]


def fit_cautions(summary: CompareSummary) -> list[str]:
    """Return a caution if the fit is poor, followed by those that any run may call for."""
    if summary["fit"]["national_fit"].mean >= _POOR_FIT:
        return run_cautions(summary)
    poor = "The fit is poor. Check the record's hours against the storm's, and the repair times."
    return [poor, *run_cautions(summary)]


def comparison_chapter(result: ResultOf[CompareSummary]) -> Chapter:
    """Return the chapter that sets the model beside the record, over time and by region."""
    blocks: list[Block] = [_curves_chart(result.curves, result.summary["quantity"])]
    if "regional_fit" in result.summary["fit"]:
        blocks.append(_region_shares(result.curves))
    return Chapter("The model beside the record", blocks)


def _curves_chart(curves: pd.DataFrame, quantity: Quantity) -> Picture:
    figure = new_figure()
    axes = figure.subplots()
    national = curves.drop(columns=["region", "step_hours"]).groupby("hour").sum()
    edges = np.append(national.index, national.index[-1] + curves["step_hours"].iloc[-1])
    for name in national.columns:
        axes.stairs(national[name], edges, **_CURVE_STYLES[name])
    axes.set(xlabel="Hour", ylabel=COLUMN_LABELS[quantity], ylim=(0, None))
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=3)
    return embed_figure(
        figure,
        "The modelled curve is the mean of the trials, so it is smoother than any one storm. The "
        "national fit scores how far the two curves overlap: it is the area that they share, "
        "divided by the geometric mean of their areas.",
    )


def _region_shares(curves: pd.DataFrame) -> TextTable:
    areas = curves[["recorded", "modelled"]].mul(curves["step_hours"], axis=0)
    totals = areas.groupby(curves["region"]).sum().sort_values("recorded", ascending=False)
    shares = 100 * totals / totals.sum()
    rows = [(name, *(rounded(share, 2) for share in pair)) for name, *pair in shares.itertuples()]
    caption = (
        "Each region's share of the outage. The regional fit is the sum of the smaller share in "
        "each row."
    )
    return TextTable(("Region", "Recorded (%)", "Modelled (%)"), rows, caption)
