"""The figures of `records fit`."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from shapely.geometry import shape

from galegrid.agents.repair_fitted import WeibullRepair
from galegrid.agents.repair_fitted_section import WeibullSection
from galegrid.report.figures import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    as_map,
    draw_band,
    embed_figure,
    new_figure,
    plain_numbers,
)
from galegrid.report.page import Picture
from galegrid.report.records.parts import draw_density, number
from galegrid.results.result import Result

UNITS = {"wind": "m/s", "precipitation": "mm"}
_LABELLED_ZONES = 15
_WIDE = 50
_FILLS = LinearSegmentedColormap.from_list("pale", ["#fff8e1", "#f0a35e"])


def zone_map(result: Result, zones: pd.DataFrame, predictions: pd.DataFrame, event: str) -> Picture:
    features = json.loads(result.file("zones.geojson").read_text(encoding="utf-8"))["features"]
    by_zone = {
        feature["properties"]["zone"]: shape(feature["geometry"])
        for feature in features
        if feature["properties"]["hazard"] == zones["hazard"].iloc[0]
    }
    outlines = [by_zone[name] for name in zones["zone"]]
    expected = predictions.set_index("zone").reindex(zones["zone"])
    figure = new_figure(8.5, 4.2)
    for axes, column in zip(figure.subplots(1, 2), ("outages", "hours"), strict=True):
        values = expected[column].to_numpy()
        fills = PolyCollection(
            [shapely.get_coordinates(outline) for outline in outlines],
            array=values,
            cmap=_FILLS,
            norm=Normalize(0, np.nanmax([*values, 1e-9])),
            edgecolors=INK,
            linewidths=0.6,
        )
        axes.add_collection(fills)
        draw_density(axes, result, "Greys").set_alpha(0.6)
        as_map(axes, tuple(shapely.total_bounds(outlines)))
        axes.plot(zones["lon"], zones["lat"], "^", color=BLUE, markeredgecolor="white")
        axes.set_title(f"Expected {column}")
        if len(zones) > _LABELLED_ZONES:
            figure.colorbar(fills, shrink=0.6, label=column.capitalize())
            continue
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
        for outline, value in zip(outlines, values, strict=True):
            above: Any = {"xytext": (0, 8), "textcoords": "offset points"}  # Clear of its station.
            middle = outline.centroid.coords[0]
            axes.annotate(number(value, 2), middle, ha="center", bbox=box, **above)
    return embed_figure(
        figure,
        f"With {event}. Each zone is the territory nearest to one station (▲), and has no colour "
        "if it has too few events. Grey shows where the log's outages were.",
    )


def zone_curves(result: Result, zone: pd.Series) -> Picture:
    figure = new_figure(8.5, 2.9)
    left, right = figure.subplots(1, 2)
    severe, events = _own(result, "severe_events", zone), _own(result, "events", zone)
    left.plot(severe["intensity"], severe["outages"], "o", markersize=4, alpha=0.7)
    right.plot(events["outages"], events["hours"], ".", alpha=0.35)
    storms = severe[severe["outages"] > 0]
    right.plot(storms["outages"], storms["hours"], "x", color=INK, markersize=4)
    if "curves" in result.tables:
        _draw_curve(left, _own(result, "curves", zone), "fragility")
        _draw_curve(right, _own(result, "curves", zone), "restoration")
    measure = "Highest gust" if zone.hazard == "wind" else "Precipitation"
    left.set(title="Fragility", xlabel=f"{measure} ({UNITS[zone.hazard]})", ylabel="Outages")
    right.set(title="Restoration", xlabel="Outages in the event", ylabel="Hours it lasted")
    if events["outages"].max() > _WIDE * events["outages"].min():
        right.set_xscale("log")
    for axes, seen in ((left, severe["outages"]), (right, [*events["hours"], *storms["hours"]])):
        axes.set_ylim(0, 1.3 * np.max([*seen, 1]))
        plain_numbers(axes.yaxis)
    return embed_figure(
        figure,
        f"Zone {zone.zone}. Fragility is fitted to severe events, and restoration to all events. "
        "Shading is the 95% interval. Crosses show how long the severe events' own outages took.",
    )


def _own(result: Result, table: str, zone: pd.Series) -> pd.DataFrame:
    rows = getattr(result, table)
    return rows[(rows["hazard"] == zone.hazard) & (rows["zone"] == zone.zone)]


def _draw_curve(axes: Axes, curves: pd.DataFrame, name: str) -> None:
    curve = curves[curves["curve"] == name]
    axes.plot(curve["x"], curve["y"], color=VERMILION)
    draw_band(axes, curve["x"], curve["low"], curve["high"], VERMILION)


def severity_lines(result: Result) -> Picture:
    periods = result.periods.dropna()
    model = WeibullRepair(WeibullSection(**result.summary["repair"]["settings"]))
    peaks = np.linspace(0, periods["peak_faults"].max())
    lines = np.array([model.scale_and_shape(peak) for peak in peaks]).T
    figure = new_figure(8.5, 3.2)
    labels = {"scale_hours": "Weibull scale (hours)", "shape": "Weibull shape"}
    for axes, column, line in zip(figure.subplots(1, 2), labels, lines, strict=True):
        for kind, colour, marker in (("calm", GREY, "s"), ("storm", BLUE, "o")):
            own = periods[periods["kind"] == kind]
            sizes = 8 + 90 * own["outages"] / periods["outages"].max()
            axes.scatter(own["peak_faults"], own[column], sizes, colour, marker=marker, alpha=0.6)
        axes.plot(peaks, line, color=VERMILION)
        axes.set(xlabel="Faults open at the peak", ylabel=labels[column])
        axes.set_ylim(0, 1.15 * max(periods[column].max(), line.max()))
    return embed_figure(figure, "Storms (●) and calm quarters (■), sized by their outages.")
