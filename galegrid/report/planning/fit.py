"""The page of `compare` and `calibrate`: the modelled curve over the recorded one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from galegrid.report.figures import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MARKERS,
    canvas,
    picture,
    plain_numbers,
)
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.words import assumptions, cautions, counted
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result

_QUANTITIES = {"customers_out": "Customers out", "lost_mw": "Lost load (MW)"}
_MEASURES = {
    "national_fit": "National fit",
    "regional_fit": "Regional fit",
    "size_ratio": "Size, over the record's",
}
_CURVES = {"recorded": (INK, "-"), "modelled": (BLUE, "-"), "uncalibrated": (GREY, "--")}
_POOR_FIT = 0.7


def fit_page(result: Result) -> Page:
    summary, curves = result.summary, result.curves
    fit = {name: Estimate.from_json(fields) for name, fields in summary["fit"].items()}
    answer = [
        f"The mean of {counted(summary['trials'], 'trial')} has a national fit of "
        f"{fit['national_fit']} to the record, where 1 is a perfect match."
    ]
    headlines = [
        Headline(label, str(fit[name])) for name, label in _MEASURES.items() if name in fit
    ]
    evidence: list[Block] = [_curves(curves, summary["quantity"])]
    if "regional_fit" in fit:
        evidence.append(_shares(curves))
    chapters = [Chapter("The model beside the record", evidence)]
    if "median_ms" in summary:
        median, stated = Estimate.from_json(summary["median_ms"]), summary["stated"]
        answer = [
            f"The conductors' curve that matches the record's size has a median of {median} m/s, "
            f"with β {summary['beta']:g}. It is in fragility.toml.",
            *answer,
            f"The study's own curve, with median {stated['median_ms']:g} m/s and β "
            f"{stated['beta']:g}, had {Estimate.from_json(summary['stated_fit']['national_fit'])}.",
        ]
        headlines.insert(0, Headline("Median gust", str(median), "m/s"))
        chapters.append(Chapter("The curves that were tried", [_search(result.candidates)]))
    return Page(
        title=summary["study"]["title"],
        answer=answer,
        headlines=headlines,
        cautions=[*_cautions(summary, fit), *cautions(summary)],
        chapters=[*chapters, assumptions(summary)],
    )


def _cautions(summary: Mapping[str, Any], fit: Mapping[str, Estimate]) -> list[str]:
    calibrated, betas = "median_ms" in summary, summary.get("betas", [])
    applies = {
        "The curve was fitted to this record, so the fit is no test of it. Run compare on another "
        "storm. The median's error is that of one storm's luck, at this β; a fault in the gusts, "
        "the grid or the repair times goes into the median unseen.": calibrated,
        "The best β is at an end of those tried. Widen planning.betas.": (
            len(betas) > 1 and summary["beta"] in (betas[0], betas[-1])
        ),
        "The fit is poor. Check the record's hours against the storm's, and the repair times.": (
            fit["national_fit"].mean < _POOR_FIT
        ),
    }
    return [words for words, holds in applies.items() if holds]


def _curves(curves: pd.DataFrame, quantity: str) -> Picture:
    figure = canvas()
    axes = figure.subplots()
    national = curves.drop(columns=["region", "step_hours"]).groupby("hour").sum()
    edges = np.append(national.index, national.index[-1] + curves["step_hours"].iloc[-1])
    for name in national.columns:
        colour, line = _CURVES[name]
        style: dict[str, Any] = {
            "color": colour,
            "linestyle": line,
            "linewidth": 1.6,
            "baseline": None,
        }
        axes.stairs(national[name], edges, label=name.capitalize(), **style)
    axes.set(xlabel="Hour", ylabel=_QUANTITIES[quantity])
    axes.set_ylim(bottom=0)
    plain_numbers(axes.yaxis)
    axes.legend()
    caption = "The national fit is the area under both curves, over the geometric mean of theirs."
    return picture(figure, caption)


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
    figure = canvas()
    axes = figure.subplots()
    for number, (beta, tried) in enumerate(candidates.groupby("beta")):
        style: dict[str, Any] = {
            "color": COLOURS[number % len(COLOURS)],
            "marker": MARKERS[number % len(MARKERS)],
        }
        axes.plot(tried["median_ms"], tried["national_fit"], label=f"β {beta:g}", **style)
    axes.set(xlabel="Median gust (m/s)", ylabel="National fit", ylim=(0, 1.03))
    axes.legend()
    return picture(figure, "Every candidate met the same random draws. candidates.csv lists them.")
