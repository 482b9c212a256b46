"""The figures on the report page of `fit_records`."""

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
from galegrid.report import figures
from galegrid.report.page import Picture
from galegrid.report.records.parts import draw_density, format_number
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.records import FitSummary

UNITS = {"wind": "m/s", "precipitation": "mm"}
_LABELLED_ZONES = 15
_LOG_AXIS_RATIO = 50
_FILLS = LinearSegmentedColormap.from_list("pale", ["#fff8e1", "#f0a35e"])


def zone_map(
    result: ResultOf[FitSummary], zones: pd.DataFrame, predictions: pd.DataFrame, event: str
) -> Picture:
    """Map the outages and the hours that one hazard's zones expect in the event described."""
    features = json.loads(result.file("zones.geojson").read_text(encoding="utf-8"))["features"]
    shapes = {(f["properties"]["hazard"], f["properties"]["zone"]): f["geometry"] for f in features}
    outlines = [shape(shapes[zone.hazard, zone.zone]) for zone in zones.itertuples()]
    corners = [shapely.get_coordinates(outline) for outline in outlines]
    expected = predictions.set_index("zone").reindex(zones["zone"])
    figure = figures.new_figure(8.5, 4.2)
    for axes, column in zip(figure.subplots(1, 2), ("outages", "hours"), strict=True):
        values = expected[column].to_numpy()
        fills = PolyCollection(corners, array=values, edgecolors=figures.INK, linewidths=0.6)
        fills.set(cmap=_FILLS, norm=Normalize(0, np.nanmax([*values, 1e-9])))
        axes.add_collection(fills)
        draw_density(axes, result, "Greys").set_alpha(0.6)
        figures.as_map(axes, tuple(shapely.total_bounds(outlines)))
        axes.plot(zones["lon"], zones["lat"], "^", color=figures.BLUE, markeredgecolor="white")
        axes.set_title(f"Expected {column}")
        if len(zones) > _LABELLED_ZONES:
            figure.colorbar(fills, shrink=0.6, label=column.capitalize())
            continue
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
        for outline, value in zip(outlines, values, strict=True):
            above: Any = {"xytext": (0, 8), "textcoords": "offset points"}  # Clear of its station.
            middle = outline.centroid.coords[0]
            axes.annotate(format_number(value, 2), middle, ha="center", bbox=box, **above)
    caption = (
        f"What to expect with {event}. Each zone is the territory nearest to one station (▲), and "
        "has no colour if it has too few events. Grey shows where the log's outages were."
    )
    return figures.embed_figure(figure, caption)


def zone_curves(result: ResultOf[FitSummary], zone: pd.Series) -> Picture:
    """Draw a zone's fragility and restoration curves over the events that they were fitted to."""
    figure = figures.new_figure(8.5, 2.9)
    left, right = figure.subplots(1, 2)
    severe, events = _zone_rows(result.severe_events, zone), _zone_rows(result.events, zone)
    left.plot(severe["intensity"], severe["outages"], "o", markersize=4, alpha=0.7)
    right.plot(events["outages"], events["hours"], ".", alpha=0.35)
    storms = severe[severe["outages"] > 0]
    right.plot(storms["outages"], storms["hours"], "x", color=figures.INK, markersize=4)
    if "curves" in result.tables:
        _draw_curve(left, _zone_rows(result.curves, zone), "fragility")
        _draw_curve(right, _zone_rows(result.curves, zone), "restoration")
    measure = "Highest gust" if zone.hazard == "wind" else "Precipitation"
    left.set(title="Fragility", xlabel=f"{measure} ({UNITS[zone.hazard]})", ylabel="Outages")
    right.set(title="Restoration", xlabel="Outages in the event", ylabel="Hours it lasted")
    if events["outages"].max() > _LOG_AXIS_RATIO * events["outages"].min():
        right.set_xscale("log")
    for axes, seen in ((left, severe["outages"]), (right, [*events["hours"], *storms["hours"]])):
        axes.set_ylim(0, 1.3 * np.max([*seen, 1]))
        figures.plain_numbers(axes.yaxis)
    caption = (
        f"Zone {zone.zone}. Fragility is fitted to severe events, and restoration to all events. "
        "Shading is the 95% interval. Crosses show how long the severe events' own outages took."
    )
    return figures.embed_figure(figure, caption)


def _zone_rows(rows: pd.DataFrame, zone: pd.Series) -> pd.DataFrame:
    return rows[(rows["hazard"] == zone.hazard) & (rows["zone"] == zone.zone)]


def _draw_curve(axes: Axes, curves: pd.DataFrame, name: str) -> None:
    curve = curves[curves["curve"] == name]
    axes.plot(curve["x"], curve["y"], color=figures.VERMILION)
    figures.draw_band(axes, curve["x"], curve["low"], curve["high"], figures.VERMILION)


def severity_lines(result: ResultOf[FitSummary]) -> Picture:
    """Draw each period's Weibull scale and shape against its peak, with the fitted lines."""
    periods = result.periods.dropna()
    model = WeibullRepair(WeibullSection.model_validate(result.summary["repair"]["settings"]))
    peaks = np.linspace(0, periods["peak_faults"].max())
    lines = np.array([model.scale_and_shape(peak) for peak in peaks]).T
    figure = figures.new_figure(8.5, 3.2)
    labels = {"scale_hours": "Weibull scale (hours)", "shape": "Weibull shape"}
    for axes, column, line in zip(figure.subplots(1, 2), labels, lines, strict=True):
        for kind, colour, marker in (("calm", figures.GREY, "s"), ("storm", figures.BLUE, "o")):
            rows = periods[periods["kind"] == kind]
            sizes = 8 + 90 * rows["outages"] / periods["outages"].max()
            axes.scatter(rows["peak_faults"], rows[column], sizes, colour, marker=marker, alpha=0.6)
        axes.plot(peaks, line, color=figures.VERMILION)
        axes.set(xlabel="Faults open at the peak", ylabel=labels[column])
        axes.set_ylim(0, 1.15 * max(periods[column].max(), line.max()))
    return figures.embed_figure(figure, "Storms (●) and calm quarters (■), sized by outages.")
