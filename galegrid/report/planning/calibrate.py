"""The page of `calibrate`: the fitted fragility curve, its fit, and the curves that were tried."""

import pandas as pd

from galegrid.report.figures import COLOURS, INK, MARKERS, embed_figure, new_figure
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, TextTable
from galegrid.report.planning import compare
from galegrid.report.words import assumptions_chapter
from galegrid.results.estimates import rounded
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.planning import CalibrateSummary, MatchedCurve


def page(result: ResultOf[CalibrateSummary]) -> Page:
    """Return the page, which leads with the fitted curve and then gives the study's own."""
    summary, fit = result.summary, result.summary["fit"]
    median, stated, stated_fit = summary["median_ms"], summary["stated"], summary["stated_fit"]
    answer = [
        "The model's outage is as large as the record's when the conductors' median failure gust "
        f"is {median} m/s, with a log standard deviation β of {summary['beta']:g}. The national "
        f"fit is then {fit['national_fit']}. This fragility curve is saved in fragility.toml.",
        f"The study's own curve, with a median of {stated['median_ms']:g} m/s and a β of "
        f"{stated['beta']:g}, gave {stated_fit['size_ratio']} times the record's "
        f"{compare.AREA_NAMES[summary['quantity']]}, and a fit of {stated_fit['national_fit']}.",
    ]
    headlines = [Headline("Median failure gust", str(median), "m/s"), *compare.fit_headlines(fit)]
    search: list[Block] = [_search_chart(result.candidates)]
    if len(summary["betas"]) > 1:
        search.append(_beta_table(summary["betas"]))
    tried = Chapter("The fragility curves that were tried", search)
    chapters = [compare.comparison_chapter(result), tried, assumptions_chapter(summary)]
    return Page(summary["study"]["title"], answer, headlines, chapters, _cautions(summary))


def _cautions(summary: CalibrateSummary) -> list[str]:
    cautions = [
        "The curve was fitted to this record, so a good fit does not prove it. Test it on another "
        "storm with galegrid compare. The median's error covers only chance in one storm, at this "
        "β. Any mistake in the gusts, the grid or the repair times shifts the median unnoticed."
    ]
    betas = [match["beta"] for match in summary["betas"]]
    if len(betas) > 1:
        cautions.append(
            "No interval is given for β. One storm says little about it, yet it decides how the "
            "losses grow in a stronger storm."
        )
        if summary["beta"] in (min(betas), max(betas)):
            cautions.append("The chosen β is the lowest or highest tried. Widen planning.betas.")
    return cautions + compare.fit_cautions(summary)


def _search_chart(candidates: pd.DataFrame) -> Picture:
    figure = new_figure()
    axes = figure.subplots()
    for number, (beta, tried) in enumerate(candidates.groupby("beta")):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        sizes = tried["size_ratio"]
        axes.plot(tried["median_ms"], sizes, color=colour, marker=marker, label=f"β {beta:g}")
    axes.axhline(1, color=INK, linestyle="--", linewidth=1)
    axes.set(xlabel="Median failure gust (m/s)", ylabel="Size (times the record's)", ylim=(0, None))
    axes.legend()
    caption = "The dashed line is the record's size. Each curve was run on the same random draws."
    return embed_figure(figure, caption)


def _beta_table(matches: list[MatchedCurve]) -> TextTable:
    rows = [
        (f"{match['beta']:g}", rounded(match["median_ms"]), str(match["joint_fit"]))
        for match in matches
    ]
    caption = (
        "The joint fit is like the national fit, but compares each region at each time. Of the β "
        "whose fit is within the error of the best, the nearest to the study's own is chosen."
    )
    return TextTable(("β", "Median that matches (m/s)", "Joint fit"), rows, caption)
