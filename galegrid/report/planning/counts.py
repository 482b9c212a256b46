"""The evidence of `crews`: how each count fares, and how each depot and region does."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.ticker import PercentFormatter

from galegrid.inputs.errors import pluralise
from galegrid.report.figures import BLUE, INK, draw_curve, embed_figure, new_figure
from galegrid.report.page import Block, Picture, Table
from galegrid.report.planning.target import clock, share
from galegrid.report.words import format_interval, format_mean
from galegrid.results.estimates import Estimate
from galegrid.results.result import Result

_MOST_PLACES = 60


def confidence(target: Mapping[str, Any]) -> str:
    return f"{100 * target['confidence']:g}%"


def bounded(row: Mapping[Any, Any], name: str) -> Estimate:
    """From a table's column, and the `_low` and `_high` beside it."""
    return Estimate(row[name], math.nan, row[f"{name}_low"], row[f"{name}_high"])


def count_blocks(result: Result) -> list[Block]:
    table, target, trials = result.crews, result.summary["target"], result.summary["trials"]
    verdicts = [
        (
            f"{row['crews']:,}",
            format_interval(bounded(row, "meets_target").scaled(100)),
            format_interval(bounded(row, "confident_hours")),
        )
        for row in table.to_dict("records")
    ]
    timely = f"{share(target)} back, in {confidence(target)} of trials (h)"
    times = {name: f"{percent}% back (h)" for name, percent in _numbered(table, "restore").items()}
    blocks: list[Block] = [
        _picture(table, target, trials),
        Table(
            ("Crews", "Chance of meeting the target (%)", timely),
            verdicts,
            "With 95% intervals. Any mutual aid comes on top of each count.",
        ),
        _means(
            table,
            {"crews": "Crews"} | times,
            trials,
            f"Mean hours from {clock(target)} until that share is back for good.",
        ),
        _means(
            table,
            {"crews": "Crews", "ens_mwh": "Energy not supplied (MWh)", "crew_hours": "Crew-hours"},
            trials,
            "Crew-hours are those on the road and at work, without waits, stand-downs or rests.",
        ),
    ]
    if beyond := _numbered(table, "customers_beyond"):
        labels = {name: f"Out over {hours} h" for name, hours in beyond.items()}
        caption = "Mean customers, by their longest unbroken outage."
        blocks.append(_means(table, {"crews": "Crews"} | labels, trials, caption))
    return blocks


def place_blocks(result: Result) -> list[Block]:
    shown, target, trials = (result.summary[key] for key in ("shown_crews", "target", "trials"))
    depots = result.depots[result.depots["crews"] == shown].nlargest(_MOST_PLACES, "jobs")
    labels = {
        "depot": "Depot",
        "based": "Crews",
        "aid": "Aid",
        "jobs": "Jobs done",
        "travel_hours": "Crew-hours on the road",
    }
    caption = f"With {pluralise(shown, 'crew')}, the busiest first. depots.csv has every count."
    blocks: list[Block] = [_means(depots, labels, trials, caption)]
    if "regions" in result.tables:
        regions = result.regions[result.regions["crews"] == shown]
        labels = {
            "region": "Region",
            "faults": "Faults",
            "peak_out": "Most customers out" if target["by_customers"] else "Peak lost load (MW)",
            "restore_target_hours": f"{share(target)} of that back (h)",
        }
        slowest = regions.nlargest(_MOST_PLACES, "restore_target_hours")
        slowest = slowest.replace({"region": {"": "No region"}})
        caption = f"With {pluralise(shown, 'crew')}, the slowest first. Hours from {clock(target)}."
        blocks.append(_means(slowest, labels, trials, caption))
    return blocks


def _numbered(table: pd.DataFrame, stem: str) -> dict[str, str]:
    """The columns of means such as `restore_95_hours`, and the number in each name."""
    numbers = table.columns.to_series().str.extract(rf"^{stem}_(\d+)(?:h|_hours)$")[0]
    return dict(numbers.dropna())


def _means(table: pd.DataFrame, labels: Mapping[str, str], trials: int, caption: str) -> Table:
    def cell(row: Mapping[Any, Any], name: str) -> str:
        if f"{name}_se" in row:
            return format_mean(row[name], row[f"{name}_se"], trials)
        return row[name] if isinstance(row[name], str) else f"{row[name]:,}"

    rows = [[cell(row, name) for name in labels] for row in table.to_dict("records")]
    return Table(list(labels.values()), rows, caption)


def _picture(table: pd.DataFrame, target: Mapping[str, Any], trials: int) -> Picture:
    figure = new_figure(height_in=3.6)
    chance, times = figure.subplots(1, 2)
    crews, met = table["crews"], table["meets_target"]
    reaches = table[["meets_target_low", "meets_target_high"]].sub(met, axis=0).abs().to_numpy().T
    chance.errorbar(crews, met, reaches, color=BLUE, marker="o", capsize=3)
    chance.set(ylim=(-0.03, 1.03), title="Chance of meeting the target")
    chance.yaxis.set_major_formatter(PercentFormatter(1))
    for series, (name, percent) in enumerate(_numbered(table, "restore").items()):
        draw_curve(
            times, crews, table[name], table[f"{name}_se"], series, f"{percent}%", trials=trials
        )
    times.set(ylabel=f"Hours from {clock(target)}", title="Mean time to restore")
    times.legend(reverse=True, ncols=2, columnspacing=1)
    for axes, level in ((chance, target["confidence"]), (times, target["within_hours"])):
        axes.axhline(level, color=INK, linestyle="--", linewidth=1)
        axes.set_xlabel("Crews")
        axes.locator_params(axis="x", integer=True, nbins=5)
    times.set_ylim(0, 1.2 * times.get_ylim()[1])
    return embed_figure(
        figure, "The dashed lines are the target. Bars and bands are 95% intervals."
    )
