"""Maps of the grown grids. What was built differs in stroke and marker as well as in colour."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from galegrid.inputs.earth import longitude_scale
from galegrid.report import figures, maps
from galegrid.report.page import Picture

_LINES: dict[str, dict[str, Any]] = {
    "": {"label": "As today", "color": figures.GREY, "linewidth": 1.1},
    "uprated": {"label": "Uprated", "color": figures.INK, "linewidth": 1.8},
    "new": {"label": "New", "color": "#a86f00", "linewidth": 0.7, "linestyle": (0, (5, 3))},
}
_NODES: dict[str, dict[str, Any]] = {
    "substation": {"color": figures.BLUE, "marker": "o", "markersize": 2.5},
    "wind farm": {"color": figures.GREEN, "marker": "^", "markersize": 6},
    "power station": {"color": figures.VERMILION, "marker": "s", "markersize": 4},
}


def grown_maps(layers: maps.Layers) -> Picture:
    """Map the first grown grid of each scenario, side by side and to the same scale."""
    buses = layers["grown_buses"]
    names = buses["scenario"].unique()
    west, south, east, north = buses.total_bounds
    margin = 0.05 * max(east - west, north - south)
    aspect = (north - south + 2 * margin) / (east - west + 2 * margin)
    aspect /= longitude_scale((north + south) / 2)
    columns = min(len(names), 4 if aspect > 1.2 else 2)
    rows = math.ceil(len(names) / columns)
    panel_in = min(9.5 / columns, 5 / aspect)
    figure = figures.new_figure(max(panel_in * columns, 6), rows * (panel_in * aspect + 0.3) + 0.5)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, name in zip(panels, names, strict=False):
        _draw_scenario(axes, layers, name)
        figures.as_map(axes, (west - margin, south - margin, east + margin, north + margin))
        axes.set_title(name, loc="center")
    keys = [Line2D([], [], **style) for style in _LINES.values()]
    keys += [Line2D([], [], ls="", label=f"New {kind}", **style) for kind, style in _NODES.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=6 if columns > 3 else 3)
    return figures.embed_figure(figure, "The first of each scenario's grown grids.")


def _draw_scenario(axes: Axes, layers: maps.Layers, scenario: str) -> None:
    if "outline" in layers:
        outline = figures.strokes(layers["outline"].geometry, colors="#b4bcc5", linewidths=0.4)
        axes.add_collection(outline)
    corridors = layers["grown_corridors"].query("scenario == @scenario")
    buses = layers["grown_buses"].query("scenario == @scenario")
    for grown, style in _LINES.items():
        if len(routes := corridors.geometry[corridors["grown"] == grown]):
            axes.add_collection(figures.strokes(routes, **style))
    for kind, style in _NODES.items():
        nodes = buses.geometry[buses["grown"] == kind]
        axes.plot(nodes.x, nodes.y, linestyle="", markeredgewidth=0, zorder=3, **style)
