"""The figures of `futures`. A scenario keeps its colour and marker in all of them."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from galegrid.arrays import FloatArray
from galegrid.report import maps
from galegrid.report.figures import (
    AMBER,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    MARKERS,
    VERMILION,
    as_map,
    canvas,
    picture,
    plain_numbers,
    strokes,
)
from galegrid.report.futures import parts
from galegrid.report.futures.parts import YEARLY, yearly_in
from galegrid.report.page import Block, Picture
from galegrid.results.estimates import Z95

_DRAWN = ("lol_events", "ens_mwh")
_LINES = {"": ("As today", GREY, 0.7), "uprated": ("Uprated", INK, 1.5), "new": ("New", AMBER, 0.6)}
_NODES = {
    "substation": (BLUE, "o", 5),
    "wind farm": (GREEN, "^", 26),
    "power station": (VERMILION, "s", 14),
}


def climate_name(rows: pd.DataFrame) -> str:
    intensity, frequency = rows[["intensity", "frequency"]].iloc[0]
    return f"gusts ×{intensity:g}, storms ×{frequency:g}"


def grown_maps(layers: maps.Layers) -> Picture:
    corridors, buses = layers["grown_corridors"], layers["grown_buses"]
    names = buses["scenario"].unique()
    west, south, east, north = buses.total_bounds
    margin = 0.05 * max(east - west, north - south)
    tallness = (north - south + 2 * margin) / (east - west + 2 * margin)
    tallness /= math.cos(math.radians((north + south) / 2))
    columns = min(len(names), 4 if tallness > 1.2 else 2)
    rows = math.ceil(len(names) / columns)
    panel_in = min(9.5 / columns, 5 / tallness)
    figure = canvas(max(panel_in * columns, 6), rows * (panel_in * tallness + 0.3) + 0.5)
    for number, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, number)
        if "outline" in layers:
            axes.add_collection(
                strokes(layers["outline"].geometry, colors="#b4bcc5", linewidths=0.4)
            )
        _draw_grown(
            axes, corridors[corridors["scenario"] == name], buses[buses["scenario"] == name]
        )
        as_map(axes, (west - margin, south - margin, east + margin, north + margin))
        axes.set_title(name, loc="center")
        axes.set_axis_off()
    keys = [Line2D([], [], color=colour, label=label) for label, colour, _ in _LINES.values()]
    keys += [
        Line2D([], [], color=colour, marker=marker, linestyle="", label=f"New {kind}")
        for kind, (colour, marker, _) in _NODES.items()
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=6 if columns > 2 else 3, fontsize=9
    )
    return picture(figure, "The first of each scenario's grown grids.")


def _draw_grown(axes: Axes, corridors: Any, buses: Any) -> None:
    for grown, (_, colour, width) in _LINES.items():
        if len(routes := corridors.geometry[corridors["grown"] == grown]):
            axes.add_collection(strokes(routes, colors=colour, linewidths=width))
    for kind, (colour, marker, size) in _NODES.items():
        nodes = buses.geometry[buses["grown"] == kind]
        axes.scatter(nodes.x, nodes.y, size, color=colour, marker=marker, linewidths=0, zorder=3)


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
    figure = canvas(9, 4.2)
    for axes, metric in zip(figure.subplots(1, len(_DRAWN)), _DRAWN, strict=True):
        for number, (name, rows, style) in enumerate(_series(futures)):
            rows = rows.sort_values("place")
            _draw_risk(axes, x[rows["place"]] + dodge * number, rows, metric, label=name, **style)
        axes.set_xticks(x, [f"×{i:g}\n×{f:g}" for i, f in climates.to_numpy()])
        axes.set(yscale="log", xlabel="Gusts (above) and storms (below)")
    _legend(figure)
    caption = "With 95% intervals. A point is missing where no year lost load: the table bounds it."
    return [picture(figure, caption)]


def risk_against_cost(futures: pd.DataFrame, climate: str) -> list[Block]:
    if not futures["ens_mwh"].any():
        return ["No grid lost any supply, so there is no risk to set against cost."]
    figure = canvas(9, 3.8)
    for axes, metric in zip(figure.subplots(1, len(_DRAWN)), _DRAWN, strict=True):
        for name, rows, style in _series(futures):
            cost, error = rows["cost"].to_numpy(), Z95 * rows["cost_se"].to_numpy()
            _draw_risk(axes, cost, rows, metric, label=name, xerr=error, **style)
        axes.set_ylim(bottom=0)
        axes.set_xlabel("Network cost (millions)")
        for axis in (axes.xaxis, axes.yaxis):
            plain_numbers(axis)
    _legend(figure)
    caption = (
        f"In the stormiest climate ({climate}), with 95% intervals. Today's grid serves today's "
        "demand, so it is a yardstick and not an option."
    )
    return [picture(figure, caption)]


def margins(margin: pd.DataFrame, climate: str) -> list[Block]:
    if not margin["hours_below"].any():
        return [parts.MARGIN, "No generation was cut off in any simulated year."]
    figure = canvas(height_in=3.8)
    axes = figure.subplots()
    for name, rows, style in _series(margin):
        parts.draw_margin(axes, rows, style["color"], name)
    axes.axvline(0, color=INK, linewidth=0.8)
    _legend(figure)
    return [picture(figure, f"{parts.MARGIN} In the stormiest climate ({climate}).")]


def _series(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Today's grid comes first, in black."""
    styles = zip(cycle((INK, *COLOURS)), cycle(MARKERS))
    for (name, rows), (colour, marker) in zip(
        table.groupby("scenario", sort=False), styles, strict=False
    ):
        yield str(name), rows, {"color": colour, "marker": marker}


def _draw_risk(axes: Axes, x: FloatArray, rows: pd.DataFrame, metric: str, **style: Any) -> None:
    mean, _, low, high = np.array([astuple(yearly_in(row, metric)) for _, row in rows.iterrows()]).T
    mean = np.where(mean > 0, mean, np.nan)
    axes.errorbar(x, mean, [mean - low, high - mean], markersize=5, linewidth=1.2, **style)
    axes.set_ylabel(str(YEARLY[metric]))


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 6))
