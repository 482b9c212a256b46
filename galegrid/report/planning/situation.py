"""An exercise's situation figures: what is out and what is in hand, by hour and by region."""

import math

import pandas as pd

from galegrid.report.figures import BLUE, INK, VERMILION, embed_figure, new_figure, plain_numbers
from galegrid.report.page import Block, Picture, Table
from galegrid.results.estimates import rounded
from galegrid.results.result import Result

_MOST_ROWS = 20
_REGION_COLUMNS = 7
_MOST_REGIONS = 30
_ROUND_HOURS = (1, 2, 3, 6, 12)
_SITUATION = {
    "customers_out": "Customers out",
    "lost_mw": "Lost load (MW)",
    "faults_waiting": "Faults waiting",
    "faults_in_hand": "With a crew",
    "faults_mended": "Mended",
    "crews_working": "Crews at work",
}


def situation_blocks(result: Result, out: str) -> list[Block]:
    """`out` is the column that the target is measured in."""
    situation = result.situation
    blocks: list[Block] = [_course(situation, out), _table(situation)]
    if "region_situation" in result.tables:
        blocks.append(_regions(result.region_situation, situation, out))
    return blocks


def _course(situation: pd.DataFrame, out: str) -> Picture:
    figure = new_figure(height_in=4.6)
    supply, faults = figure.subplots(2, sharex=True)
    hour = situation["hour"]
    supply.plot(hour, situation[out], color=INK)
    for name, colour, line in (
        ("faults_waiting", INK, "-"),
        ("faults_in_hand", VERMILION, "--"),
        ("crews_working", BLUE, ":"),
    ):
        faults.plot(hour, situation[name], line, color=colour, label=_SITUATION[name])
    supply.set(ylabel=_SITUATION[out])
    faults.set(ylabel="Faults, or crews", xlabel="Hour", xlim=(0, hour.iloc[-1]))
    faults.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    for axes in (supply, faults):
        axes.set_ylim(bottom=0)
        plain_numbers(axes.yaxis)
    return embed_figure(figure, "The course of this one trial, on the hour.")


def _round_hours(situation: pd.DataFrame, most: int) -> pd.DataFrame:
    """A few evenly spaced rows, from about the first fault on."""
    begun = int(situation.filter(like="faults_").sum(axis=1).gt(0).argmax())
    needed = (len(situation) - begun) / most
    stride = next((n for n in _ROUND_HOURS if n >= needed), 24 * math.ceil(needed / 24))
    return situation.iloc[min(-(-begun // stride) * stride, len(situation) - 1) :: stride]


def _figure(value: float, column: str) -> str:
    return rounded(value) if column == "lost_mw" else f"{value:,.0f}"


def _table(situation: pd.DataFrame) -> Table:
    names = [name for name in _SITUATION if name in situation]
    rows = [
        (f"{row['hour']:g}", *(_figure(row[name], name) for name in names))
        for _, row in _round_hours(situation, _MOST_ROWS).iterrows()
    ]
    header = ("Hour", *(_SITUATION[name] for name in names))
    return Table(header, rows, "On the hour. situation.csv has the hours between.")


def _regions(regions: pd.DataFrame, situation: pd.DataFrame, out: str) -> Table:
    by_hour = regions.pivot(index="region", columns="hour", values=out).rename({"": "No region"})
    worst = by_hour.loc[by_hour.max(axis=1).nlargest(_MOST_REGIONS).index]
    hours = _round_hours(situation, _REGION_COLUMNS)["hour"]
    rows = [(name, *(_figure(x, out) for x in own)) for name, *own in worst[hours].itertuples()]
    caption = f"{_SITUATION[out]}, the worst hit first. region-situation.csv has the rest."
    return Table(("Region", *(f"Hour {hour:g}" for hour in hours)), rows, caption)
