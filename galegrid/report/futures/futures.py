"""The report of `futures`: which scenario loses least supply, in each climate, and at what cost."""

import math
from typing import Any, NamedTuple

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report import maps
from galegrid.report.futures import charts, parts
from galegrid.report.futures.grown import grown_maps
from galegrid.report.futures.order import order, verdict
from galegrid.report.futures.parts import INDICES, display_estimate, format_estimate
from galegrid.report.page import Block, Chapter, Page, TextTable
from galegrid.report.words import FEW_TRIALS, assumptions_chapter, format_interval
from galegrid.results.estimates import mean_of
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.futures import FuturesSummary
from galegrid.twin.metrics import METRICS

_FEW_GRIDS = 10
_CLIMATE_COLUMNS = ["intensity", "frequency"]
_SUPPLY = {"periphery": "At the periphery", "demand": "Near demand"}
_DEFINITIONS = (
    "Expected energy not supplied (EENS) is the energy lost in an average year. Loss-of-load "
    "frequency (LOLF) counts the events with any lost load, and loss-of-load expectation (LOLE) "
    "is their total length. Fu's LOLF counts only generation shortfalls. Each 95% interval covers "
    "the differences between a scenario's grown grids as well as the randomness of the storms."
)


class _ClimateRows(NamedTuple):
    """One climate's rows of the tables `futures`, `comparisons` and `margin`, today's first."""

    name: str
    means: pd.DataFrame
    pairs: pd.DataFrame
    margin: pd.DataFrame


def page(result: ResultOf[FuturesSummary]) -> Page:
    """Build the report. Its answer is for the climate in which today's grid has the most faults."""
    summary, layers, climates = result.summary, maps.saved_layers(result), _split_climates(result)
    worst = max(reversed(climates), key=lambda climate: climate.means["faults"].iloc[0])
    unit, grids = INDICES["ens_mwh"].unit, summary["grids"]
    return Page(
        title=summary["study"]["title"],
        answer=_answer(summary, worst),
        headlines=[
            parts.headline(f"EENS, {row['scenario']}", display_estimate(row, "ens_mwh"), unit)
            for _, row in worst.means.iterrows()
        ],
        cautions=[*_cautions(result), *parts.cautions(summary)],
        chapters=[
            Chapter("The scenarios", [*_works_tables(result), grown_maps(layers)]),
            Chapter("Risk by climate", [_DEFINITIONS, *charts.risk_by_climate(result.futures)]),
            Chapter("Scenario against scenario", [_ratio_table(worst), _order_table(climates)]),
            Chapter("Risk against cost", charts.risk_against_cost(worst.means, worst.name, grids)),
            Chapter("Capacity margin", charts.capacity_margin(worst.margin, worst.name)),
            Chapter("Where today's grid is vulnerable", parts.vulnerability(result, layers, grids)),
            Chapter("All the figures", _metric_tables(result, climates)),
            assumptions_chapter(summary),
        ],
    )


def _split_climates(result: ResultOf[FuturesSummary]) -> list[_ClimateRows]:
    tables, climates = (result.futures, result.comparisons, result.margin), []
    for (gusts, storms), _ in result.futures.groupby(_CLIMATE_COLUMNS):
        rows = (table[table[_CLIMATE_COLUMNS].eq([gusts, storms]).all(axis=1)] for table in tables)
        climates.append(_ClimateRows(f"gusts ×{gusts:g}, storms ×{storms:g}", *rows))
    return climates


def _answer(summary: FuturesSummary, worst: _ClimateRows) -> list[str]:
    where, options = f"In the stormiest climate ({worst.name})", worst.means.iloc[1:]
    runs = (
        "Today's grid serves only today's demand, so it is a yardstick and not an option. Each "
        f"scenario was grown {summary['grids']} times, and each grid met "
        f"{pluralise(summary['trials'], 'year')} of each climate."
    )
    if not worst.means["ens_mwh"].any():
        unranked = "the scenarios cannot be ranked by expected energy not supplied (EENS)"
        return [f"No grid lost any supply, so {unranked}.", runs]
    return [
        f"{where}, {verdict(options, worst.pairs, 'ens_mwh')}",
        f"In the same climate, {verdict(options, worst.pairs, 'lol_events')}",
        "Fu et al. (2018) count only the events with too little generation. By that test, "
        + verdict(options, worst.pairs, "shortfall_events"),
        runs,
        " ".join(_describe_scenario(*scenario) for scenario in summary["scenarios"].items()),
    ]


def _describe_scenario(name: str, policy: dict[str, Any]) -> str:
    where = _SUPPLY[policy["supply"]].lower()
    works = f"{pluralise(policy['generators'], 'power station')} {where}"
    if policy["substations"]:
        works += f", and {pluralise(policy['substations'], 'substation')}"
    return f"Scenario {name} builds about {works}."


def _cautions(result: ResultOf[FuturesSummary]) -> list[str]:
    cautions, loss_years, grids = [], result.futures["years_with_loss"], result.summary["grids"]
    if result.grids["substations"].max() > result.summary["study"]["buses"]:
        cautions.append(
            "Some grown grids have more new substations than today's grid has buses. They show "
            "small, remote losses that a coarse grid hides, which counts against them, above all "
            "in the number and the hours of loss-of-load events."
        )
    if grids < _FEW_GRIDS:
        cautions.append(
            f"With {grids} grids for each scenario, the spread between them is poorly known. Raise "
            "futures.grids."
        )
    if rough := loss_years.between(1, FEW_TRIALS - 1).sum():
        cautions.append(
            f"In {rough} of the {len(loss_years)} combinations of scenario and climate, fewer than "
            f"{FEW_TRIALS} years lost load, so those intervals may be too narrow."
        )
    return cautions


def _works_tables(result: ResultOf[FuturesSummary]) -> list[TextTable]:
    def means(grids: pd.DataFrame, *columns: str) -> list[str]:
        return [str(mean_of(grids[column].to_numpy(dtype=float))) for column in columns]

    sites, routes = [], []
    for name, policy in result.summary["scenarios"].items():
        grids = result.grids[result.grids["scenario"] == name]
        sites.append((name, _SUPPLY[policy["supply"]], *means(grids, "generators", "substations")))
        routes.append((name, *means(grids, "built_km", "uprated_km", "cost")))
    caption = "These are means over the grown grids. grids.csv names each grid's pandapower file."
    return [
        TextTable(
            ("Scenario", "New supply", "New power stations", "New substations"), sites, "", 2
        ),
        TextTable(("Scenario", "Built (km)", "Uprated (km)", "Cost (millions)"), routes, caption),
    ]


def _ratio_table(climate: _ClimateRows) -> TextTable:
    today, *scenarios = climate.means["scenario"]
    ratios = {
        (row["scenario"], row["metric"]): format_interval(parts.estimate_in(row, "ratio"))
        for _, row in climate.pairs.iterrows()
        if row["against"] == today and not math.isnan(row["ratio_se"])
    }
    rows = [(name, *(ratios.get((name, metric), "–") for metric in INDICES)) for name in scenarios]
    caption = (
        f"Risk as a multiple of that of today's grid, in the stormiest climate ({climate.name}). "
        "A dash means that one of the two means may be zero, so that the ratio has no interval. "
        "comparisons.csv has every pair in every climate."
    )
    header = ("Scenario", *(f"{index.abbreviation} ÷ today's" for index in INDICES.values()))
    return TextTable(header, rows, caption)


def _order_table(climates: list[_ClimateRows]) -> TextTable:
    rows = [
        (INDICES[metric].abbreviation, name.capitalize(), order(means, pairs, metric))
        for metric in ("ens_mwh", "lol_events", "shortfall_events")
        for name, means, pairs, _ in climates
    ]
    caption = (
        "Every scenario to the left of a < is clearly below every scenario to its right. A ≈ "
        "means that the list cannot be split there, though a pair across it may still differ "
        "clearly. The scenarios met the same storms, so two can differ clearly even though their "
        "own intervals overlap."
    )
    return TextTable(("By", "Climate", "From best to worst"), rows, caption, text_columns=3)


def _metric_tables(result: ResultOf[FuturesSummary], climates: list[_ClimateRows]) -> list[Block]:
    """List every metric that was measured, for each scenario, in a table for each climate."""
    blocks: list[Block] = ["These are means for one year, with their 95% intervals."]
    metrics = [metric for metric in METRICS if metric in result.futures]
    for name, means, _, _ in climates:
        rows = []
        for metric in metrics:
            cells = (format_estimate(display_estimate(row, metric)) for _, row in means.iterrows())
            rows.append((METRICS[metric].heading.replace("(MWh)", "(GWh)"), *cells))
        blocks.append(TextTable((name.capitalize(), *means["scenario"]), rows))
    if not result.futures[metrics].all(axis=None):
        blocks.append(parts.bound_note(result.summary))
    return blocks
