"""The report of `run` on a climate: how often supply is lost, how badly, and where."""

import math

from galegrid.inputs.errors import pluralise
from galegrid.report import maps
from galegrid.report.futures import charts, parts
from galegrid.report.futures.parts import INDICES, estimate_in, format_estimate
from galegrid.report.page import Block, Chapter, Page, TextTable
from galegrid.report.words import FEW_TRIALS, assumptions_chapter, format_interval, format_percent
from galegrid.results.estimates import Estimate
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.futures import YearlyRunSummary
from galegrid.twin.metrics import METRICS

_HEADLINE_UNITS = {"ens_mwh": "MWh", "lol_events": "events", "lol_hours": "hours"}


def page(result: ResultOf[YearlyRunSummary]) -> Page:
    """Build the report, which leads with the yearly chance of losing supply."""
    headlines = []
    for metric, unit in _HEADLINE_UNITS.items():
        label = f"{INDICES[metric].name.capitalize()} ({INDICES[metric].abbreviation})"
        headlines.append(parts.headline(label, result.metrics[metric], f"{unit} a year"))
    return Page(
        title=result.summary["study"]["title"],
        answer=_answer(result),
        headlines=headlines,
        cautions=[*_cautions(result.summary), *parts.cautions(result.summary)],
        chapters=[
            Chapter("Rare years", [_return_period_table(result)]),
            Chapter("Capacity margin", charts.capacity_margin(result.margin)),
            Chapter("Vulnerability", parts.vulnerability(result, maps.saved_layers(result))),
            Chapter("All the figures", _all_metrics(result)),
            assumptions_chapter(result.summary),
        ],
    )


def _answer(result: ResultOf[YearlyRunSummary]) -> list[str]:
    chance = result.summary["chance_of_loss"]
    years = pluralise(result.summary["trials"], "simulated year")
    mean, low, high = map(format_percent, (chance.mean, chance.low, chance.high))
    if chance.mean:
        lead = f"The chance of losing some supply in a year is {mean} ({low} to {high})"
        answer = [f"{lead}, from {years}."]
    else:
        answer = [f"No supply was lost in {years}, so the yearly chance of a loss is below {high}."]
    century = estimate_in(result.return_periods.set_index("years").loc[100], "ens_mwh")
    if century.mean > 0:
        answer.append(f"One year in 100 loses more than {format_interval(century)} MWh.")
    return [*answer, f"Storms cause {format_estimate(result.metrics['faults'])} faults a year."]


def _cautions(summary: YearlyRunSummary) -> list[str]:
    loss_years = summary["years_with_loss"]
    if loss_years == 0:
        return [parts.bound_note(summary)]
    rough = f"Only {pluralise(loss_years, 'year')} lost load, so the intervals may be too narrow."
    if summary["sampling"] == "weighted":
        rough += " Severe years were oversampled, so that count is not the chance of a loss."
    return [f"{rough} Raise run.trials."] if loss_years < FEW_TRIALS else []


def _return_period_table(result: ResultOf[YearlyRunSummary]) -> TextTable:
    names = ("ens_mwh", "peak_lost_mw")
    rows = [
        (f"{row['years']:,.0f}", *(_format_level(estimate_in(row, name)) for name in names))
        for _, row in result.return_periods.iterrows()
    ]
    header = ("Exceeded one year in", *(METRICS[name].heading for name in names))
    return TextTable(
        header, rows, "Brackets hold 95% intervals. A dash needs more simulated years."
    )


def _format_level(level: Estimate) -> str:
    return "–" if level.mean == 0 and math.isnan(level.high) else format_interval(level)


def _all_metrics(result: ResultOf[YearlyRunSummary]) -> list[Block]:
    rows = [(METRICS[name].heading, format_estimate(mean)) for name, mean in result.metrics.items()]
    blocks: list[Block] = [TextTable(("In one year", "Mean (95% interval)"), rows)]
    if not all(estimate.mean for estimate in result.metrics.values()):
        blocks.append(parts.bound_note(result.summary))
    if result.summary["sampling"] == "weighted":
        blocks.append(
            "Years with severe storms were simulated more often than they come, and weighted "
            "back. To average a column of trials.csv, first multiply it by the weight column."
        )
    return blocks
