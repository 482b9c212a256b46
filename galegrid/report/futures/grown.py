"""Maps of the grown grids. What was built differs in stroke and marker as well as in colour."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from galegrid.inputs.earth import narrowing
from galegrid.report import maps
from galegrid.report.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    as_map,
    embed_figure,
    new_figure,
    strokes,
)
from galegrid.report.page import Picture

_LINES: dict[str, dict[str, Any]] = {
    "": {"label": "As today", "color": GREY, "linewidth": 1.1},
    "uprated": {"label": "Uprated", "color": INK, "linewidth": 1.8},
    "new": {"label": "New", "color": "#a86f00", "linewidth": 0.7, "linestyle": (0, (5, 3))},
}
_NODES: dict[str, dict[str, Any]] = {
    "substation": {"color": BLUE, "marker": "o", "markersize": 2.5},
    "wind farm": {"color": GREEN, "marker": "^", "markersize": 6},
    "power station": {"color": VERMILION, "marker": "s", "markersize": 4},
}


def grown_maps(layers: maps.Layers) -> Picture:
    buses = layers["grown_buses"]
    names = buses["scenario"].unique()
    west, south, east, north = buses.total_bounds
    margin = 0.05 * max(east - west, north - south)
    tallness = (north - south + 2 * margin) / (east - west + 2 * margin)
    tallness /= narrowing((north + south) / 2)
    columns = min(len(names), 4 if tallness > 1.2 else 2)
    rows = math.ceil(len(names) / columns)
    panel_in = min(9.5 / columns, 5 / tallness)
    figure = new_figure(max(panel_in * columns, 6), rows * (panel_in * tallness + 0.3) + 0.5)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, name in zip(panels, names, strict=False):
        _draw(axes, layers, name)
        as_map(axes, (west - margin, south - margin, east + margin, north + margin))
        axes.set_title(name, loc="center")
    keys = [Line2D([], [], **style) for style in _LINES.values()]
    keys += [Line2D([], [], ls="", label=f"New {kind}", **style) for kind, style in _NODES.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=6 if columns > 3 else 3)
    return embed_figure(figure, "The first of each scenario's grown grids.")


def _draw(axes: Axes, layers: maps.Layers, scenario: str) -> None:
    if "outline" in layers:
        axes.add_collection(strokes(layers["outline"].geometry, colors="#b4bcc5", linewidths=0.4))
    corridors, buses = (
        layers[name][layers[name]["scenario"] == scenario]
        for name in ("grown_corridors", "grown_buses")
    )
    for grown, style in _LINES.items():
        if len(routes := corridors.geometry[corridors["grown"] == grown]):
            axes.add_collection(strokes(routes, **style))
    for kind, style in _NODES.items():
        nodes = buses.geometry[buses["grown"] == kind]
        axes.plot(nodes.x, nodes.y, linestyle="", markeredgewidth=0, zorder=3, **style)
