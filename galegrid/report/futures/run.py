"""The report of `run` on a climate: how often supply is lost, how badly, and where."""

import math

from galegrid.inputs.errors import pluralise
from galegrid.report import maps
from galegrid.report.futures import charts as drawing
from galegrid.report.futures import parts
from galegrid.report.futures.parts import YEARLY, estimate_in, format_estimate
from galegrid.report.page import Block, Chapter, Page, Table
from galegrid.report.words import (
    FEW_TRIALS,
    assumptions_chapter,
    format_interval,
    format_percent,
)
from galegrid.results.estimates import Estimate
from galegrid.results.result import Result
from galegrid.twin.metrics import METRICS


def page(result: Result) -> Page:
    summary, metrics = result.summary, result.metrics
    shown = {"ens_mwh": "MWh a year", "lol_events": "a year", "lol_hours": "hours a year"}
    return Page(
        title=summary["study"]["title"],
        answer=_answer(result),
        headlines=[
            parts.headline(f"{METRICS[name].label} ({YEARLY[name].words})", metrics[name], unit)
            for name, unit in shown.items()
        ],
        cautions=[*_cautions(result), *parts.cautions(summary)],
        chapters=[
            Chapter("Rare years", _return_periods(result)),
            Chapter("Capacity margin", _margin(result)),
            Chapter("Vulnerability", parts.vulnerability(result, maps.saved_layers(result))),
            Chapter("All the figures", _figures(result)),
            assumptions_chapter(summary),
        ],
    )


def _answer(result: Result) -> list[str]:
    summary, metrics = result.summary, result.metrics
    chance = summary["chance_of_loss"]
    years = pluralise(summary["trials"], "simulated year")
    damage = f"Storms cause {format_estimate(metrics['faults'])} faults a year."
    if not chance.mean:
        return [
            f"No supply was lost in {years}, so the yearly chance of a loss is below "
            f"{format_percent(chance.high)}.",
            damage,
        ]
    century = estimate_in(result.return_periods.set_index("years").loc[100], "ens_mwh")
    rare = f"The loss that one year in 100 passes is {format_interval(century)} MWh."
    return [
        f"The chance of losing some supply in a year is {format_percent(chance.mean)} "
        f"({format_percent(chance.low)} to {format_percent(chance.high)}), from {years}.",
        *([rare] if century.mean > 0 else []),
        damage,
    ]


def _cautions(result: Result) -> list[str]:
    hits = result.summary["years_with_loss"]
    if hits == 0:
        return [parts.bound_note(result.summary)]
    rough = f"Only {pluralise(hits, 'year')} lost load, so the intervals may be too narrow."
    return [f"{rough} Raise --trials."] if hits < FEW_TRIALS else []


def _return_periods(result: Result) -> list[Block]:
    names = ("ens_mwh", "peak_lost_mw")
    rows = [
        (f"{row['years']:,.0f}", *(_level(estimate_in(row, name)) for name in names))
        for _, row in result.return_periods.iterrows()
    ]
    header = ("Once in (years)", *(METRICS[name].heading for name in names))
    caption = "What a year's loss passes, with 95% intervals. A dash needs more years to tell."
    return [Table(header, rows, caption)]


def _level(level: Estimate) -> str:
    return "–" if level.mean == 0 and math.isnan(level.high) else format_interval(level)


def _margin(result: Result) -> list[Block]:
    if result.margin.empty:
        return ["An infeed has no limit, so the grid has no capacity margin to speak of."]
    return drawing.margins(result.margin)


def _figures(result: Result) -> list[Block]:
    metrics = result.metrics
    rows = [(METRICS[name].heading, format_estimate(mean)) for name, mean in metrics.items()]
    blocks: list[Block] = [Table(("In one year", "Mean (95% interval)"), rows)]
    if not all(estimate.mean for estimate in metrics.values()):
        blocks.append(parts.bound_note(result.summary))
    if result.summary["sampling"] == "weighted":
        blocks.append(
            "Years with severe storms were simulated more often than they come, and weighted "
            "back. To average a column of trials.csv, first multiply it by the weight column."
        )
    return blocks
