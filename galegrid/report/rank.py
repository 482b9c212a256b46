"""The report of `rank`: which corridors matter most, and how sure that is."""

from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import listing, pluralise
from galegrid.report import maps
from galegrid.report.figures import COLOURS, MARKERS, embed_figure, new_figure
from galegrid.report.page import Block, Chapter, Headline, Page, Picture, Table
from galegrid.report.words import FEW_TRIALS, assumptions_chapter, format_mean, run_cautions
from galegrid.results.estimates import rounded, student_95
from galegrid.results.result import Result

_SHOWN = 12
_MOST_MAPS = 3


def page(result: Result) -> Page:
    ranking, summary = result.ranking, result.summary
    lost = result.metrics["ens_mwh"].mean > 0
    top = ranking[ranking["spared_mwh"] > 0][:3]
    return Page(
        title=summary["study"]["title"],
        answer=_answer(result) if lost else [nothing_lost(result)],
        headlines=[
            Headline("Expected energy not supplied", str(result.metrics["ens_mwh"]), "MWh"),
            *(Headline(row.corridor, _raw(row, result), "% of it") for row in top.itertuples()),
        ],
        cautions=ranking_cautions(result),
        chapters=[*([ranking_chapter(result)] if lost else []), assumptions_chapter(summary)],
    )


def nothing_lost(result: Result) -> str:
    return (
        f"No supply was lost in {pluralise(result.summary['trials'], 'trial')}, so there is nothing "
        "to rank by. Try a stronger storm, or more trials."
    )


def ranking_cautions(result: Result) -> list[str]:
    thin = [
        f"At {storm.peak_ms:.0f} m/s only {pluralise(storm.trials_with_loss, 'trial')} lost load, so "
        "the intervals there are rough. Run more trials."
        for storm in result.storms.itertuples()
        if storm.trials_with_loss < FEW_TRIALS
    ]
    return [*thin, *run_cautions(result.summary)]


def ranking_chapter(result: Result) -> Chapter:
    rows = [
        (row.corridor, rounded(row.overhead_km), _raw(row, result), _places(row))
        for row in result.ranking[:_SHOWN].itertuples()
    ]
    weighing = " The strengths are weighted by how often they come." * (len(result.storms) > 1)
    caption = (
        "Worth is the share of the lost energy that would be spared if the corridor never failed. "
        f"Shares overlap, so they do not add up.{weighing} ranking.csv has every corridor."
    )
    header = ("Corridor", "Length (km)", "Worth (%)", "Place (95% range)")
    blocks: list[Block] = [_dots(result), _maps(result), Table(header, rows, caption)]
    return Chapter("The corridors that matter most", blocks)


def _answer(result: Result) -> list[str]:
    first = next(result.ranking.itertuples())
    if not first.spared_mwh > 0:
        return ["No one corridor would spare any of the loss by never failing."]
    rivals = result.ranking[1:].query("rank_low == 1")["corridor"].tolist()
    sentences = [
        f"{first.corridor} matters most: if it never failed, {_raw(first, result)}% of the energy "
        "lost would be spared."
    ]
    if rivals:
        sentences.append(f"These trials cannot tell it from {listing(rivals, most=4)}.")
    elif result.storms["trials_with_loss"].max() >= FEW_TRIALS:
        sentences.append("Its first place is clear of sampling noise.")
    firsts = result.ranking_by_peak.query("spared_mwh > 0").groupby("peak_ms")["corridor"].first()
    if firsts.nunique() > 1:
        each = "; ".join(f"{name} at {peak_ms:.0f} m/s" for peak_ms, name in firsts.items())
        sentences.append(f"The leader changes with the wind: {each}.")
    return sentences


def _dots(result: Result) -> Picture:
    names = result.ranking["corridor"][:_SHOWN]
    strengths = list(result.ranking_by_peak.groupby("peak_ms"))[: len(COLOURS)]
    figure = new_figure(height_in=1.6 + len(names) * (0.22 + 0.06 * len(strengths)))
    axes = figure.subplots()
    for number, (peak_ms, rows) in enumerate(strengths):
        rows = rows.set_index("corridor").loc[names]
        place = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(strengths) - 0.5)
        reach = (student_95(result.summary["trials"]) * rows["raw_percent_se"]).fillna(0)
        style: Any = {"color": COLOURS[number], "label": f"{peak_ms:.0f} m/s", "markersize": 5}
        axes.errorbar(rows["raw_percent"], place, xerr=reach, fmt=MARKERS[number], **style)
    axes.set_yticks(range(len(names)), [name[:40] for name in names])
    axes.set(ylim=(len(names) - 0.5, -0.5), xlabel="Resilience achievement worth (%)")
    axes.axvline(0, color="black", linewidth=0.8)
    figure.legend(title="Peak gust", loc="outside upper center", ncols=len(strengths))
    return embed_figure(figure, "The top corridors, with 95% intervals.")


def _maps(result: Result) -> Picture:
    layers = maps.saved_layers(result)
    strengths = list(result.ranking_by_peak.groupby("peak_ms"))
    drawn = np.unique(np.linspace(0, len(strengths) - 1, _MOST_MAPS).round().astype(int))
    figure, panes = maps.map_canvas(layers, panels=len(drawn))
    most = result.ranking_by_peak["raw_percent"].fillna(0).clip(lower=0).max()
    for axes, number in zip(panes, drawn, strict=True):
        peak_ms, rows = strengths[number]
        worth = rows.set_index("corridor")["raw_percent"].loc[layers["corridors"]["corridor"]]
        maps.draw_corridors(axes, layers, worth.to_numpy(), "Worth (%)", most=most)
        axes.set_title(f"Peak gust {peak_ms:.0f} m/s")
    return embed_figure(figure, "Each corridor's worth. map.gpkg opens in QGIS.")


def _raw(row: pd.Series, result: Result) -> str:
    return format_mean(row.raw_percent, row.raw_percent_se, result.summary["trials"])


def _places(row: pd.Series) -> str:
    return f"{row.rank_low}–{row.rank_high}" if row.rank_high > row.rank_low else str(row.rank_low)
