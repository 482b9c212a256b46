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
from galegrid.report import figures
from galegrid.report.futures.parts import INDICES, display_estimate, estimate_in
from galegrid.report.page import Block
from galegrid.results.estimates import Estimate, student_95

_METRICS_DRAWN = ("ens_mwh", "lol_events")
_BAR_EVERY = 6
_MARGIN_NOTE = (
    "The capacity margin is the generation still joined to the main island, less all peak demand. "
    "A margin below zero is a generation shortfall, which is Fu's test of lost load. It ignores "
    "demand that is cut off. Parts of the grid that break away may still serve their own demand, "
    "so less load may be lost than the margin suggests."
)


def risk_by_climate(futures: pd.DataFrame) -> list[Block]:
    """Chart each scenario's EENS and LOLF from the calmest climate to the stormiest."""
    if not futures["ens_mwh"].any():
        return []
    climates = futures[["intensity", "frequency"]].drop_duplicates()
    climates = climates.sort_values(["intensity", "frequency"], ignore_index=True)
    futures = futures.merge(climates.reset_index(names="climate"))
    # If one factor tells the climates apart, the axis is to scale. Otherwise it is only in order.
    along = next((n for n in climates if climates[n].is_unique and len(climates) > 1), None)
    x = climates[along].to_numpy() if along else np.arange(len(climates), dtype=float)
    offset = 0.01 * max(np.ptp(x), 0.1)
    figure = figures.new_figure(9, 4.2)
    for axes, metric in zip(figure.subplots(1, len(_METRICS_DRAWN)), _METRICS_DRAWN, strict=True):
        for number, (name, rows, style) in enumerate(_series(futures)):
            rows = rows.sort_values("climate")
            _draw_risk(
                axes, x[rows["climate"]] + offset * number, rows, metric, label=name, **style
            )
        axes.set_xticks(x, [f"×{i:g}\n×{f:g}" for i, f in climates.to_numpy()])
        axes.set(yscale="log", xlabel="Gust speed (above), number of storms (below)")
    _add_legend(figure)
    gaps = "" if futures["ens_mwh"].all() else " A point is missing where no year lost load."
    return [figures.embed_figure(figure, f"Bars are 95% intervals.{gaps}")]


def risk_against_cost(futures: pd.DataFrame, climate: str, grids: int) -> list[Block]:
    """Chart each scenario's EENS and LOLF in one climate against the cost of its network."""
    if not futures["ens_mwh"].any():
        return ["No grid lost any supply, so there is no risk to set against cost."]
    figure = figures.new_figure(9, 3.8)
    for axes, metric in zip(figure.subplots(1, len(_METRICS_DRAWN)), _METRICS_DRAWN, strict=True):
        for name, rows, style in _series(futures):
            cost, error = rows["cost"].to_numpy(), student_95(grids) * rows["cost_se"].to_numpy()
            _draw_risk(axes, cost, rows, metric, label=name, xerr=error, **style)
        axes.set_ylim(bottom=0)
        axes.set_xlabel("Network cost (millions)")
        for axis in (axes.xaxis, axes.yaxis):
            _use_few_ticks(axis)
    _add_legend(figure)
    caption = f"Risk and cost in the stormiest climate ({climate}). Bars are 95% intervals."
    return [figures.embed_figure(figure, caption)]


def capacity_margin(margin: pd.DataFrame, climate: str = "") -> list[Block]:
    """Chart the hours below each capacity margin, for one grid or a named climate's scenarios."""
    if margin.empty:
        return ["An infeed has no limit, so the grid has no capacity margin to measure."]
    if not margin["hours_below"].any():
        return [f"{_MARGIN_NOTE} No generation was cut off in any simulated year."]
    figure = figures.new_figure(height_in=3.8)
    axes = figure.subplots()
    for number, (name, rows, style) in enumerate(_series(margin)):
        # Each series takes its turn, so that the bars of one do not hide another's.
        every = (number % _BAR_EVERY, _BAR_EVERY) if climate else (0, 1)
        style |= {"label": name, "errorevery": every, "markevery": every, "elinewidth": 0.7}
        hours = [estimate_in(row, "hours_below") for _, row in rows.iterrows()]
        _draw_estimates(axes, rows["margin_mw"].to_numpy(), hours, **style)
    axes.axvline(0, color=figures.INK, linewidth=0.8)
    axes.set(yscale="log", xlabel="Capacity margin (MW)", ylabel="Hours a year below it")
    _use_few_ticks(axes.xaxis)
    if climate:
        _add_legend(figure)
    where = f", in the stormiest climate ({climate})" if climate else ""
    return [figures.embed_figure(figure, f"{_MARGIN_NOTE} Bars are 95% intervals{where}.")]


def _series(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Yield each scenario's name, rows and style. A table with no scenarios is one series."""
    styles = zip(cycle((figures.INK, *figures.COLOURS)), cycle(figures.MARKERS))
    groups = table.groupby("scenario", sort=False) if "scenario" in table else [("", table)]
    for (name, rows), (colour, marker) in zip(groups, styles, strict=False):
        yield str(name), rows, {"color": colour, "marker": marker, "markersize": 5, "lw": 1.2}


def _draw_risk(axes: Axes, x: FloatArray, rows: pd.DataFrame, metric: str, **style: Any) -> None:
    _draw_estimates(axes, x, [display_estimate(row, metric) for _, row in rows.iterrows()], **style)
    axes.set_ylabel(f"{INDICES[metric].abbreviation} ({INDICES[metric].unit})")


def _draw_estimates(axes: Axes, x: FloatArray, estimates: list[Estimate], **style: Any) -> None:
    """Draw points with error bars. A mean of zero has only an upper bound, so it is left out."""
    mean, _, low, high = np.array([astuple(estimate) for estimate in estimates]).T
    mean = np.where(mean > 0, mean, np.nan)
    axes.errorbar(x, mean, [mean - low, high - mean], **style)


def _use_few_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 4, 5, 10]))
    figures.plain_numbers(axis)


def _add_legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 6))
