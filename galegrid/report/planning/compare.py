"""The pages of `compare` and `calibrate`: the modelled curve over the recorded one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MARKERS,
    embed_figure,
    new_figure,
    plain_numbers,
)
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.words import assumptions_chapter, run_cautions
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result

_QUANTITIES = {"customers_out": "Customers out", "lost_mw": "Lost load (MW)"}
_AREAS = {"customers_out": "customer-hours", "lost_mw": "energy not supplied"}
_MEASURES = {
    "size_ratio": ("Size", "times the record's"),
    "national_fit": ("National fit", "over time (1 is perfect)"),
    "regional_fit": ("Regional fit", "among regions (1 is perfect)"),
}
_CURVES: dict[str, dict[str, Any]] = {
    "recorded": {"label": "Recorded", "color": GREY, "alpha": 0.4, "fill": True},
    "modelled": {"label": "Modelled", "color": BLUE, "linewidth": 1.8, "baseline": None},
    "uncalibrated": {"label": "Uncalibrated", "color": INK, "linestyle": "--", "baseline": None},
}
_POOR_FIT = 0.7
_UNLIKELY = 0.05


def compare_page(result: Result) -> Page:
    summary, fit = result.summary, _estimates(result.summary["fit"])
    trials, larger = summary["trials"], int((result.trials["size_ratio"] > 1).sum())
    # If the model is right, the record is one more trial, and equally likely to hold any rank.
    unlikely = (min(larger, trials - larger) + 1) / (trials + 1) <= _UNLIKELY
    bias = (
        f"The model {'overstates' if 2 * larger > trials else 'understates'} this outage in nearly "
        "every trial, which one storm's luck is unlikely to explain. Try galegrid calibrate."
    )
    return Page(
        title=summary["study"]["title"],
        answer=[
            f"On average the model gives {fit['size_ratio']} times the record's "
            f"{_AREAS[summary['quantity']]}, with a national fit of {fit['national_fit']}.",
            f"Its outage is larger than the record's in {larger:,} of {pluralise(trials, 'trial')}.",
        ],
        headlines=_headlines(fit),
        cautions=[*([bias] if unlikely else []), *_poor(fit), *run_cautions(summary)],
        chapters=[_evidence(result), assumptions_chapter(summary)],
    )


def calibrate_page(result: Result) -> Page:
    summary, fit = result.summary, _estimates(result.summary["fit"])
    median, stated = summary["median_ms"], summary["stated"]
    before, matched = _estimates(summary["stated_fit"]), summary["betas"]
    search: list[Block] = [_search(result.candidates)]
    if len(matched) > 1:
        search.append(_betas(matched))
    return Page(
        title=summary["study"]["title"],
        answer=[
            f"The conductors' curve that matches the record's size has a median of {median} m/s, "
            f"with β {summary['beta']:g}, and a national fit of {fit['national_fit']}. It is in "
            "fragility.toml.",
            f"The study's own, with median {stated['median_ms']:g} m/s and β {stated['beta']:g}, "
            f"gave {before['size_ratio']} times the record's {_AREAS[summary['quantity']]}, and a "
            f"fit of {before['national_fit']}.",
        ],
        headlines=[Headline("Median gust", str(median), "m/s"), *_headlines(fit)],
        cautions=[
            *_fitted(summary["beta"], [one["beta"] for one in matched]),
            *_poor(fit),
            *run_cautions(summary),
        ],
        chapters=[
            _evidence(result),
            Chapter("The curves that were tried", search),
            assumptions_chapter(summary),
        ],
    )


def _estimates(saved: Mapping[str, Any]) -> dict[str, Estimate]:
    return dict(saved.items())


def _headlines(fit: Mapping[str, Estimate]) -> list[Headline]:
    return [
        Headline(label, str(fit[name]), unit)
        for name, (label, unit) in _MEASURES.items()
        if name in fit
    ]


def _poor(fit: Mapping[str, Estimate]) -> list[str]:
    words = "The fit is poor. Check the record's hours against the storm's, and the repair times."
    return [words] if fit["national_fit"].mean < _POOR_FIT else []


def _fitted(beta: float, betas: list[float]) -> list[str]:
    applies = {
        "The curve was fitted to this record, so the fit is no test of it. Run compare on another "
        "storm. The median's error is that of one storm's luck, at this β; a fault in the gusts, "
        "the grid or the repair times goes into the median unseen.": True,
        "β has no interval. One storm says little about it, yet it decides how the losses grow in "
        "a stronger one.": len(betas) > 1,
        "The chosen β is at an end of those tried. Widen planning.betas.": (
            len(betas) > 1 and beta in (min(betas), max(betas))
        ),
    }
    return [words for words, holds in applies.items() if holds]


def _evidence(result: Result) -> Chapter:
    blocks: list[Block] = [_curves(result.curves, result.summary["quantity"])]
    if "regional_fit" in result.summary["fit"]:
        blocks.append(_shares(result.curves))
    return Chapter("The model beside the record", blocks)


def _curves(curves: pd.DataFrame, quantity: str) -> Picture:
    figure = new_figure()
    axes = figure.subplots()
    national = curves.drop(columns=["region", "step_hours"]).groupby("hour").sum()
    edges = np.append(national.index, national.index[-1] + curves["step_hours"].iloc[-1])
    for name in national.columns:
        axes.stairs(national[name], edges, **_CURVES[name])
    axes.set(xlabel="Hour", ylabel=_QUANTITIES[quantity])
    axes.set_ylim(bottom=0)
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=3)
    return embed_figure(
        figure,
        "The model is the mean of the trials, and so smoother than any one storm. The national fit "
        "is the area under both curves, over the geometric mean of their areas.",
    )


def _shares(curves: pd.DataFrame) -> Table:
    areas = curves[["recorded", "modelled"]].mul(curves["step_hours"], axis=0)
    totals = areas.groupby(curves["region"]).sum().sort_values("recorded", ascending=False)
    shares = 100 * totals / totals.sum()
    return Table(
        ("Region", "Recorded (%)", "Modelled (%)"),
        [
            (name, rounded(theirs, 2), rounded(ours, 2))
            for name, theirs, ours in shares.itertuples()
        ],
        "Each region's share of the outage. The regional fit sums the smaller of each pair.",
    )


def _search(candidates: pd.DataFrame) -> Picture:
    figure = new_figure()
    axes = figure.subplots()
    for number, (beta, tried) in enumerate(candidates.groupby("beta")):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        sizes = tried["size_ratio"]
        axes.plot(tried["median_ms"], sizes, color=colour, marker=marker, label=f"β {beta:g}")
    axes.axhline(1, color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel="Median gust (m/s)", ylabel="Size (times the record's)")
    axes.set_ylim(bottom=0)
    axes.legend()
    return embed_figure(
        figure, "The dashed line is the record. Every candidate met the same random draws."
    )


def _betas(matched: list[dict[str, Any]]) -> Table:
    rows = [
        (f"{one['beta']:g}", rounded(one["median_ms"]), str(one["joint_fit"])) for one in matched
    ]
    caption = (
        "The joint fit is the national one, taken over each hour of each region. Of the β that are "
        "within the best's error, the nearest to the study's own is chosen."
    )
    return Table(("β", "Median that matches (m/s)", "Joint fit"), rows, caption)
