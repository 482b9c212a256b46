"""The charts of yearly risk. A scenario keeps its colour and marker in all of them."""

from collections.abc import Iterator
from dataclasses import astuple
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from galegrid.arrays import FloatArray
from galegrid.report.figures import (
    COLOURS,
    INK,
    MARKERS,
    embed_figure,
    new_figure,
    plain_numbers,
)
from galegrid.report.futures.parts import YEARLY, yearly_in
from galegrid.report.page import Block
from galegrid.results.estimates import student_95

_DRAWN = ("ens_mwh", "lol_events")
_BAR_EVERY = 6
_MARGIN = (
    "The capacity margin is the generation joined to the main island, less all peak demand. Parts "
    "that break away may still serve their own, so less load is lost than it suggests."
)


def risk_against_climate(futures: pd.DataFrame) -> list[Block]:
    if not futures["ens_mwh"].any():
        return []
    climates = futures[["intensity", "frequency"]].drop_duplicates()
    climates = climates.sort_values(["intensity", "frequency"], ignore_index=True)
    futures = futures.merge(climates.reset_index(names="place"))
    # Climates that change along one line are spaced truly; others are only put in order.
    along = next((n for n in climates if climates[n].is_unique and len(climates) > 1), None)
    x = climates[along].to_numpy() if along else np.arange(len(climates), dtype=float)
    dodge = 0.01 * max(np.ptp(x), 0.1)
    figure = new_figure(9, 4.2)
    for axes, metric in zip(figure.subplots(1, len(_DRAWN)), _DRAWN, strict=True):
        for number, (name, rows, style) in enumerate(_series(futures)):
            rows = rows.sort_values("place")
            _draw_risk(axes, x[rows["place"]] + dodge * number, rows, metric, label=name, **style)
        axes.set_xticks(x, [f"×{i:g}\n×{f:g}" for i, f in climates.to_numpy()])
        axes.set(yscale="log", xlabel="Gusts (above) and storms (below)")
    _legend(figure)
    gaps = "" if futures["ens_mwh"].all() else " A point is missing where no year lost load."
    return [embed_figure(figure, f"With 95% intervals.{gaps}")]


def risk_against_cost(futures: pd.DataFrame, climate: str, grids: int) -> list[Block]:
    if not futures["ens_mwh"].any():
        return ["No grid lost any supply, so there is no risk to set against cost."]
    figure = new_figure(9, 3.8)
    for axes, metric in zip(figure.subplots(1, len(_DRAWN)), _DRAWN, strict=True):
        for name, rows, style in _series(futures):
            cost, error = rows["cost"].to_numpy(), student_95(grids) * rows["cost_se"].to_numpy()
            _draw_risk(axes, cost, rows, metric, label=name, xerr=error, **style)
        axes.set_ylim(bottom=0)
        axes.set_xlabel("Network cost (millions)")
        for axis in (axes.xaxis, axes.yaxis):
            _few_numbers(axis)
    _legend(figure)
    return [embed_figure(figure, f"In the stormiest climate ({climate}), with 95% intervals.")]


def margins(margin: pd.DataFrame, climate: str = "") -> list[Block]:
    """Of one grid, or of each scenario in a climate."""
    if not margin["hours_below"].any():
        return [f"{_MARGIN} No generation was cut off in any simulated year."]
    figure = new_figure(height_in=3.8)
    axes = figure.subplots()
    for number, (name, rows, style) in enumerate(_series(margin)):
        # Each series takes its turn, so that the bars of one do not hide another's.
        some = (number % _BAR_EVERY, _BAR_EVERY) if climate else (0, 1)
        style |= {"label": name, "errorevery": some, "markevery": some, "elinewidth": 0.7}
        _draw_seen(axes, rows["margin_mw"].to_numpy(), rows, "hours_below", **style)
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(yscale="log", xlabel="Capacity margin (MW)", ylabel="Hours a year below it")
    _few_numbers(axes.xaxis)
    if climate:
        _legend(figure)
    where = f", in the stormiest climate ({climate})" if climate else ""
    return [embed_figure(figure, f"{_MARGIN} Bars are 95% intervals{where}.")]


def _series(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Today's grid comes first, in black. A table with no scenarios is one series."""
    styles = zip(cycle((INK, *COLOURS)), cycle(MARKERS))
    groups = table.groupby("scenario", sort=False) if "scenario" in table else [("", table)]
    for (name, rows), (colour, marker) in zip(groups, styles, strict=False):
        yield str(name), rows, {"color": colour, "marker": marker, "markersize": 5, "lw": 1.2}


def _draw_risk(axes: Axes, x: FloatArray, rows: pd.DataFrame, metric: str, **style: Any) -> None:
    _draw_seen(axes, x, rows, metric, **style)
    axes.set_ylabel(str(YEARLY[metric]))


def _draw_seen(axes: Axes, x: FloatArray, rows: pd.DataFrame, metric: str, **style: Any) -> None:
    """A zero is only a bound, so it is left out."""
    mean, _, low, high = np.array([astuple(yearly_in(row, metric)) for _, row in rows.iterrows()]).T
    mean = np.where(mean > 0, mean, np.nan)
    axes.errorbar(x, mean, [mean - low, high - mean], **style)


def _few_numbers(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 4, 5, 10]))
    plain_numbers(axis)


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 6))
