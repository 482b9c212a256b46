"""The report of `rank`: which corridors matter most, and how sure that is."""

from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import format_list, pluralise
from galegrid.report import maps
from galegrid.report.figures import COLOURS, MARKERS, embed_figure, new_figure
from galegrid.report.page import Chapter, Headline, Page, Picture, TextTable
from galegrid.report.words import FEW_TRIALS, assumptions_chapter, format_mean, run_cautions
from galegrid.results.estimates import rounded, student_95
from galegrid.results.summaries.adaptation import RankSummary
from galegrid.results.summaries.common import ResultOf

_CORRIDORS_SHOWN = 12
_MOST_MAPS = 3
_RAW_NOTE = (
    "A corridor's resilience achievement worth (RAW) is the share of the energy not supplied that "
    "would be avoided if it never failed. Two corridors can prevent the same loss, so the shares "
    "do not add up."
)


def page(result: ResultOf[RankSummary]) -> Page:
    """Build the report, which leads with the corridor that matters most."""
    ens_mwh, assumptions = result.metrics["ens_mwh"], assumptions_chapter(result.summary)
    headlines = [Headline("Expected energy not supplied", str(ens_mwh), "MWh a storm")]
    for row in result.ranking.query("spared_mwh > 0")[:3].itertuples():
        raw = _format_raw(row, result)
        headlines.append(Headline(row.corridor, raw, "% avoided if it never failed"))
    return Page(
        title=result.summary["study"]["title"],
        answer=_answer(result) if ens_mwh.mean else [no_loss_answer(result.summary)],
        headlines=headlines,
        cautions=ranking_cautions(result),
        chapters=[ranking_chapter(result), assumptions] if ens_mwh.mean else [assumptions],
    )


def no_loss_answer(summary: RankSummary) -> str:
    """Return the answer of a run in which no trial lost load."""
    return (
        f"No supply was lost in {pluralise(summary['trials'], 'trial')}, so there is nothing to "
        "rank by. Try a stronger storm, or more trials."
    )


def ranking_cautions(result: ResultOf[RankSummary]) -> list[str]:
    """Return the run's cautions, with one for each storm strength at which few trials lost load."""
    few_losses = [
        f"At {storm.peak_ms:.0f} m/s, load was lost in "
        f"{pluralise(storm.trials_with_loss, 'trial')}, so the intervals there are rough. Run more "
        "trials."
        for storm in result.storms.itertuples()
        if storm.trials_with_loss < FEW_TRIALS
    ]
    return [*few_losses, *run_cautions(result.summary)]


def ranking_chapter(result: ResultOf[RankSummary]) -> Chapter:
    """Chart, map and list the top corridors."""
    rows = [
        (row.corridor, rounded(row.overhead_km), _format_raw(row, result), _format_ranks(row))
        for row in result.ranking[:_CORRIDORS_SHOWN].itertuples()
    ]
    caption = "ranking.csv has every corridor."
    if len(result.storms) > 1:
        caption = f"The storm strengths are weighted by how often they come. {caption}"
    table = TextTable(("Corridor", "Length (km)", "RAW (%)", "Rank (95% range)"), rows, caption)
    pictures = _raw_chart(result), _raw_maps(result)
    return Chapter("The corridors that matter most", [_RAW_NOTE, *pictures, table])


def _answer(result: ResultOf[RankSummary]) -> list[str]:
    first = next(result.ranking.itertuples())
    if not first.spared_mwh > 0:
        return ["No single corridor would prevent any of the loss by never failing."]
    sentences = [
        f"{first.corridor} matters most: if it never failed, {_format_raw(first, result)}% of the "
        "energy not supplied would be avoided."
    ]
    if rivals := result.ranking[1:].query("rank_low == 1")["corridor"].tolist():
        sentences.append(f"These trials cannot tell it from {format_list(rivals, most=4)}.")
    elif result.storms["trials_with_loss"].max() >= FEW_TRIALS:
        sentences.append("Its lead is too large to be explained by sampling error.")
    firsts = result.ranking_by_peak.query("spared_mwh > 0").groupby("peak_ms")["corridor"].first()
    if firsts.nunique() > 1:
        each = "; ".join(f"{name} at {peak_ms:.0f} m/s" for peak_ms, name in firsts.items())
        sentences.append(f"The top corridor changes with the storm's peak gust: {each}.")
    return sentences


def _raw_chart(result: ResultOf[RankSummary]) -> Picture:
    names = result.ranking["corridor"][:_CORRIDORS_SHOWN]
    levels = list(result.ranking_by_peak.groupby("peak_ms"))[: len(COLOURS)]
    figure = new_figure(height_in=1.6 + len(names) * (0.22 + 0.06 * len(levels)))
    axes = figure.subplots()
    for number, (peak_ms, rows) in enumerate(levels):
        rows = rows.set_index("corridor").loc[names]
        y = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(levels) - 0.5)
        reach = (student_95(result.summary["trials"]) * rows["raw_percent_se"]).fillna(0)
        style: Any = {"color": COLOURS[number], "label": f"{peak_ms:.0f} m/s", "markersize": 5}
        axes.errorbar(rows["raw_percent"], y, xerr=reach, fmt=MARKERS[number], **style)
    axes.set_yticks(range(len(names)), [name[:40] for name in names])
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel="Resilience achievement worth (%)")
    axes.axvline(0, color="black", linewidth=0.8)
    figure.legend(title="Peak gust", loc="outside upper center", ncols=len(levels))
    return embed_figure(figure, "The top corridors, with 95% intervals.")


def _raw_maps(result: ResultOf[RankSummary]) -> Picture:
    layers, levels = maps.saved_layers(result), list(result.ranking_by_peak.groupby("peak_ms"))
    drawn = np.unique(np.linspace(0, len(levels) - 1, _MOST_MAPS).round().astype(int))
    figure, panels = maps.map_canvas(layers, panels=len(drawn))
    most = result.ranking_by_peak["raw_percent"].fillna(0).clip(lower=0).max()
    for axes, number in zip(panels, drawn, strict=True):
        peak_ms, rows = levels[number]
        raw = rows.set_index("corridor")["raw_percent"].loc[layers["corridors"]["corridor"]]
        maps.draw_corridors(axes, layers, raw.to_numpy(), "RAW (%)", most=most)
        axes.set_title(f"Peak gust {peak_ms:.0f} m/s")
    return embed_figure(figure, "Each corridor's RAW. map.gpkg opens in QGIS.")


def _format_raw(row: pd.Series, result: ResultOf[RankSummary]) -> str:
    return format_mean(row.raw_percent, row.raw_percent_se, result.summary["trials"])


def _format_ranks(row: pd.Series) -> str:
    return f"{row.rank_low}–{row.rank_high}" if row.rank_high > row.rank_low else str(row.rank_low)
