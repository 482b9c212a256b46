"""The report of `futures`: which policy keeps most supply, in which climate, and at what cost."""

import math
from dataclasses import dataclass

import pandas as pd

from galegrid.inputs.errors import pluralise
from galegrid.report import maps
from galegrid.report.futures import charts as drawing
from galegrid.report.futures import parts
from galegrid.report.futures.grown import grown_maps
from galegrid.report.futures.order import order, tiers
from galegrid.report.futures.parts import YEARLY, estimate_in, format_estimate, yearly_in
from galegrid.report.page import Block, Chapter, Page, Table
from galegrid.report.words import FEW_TRIALS, assumptions_chapter, format_interval
from galegrid.results.estimates import mean_of
from galegrid.results.result import Result

_FEW_GRIDS = 10
_CLIMATE = ["intensity", "frequency"]
_LOSSES = ("ens_mwh", "lol_events", "lol_hours")
_FU = "shortfall_events"
_ORDERED = ("ens_mwh", "lol_events", _FU)
_SUPPLY = {"periphery": "At the periphery", "demand": "With demand"}


@dataclass(frozen=True)
class _Climate:
    """One climate's rows of the result's tables. Today's grid comes first."""

    name: str
    means: pd.DataFrame
    pairs: pd.DataFrame
    margin: pd.DataFrame

    def order(self, metric: str) -> str:
        return order(self.means, self.pairs, metric)

    def over_today(self, scenario: str, metric: str) -> str:
        ratios = self.pairs[self.pairs["against"] == self.means["scenario"].iloc[0]]
        rows = ratios[(ratios["scenario"] == scenario) & (ratios["metric"] == metric)]
        known = len(rows) and not math.isnan(rows["ratio_se"].item())
        return format_interval(estimate_in(rows.iloc[0], "ratio")) if known else "–"


def page(result: Result) -> Page:
    summary, layers, climates = result.summary, maps.saved_layers(result), _climates(result)
    worst = max(reversed(climates), key=lambda climate: climate.means["faults"].iloc[0])
    unit, grids = YEARLY["ens_mwh"].unit, summary["grids"]
    return Page(
        title=summary["study"]["title"],
        answer=_answer(result, worst),
        headlines=[
            parts.headline(f"EENS, {row['scenario']}", yearly_in(row, "ens_mwh"), unit)
            for _, row in worst.means.iterrows()
        ],
        cautions=[*_cautions(result), *parts.cautions(summary)],
        chapters=[
            Chapter("The scenarios", [*_works(result), grown_maps(layers)]),
            Chapter("Risk against climate change", _risks(result, climates)),
            Chapter("Scenario against scenario", [_orders(climates), _ratios(worst)]),
            Chapter("Risk against cost", drawing.risk_against_cost(worst.means, worst.name, grids)),
            Chapter("Capacity margin", _margin(result, worst)),
            Chapter("Where today's grid is vulnerable", parts.vulnerability(result, layers)),
            assumptions_chapter(summary),
        ],
    )


def _climates(result: Result) -> list[_Climate]:
    tables = result.futures, result.comparisons, result.margin
    return [
        _Climate(
            f"gusts ×{intensity:g}, storms ×{frequency:g}",
            *(rows[rows[_CLIMATE].eq([intensity, frequency]).all(axis=1)] for rows in tables),
        )
        for intensity, frequency in sorted(set(map(tuple, result.futures[_CLIMATE].to_numpy())))
    ]


def _answer(result: Result, worst: _Climate) -> list[str]:
    summary = result.summary
    runs = (
        f"Each scenario was grown {summary['grids']} times, and each grid met "
        f"{pluralise(summary['trials'], 'year')} of each climate."
    )
    if not worst.means["ens_mwh"].any():
        return ["No grid lost any supply, so the scenarios cannot be ranked.", runs]
    return [
        f"In the stormiest climate ({worst.name}), {_verdict(worst)}.",
        f"From least energy not supplied (EENS) to most: {worst.order('ens_mwh')}.",
        f"From fewest spells of lost load (LOLF) to most: {worst.order('lol_events')}.",
        f"From fewest spells with too little generation, as Fu counts loss: {worst.order(_FU)}.",
        "The sign ≈ joins those that these runs cannot put in order. Today's grid serves today's "
        f"demand, so it is a yardstick and not an option. {runs}",
    ]


def _verdict(climate: _Climate) -> str:
    options = climate.means.iloc[1:]
    best, *others = tiers(options, climate.pairs, "ens_mwh")
    if len(options) == 1:
        return f"scenario {best[0]} loses {format_estimate(yearly_in(options.iloc[0], 'ens_mwh'))} GWh a year"
    if not others:
        return "no scenario clearly loses less energy than the rest"
    if len(best) == 1:
        return f"scenario {best[0]} loses least energy"
    return f"scenarios {', '.join(best[:-1])} and {best[-1]} lose least energy"


def _cautions(result: Result) -> list[str]:
    hits, grids = result.futures["years_with_loss"], result.summary["grids"]
    rough = int(hits.between(1, FEW_TRIALS - 1).sum())
    outnumbered = result.grids["substations"].max() > result.summary["study"]["buses"]
    applies = {
        "Some grown grids have more new substations than today's has buses. They show small, "
        "remote losses that a reduced grid hides, which counts against them, most of all in LOLF "
        "and LOLE.": outnumbered,
        f"With {grids} grids for each scenario, the spread between them is poorly known. Raise "
        "futures.grids.": grids < _FEW_GRIDS,
        f"In {rough} of the {len(hits)} pairs of scenario and climate, fewer than {FEW_TRIALS} "
        "years lost load, so those intervals may be too narrow.": rough,
    }
    return [words for words, holds in applies.items() if holds]


def _risks(result: Result, climates: list[_Climate]) -> list[Block]:
    blocks: list[Block] = [
        *drawing.risk_against_climate(result.futures),
        "EENS is the energy not supplied, LOLF the number of spells of lost load and LOLE their "
        "length. Each 95% interval holds the spread between grown grids as well as the luck of the "
        "storms.",
    ]
    for climate in climates:
        rows = [
            (str(row["scenario"]), *(format_estimate(yearly_in(row, name)) for name in _LOSSES))
            for _, row in climate.means.iterrows()
        ]
        blocks.append(Table((climate.name.capitalize(), *(str(YEARLY[n]) for n in _LOSSES)), rows))
    if not result.futures["ens_mwh"].all():
        blocks.append(parts.bound_note(result.summary))
    return blocks


def _orders(climates: list[_Climate]) -> Table:
    rows = [
        (YEARLY[metric].words, climate.name.capitalize(), climate.order(metric))
        for metric in _ORDERED
        for climate in climates
    ]
    caption = (
        "The scenarios met the same storms, so two can differ clearly though their intervals "
        "overlap. Everything to the left of a < is clearly below everything to its right."
    )
    return Table(("By", "Climate", "From least to most"), rows, caption, text_columns=3)


def _ratios(climate: _Climate) -> Table:
    rows = [
        (name, *(climate.over_today(name, metric) for metric in _LOSSES))
        for name in climate.means["scenario"].iloc[1:]
    ]
    caption = (
        f"Multiples of today's grid in the stormiest climate ({climate.name}). A dash needs more "
        "runs to tell. comparisons.csv has every pair in every climate."
    )
    return Table(("Scenario", *(f"{YEARLY[n].words} over today's" for n in _LOSSES)), rows, caption)


def _margin(result: Result, climate: _Climate) -> list[Block]:
    means = climate.means.dropna(subset=_FU)
    rows = [
        (
            row["scenario"],
            format_estimate(yearly_in(row, _FU)),
            climate.over_today(row["scenario"], _FU),
        )
        for _, row in means.iterrows()
    ]
    caption = "A margin below zero is Fu's test of lost load. It ignores demand that is cut off."
    header = (climate.name.capitalize(), str(YEARLY[_FU]), "Over today's")
    bounds = [] if means[_FU].all() else [parts.bound_note(result.summary)]
    return [*drawing.margins(climate.margin, climate.name), Table(header, rows, caption), *bounds]


def _works(result: Result) -> list[Table]:
    def means(grids: pd.DataFrame, *columns: str) -> list[str]:
        return [str(mean_of(grids[column].to_numpy(dtype=float))) for column in columns]

    sites, routes = [], []
    for name, policy in result.summary["scenarios"].items():
        grids = result.grids[result.grids["scenario"] == name]
        sites.append((name, _SUPPLY[policy["supply"]], *means(grids, "generators", "substations")))
        routes.append((name, *means(grids, "built_km", "uprated_km", "cost")))
    caption = "Means over the grown grids. grids.csv names the pandapower file of each."
    return [
        Table(("Scenario", "New supply", "Power stations", "Substations"), sites, text_columns=2),
        Table(("Scenario", "Built (km)", "Uprated (km)", "Cost (millions)"), routes, caption),
    ]
