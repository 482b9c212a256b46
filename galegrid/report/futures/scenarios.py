"""The report of `futures`: which policy keeps most supply, in which climate, and at what cost."""

from itertools import pairwise

import pandas as pd

from galegrid.report import maps
from galegrid.report.futures import drawing, parts
from galegrid.report.futures.parts import YEARLY, estimate_in, said, yearly_in
from galegrid.report.page import Block, Chapter, Headline, Page, Table
from galegrid.report.words import FEW_TRIALS, assumptions, cautions, counted, interval
from galegrid.results.estimates import mean_of
from galegrid.results.result import Result

_FEW_GRIDS = 10
_SUPPLY = {"periphery": "periphery", "demand": "with demand"}


def page(result: Result) -> Page:
    summary, layers = result.summary, maps.saved_layers(result)
    worst, climate = _stormiest(result.futures), drawing.climate_name(_stormiest(result.futures))
    return Page(
        title=summary["study"]["title"],
        answer=_answer(result, worst, climate),
        headlines=[
            Headline(
                f"EENS, {row['scenario']}", said(yearly_in(row, "ens_mwh")), YEARLY["ens_mwh"].unit
            )
            for _, row in worst.iterrows()
        ],
        cautions=[*_cautions(result), *cautions(summary)],
        chapters=[
            Chapter("The grown grids", [drawing.grown_maps(layers), _works(result)]),
            Chapter("Risk against climate change", _risks(result)),
            Chapter("Risk against cost", drawing.risk_against_cost(worst, climate)),
            Chapter("Capacity margin", drawing.margins(_stormiest(result.margin), climate)),
            Chapter(
                "Where today's grid is vulnerable",
                parts.vulnerability(result, layers, ", averaged over the climates"),
            ),
            assumptions(summary),
        ],
    )


def _stormiest(table: pd.DataFrame) -> pd.DataFrame:
    climates = list(zip(table["intensity"], table["frequency"], strict=True))
    worst = max(climates, default=None)
    return table.loc[[climate == worst for climate in climates]]


def _answer(result: Result, worst: pd.DataFrame, climate: str) -> list[str]:
    summary = result.summary
    sentences = [
        f"Each scenario was grown {summary['grids']} times, and each grid met "
        f"{counted(summary['trials'], 'year')} of each climate."
    ]
    if not worst["ens_mwh"].any():
        return [*sentences, "No grid lost any supply, so the scenarios cannot be ranked."]
    pairs = _stormiest(result.comparisons)
    return [
        f"The figures here are for the stormiest climate: {climate}.",
        f"From least energy not supplied (EENS) to most: {order(worst, pairs, 'ens_mwh')}.",
        f"From fewest spells of lost load to most: {order(worst, pairs, 'lol_events')}.",
        "From fewest spells with too little generation on the main island, which is Fu's test, to "
        f"most: {order(worst, pairs, 'shortfall_events')}.",
        "The sign ≈ joins neighbours that these runs cannot tell apart.",
        *sentences,
    ]


def order(means: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> str:
    """Such as "IV < II ≈ III < I", for one climate."""
    names = means.sort_values(metric, kind="stable")["scenario"].tolist()
    pairs = pairs[pairs["metric"] == metric]
    apart = pairs[(pairs["difference_low"] > 0) | (pairs["difference_high"] < 0)]
    distinct = set(map(frozenset, zip(apart["scenario"], apart["against"], strict=True)))
    steps = (f" {'<' if {a, b} in distinct else '≈'} {b}" for a, b in pairwise(names))
    return f"{names[0]}{''.join(steps)}"


def _cautions(result: Result) -> list[str]:
    hits, grids = result.futures["years_with_loss"], result.summary["grids"]
    rough = int(hits.between(1, FEW_TRIALS - 1).sum())
    outnumbered = result.grids["substations"].max() > result.summary["study"]["buses"]
    applies = {
        "Some grown grids have more new substations than today's has buses. They show small, "
        "remote losses that a reduced grid hides, which counts against them in LOLF and LOLE.": (
            outnumbered
        ),
        f"With {grids} grids for each scenario, the spread between them is poorly known. Raise "
        "futures.grids.": grids < _FEW_GRIDS,
        f"In {rough} of the {len(hits)} pairs of scenario and climate, fewer than {FEW_TRIALS} "
        "years lost load, so those intervals may be too narrow.": rough,
    }
    return [words for words, holds in applies.items() if holds]


def _works(result: Result) -> Table:
    columns = ["generators", "substations", "built_km", "uprated_km", "cost"]
    rows = [
        (
            str(name),
            _SUPPLY[result.summary["scenarios"][name]["supply"]],
            *(str(mean_of(grids[column].to_numpy(dtype=float))) for column in columns),
        )
        for name, grids in result.grids.groupby("scenario", sort=False)
    ]
    header = ("Scenario", "New supply", "Power stations", "Substations", "Built (km)")
    caption = "Means over the grown grids. grids.csv names the pandapower file of each."
    return Table((*header, "Uprated (km)", "Cost (millions)"), rows, caption, text_columns=2)


def _risks(result: Result) -> list[Block]:
    futures, pairs = result.futures, result.comparisons
    today = futures["scenario"].iloc[0]
    ratios = pairs[(pairs["against"] == today) & (pairs["metric"] == "lol_events")]
    table = futures.merge(ratios, how="left", on=["scenario", "intensity", "frequency"])
    blocks: list[Block] = [
        *drawing.risk_against_climate(futures),
        "LOLF counts spells of lost load, LOLE their length and EENS their energy. A margin below "
        "zero is Fu's test of lost load, which leaves out demand that is itself cut off. Every "
        "interval holds the spread between grown grids as well as the luck of the storms.",
    ]
    header = ("Scenario", *map(str, YEARLY.values()), "LOLF over today's")
    for _, climate in table.groupby(["intensity", "frequency"]):
        rows = [
            (
                str(row["scenario"]),
                *(said(yearly_in(row, name)) for name in YEARLY),
                interval(estimate_in(row, "ratio")),
            )
            for _, row in climate.iterrows()
        ]
        blocks.append(Table(header, rows, f"{drawing.climate_name(climate).capitalize()}."))
    if not futures[list(YEARLY)].to_numpy().all():
        blocks.append(parts.bound_note(result.summary))
    return blocks
