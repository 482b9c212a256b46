"""An exercise's situation figures: the supply lost and the faults open, by hour and by region."""

import math

import pandas as pd

from galegrid.report.figures import BLUE, INK, VERMILION, embed_figure, new_figure, plain_numbers
from galegrid.report.page import Block, Picture, TextTable
from galegrid.results.estimates import rounded
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.planning import ExerciseSummary, Quantity

COLUMN_LABELS = {
    "customers_out": "Customers out",
    "lost_mw": "Lost load (MW)",
    "faults_waiting": "Faults waiting",
    "faults_in_hand": "Faults with a crew",
    "faults_mended": "Faults repaired",
    "crews_working": "Crews at work",
}
_MOST_ROWS = 20
_REGION_COLUMNS = 7
_MOST_REGIONS = 30
_ROUND_STRIDES = (1, 2, 3, 6, 12)


def situation_blocks(result: ResultOf[ExerciseSummary], quantity: Quantity) -> list[Block]:
    """Return the chart and the tables. `quantity` is what the target is measured in."""
    situation = result.situation
    blocks: list[Block] = [_situation_chart(situation, quantity), _hourly_table(situation)]
    if "region_situation" in result.tables:
        blocks.append(_region_table(result.region_situation, situation, quantity))
    return blocks


def _situation_chart(situation: pd.DataFrame, quantity: Quantity) -> Picture:
    figure = new_figure(height_in=4.6)
    supply, faults = figure.subplots(2, sharex=True)
    hour = situation["hour"]
    supply.plot(hour, situation[quantity], color=INK)
    for name, colour, line in (
        ("faults_waiting", INK, "-"),
        ("faults_in_hand", VERMILION, "--"),
        ("crews_working", BLUE, ":"),
    ):
        faults.plot(hour, situation[name], line, color=colour, label=COLUMN_LABELS[name])
    faults.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    faults.set(xlabel="Hour", xlim=(0, hour.iloc[-1]))
    for axes, label in ((supply, COLUMN_LABELS[quantity]), (faults, "Faults, or crews")):
        axes.set(ylabel=label, ylim=(0, None))
        plain_numbers(axes.yaxis)
    return embed_figure(figure, "The outage and the repairs in this one trial, read on the hour.")


def _rows_at_round_hours(situation: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return about `most` evenly spaced rows or fewer, starting soon after the first fault."""
    first_fault = int(situation.filter(like="faults_").sum(axis=1).gt(0).argmax())
    needed = (len(situation) - first_fault) / most
    stride = next((n for n in _ROUND_STRIDES if n >= needed), 24 * math.ceil(needed / 24))
    start = min(math.ceil(first_fault / stride) * stride, len(situation) - 1)
    return situation.iloc[start::stride]


def _format_cell(value: float, column: str) -> str:
    return rounded(value) if column == "lost_mw" else f"{value:,.0f}"


def _hourly_table(situation: pd.DataFrame) -> TextTable:
    names = [name for name in COLUMN_LABELS if name in situation]
    rows = [
        (f"{row['hour']:g}", *(_format_cell(row[name], name) for name in names))
        for _, row in _rows_at_round_hours(situation, _MOST_ROWS).iterrows()
    ]
    header = ("Hour", *(COLUMN_LABELS[name] for name in names))
    return TextTable(
        header, rows, "The situation at each hour shown. situation.csv has those between."
    )


def _region_table(regions: pd.DataFrame, situation: pd.DataFrame, quantity: Quantity) -> TextTable:
    by_hour = regions.pivot(index="region", columns="hour", values=quantity)
    hours = _rows_at_round_hours(situation, _REGION_COLUMNS)["hour"]
    worst = by_hour.loc[by_hour.max(axis=1).nlargest(_MOST_REGIONS).index, hours]
    cells = worst.map(_format_cell, column=quantity).rename({"": "No region"})
    caption = f"{COLUMN_LABELS[quantity]}, worst region first. region-situation.csv has the rest."
    return TextTable(
        ("Region", *(f"Hour {hour:g}" for hour in hours)), [*cells.itertuples()], caption
    )
