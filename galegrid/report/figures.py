"""The look that all figures share. The colours are Okabe and Ito's, for colour-blind readers."""

import base64
import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import shapely
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import longitude_scale
from galegrid.report.page import Picture
from galegrid.report.phone import fit_to_phone
from galegrid.results.estimates import rounded, student_95

BLUE, VERMILION, GREEN, AMBER, PURPLE, SKY = COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
INK, GREY = "#1c2530", "#8a939e"
MARKERS = ("o", "s", "^", "D", "v", "P")
"""Series differ in marker as well as colour, so that they survive a monochrome printer."""

_DPI = 160
_LINES_IN_PATH = 1000
_STYLE: Any = {
    "text.parse_math": False,  # Names from users' files stay text.
    "font.size": 10.5,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the shared style to every figure that is drawn inside this block."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the page's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def new_figure(width_in: float = 7.5, height_in: float = 3.4) -> Figure:
    """Return an empty figure, by default as wide as the page."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def embed_figure(figure: Figure, caption: str) -> Picture:
    """Render a finished figure for the page, once as it is and once laid out for a phone."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                # The usual labels are math text, which is off.
                plain_numbers(axis)
                axis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    width_px, source = round(100 * figure.get_figwidth()), _data_url(figure)
    fit_to_phone(figure)
    return Picture(source, _data_url(figure), caption, width_px)


def _data_url(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def draw_band(
    axes: Axes, x: FloatArray, low: FloatArray, high: FloatArray, colour: str, **more: Any
) -> None:
    """Shade the area between two curves."""
    axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0, **more)


def draw_curve(
    axes: Axes,
    x: Any,
    mean: Any,
    se: Any,
    series: int,
    label: str = "",
    joined: bool = True,
    trials: float = math.inf,
) -> None:
    """Draw estimates with their 95% intervals, as a line in a band or as points with bars.

    Args:
        axes: Where to draw.
        x: The position of each estimate.
        mean: The estimates.
        se: Their standard errors.
        series: The number of the series, which picks its colour and marker.
        label: Its name in the legend.
        joined: Whether `x` is a scale, so that a line between the points means something.
        trials: How many trials each estimate rests on, for Student's interval.
    """
    colour, reach = COLOURS[series], np.nan_to_num(student_95(trials) * se)
    style: Any = {"color": colour, "marker": MARKERS[series], "markersize": 4.5, "label": label}
    if joined and len(x) > 1:
        axes.plot(x, mean, **style)
        draw_band(axes, x, mean - reach, mean + reach, colour)
    else:
        axes.errorbar(x + (0 if joined else 0.06 * series), mean, reach, linestyle="", **style)
    plain_numbers(axes.yaxis)


def plain_numbers(axis: Axis) -> None:
    """Label an axis with ordinary numbers, without exponents or offsets."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(round(value, 12), 4)))


def as_map(axes: Axes, bounds: tuple[float, float, float, float]) -> None:
    """Show the box (west, south, east, north), with true shapes at its middle latitude."""
    west, south, east, north = bounds
    axes.set(xlim=(west, east), ylim=(south, north), xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.set_aspect(1 / float(longitude_scale((south + north) / 2)))
    axes.grid(visible=False)


def strokes(geometries: Any, **style: Any) -> LineCollection:
    """Return lines, or the edges of polygons, as one collection to add to a map."""
    parts = shapely.get_parts(geometries)
    areas = shapely.get_dimensions(parts) == 2
    lines = np.concatenate([parts[~areas], shapely.get_rings(parts[areas])])
    points, line = shapely.get_coordinates(lines, return_index=True)
    # Matplotlib's cost is for each path, so many lines share one, with a NaN to lift the pen.
    starts = np.flatnonzero(np.diff(line)) + 1
    points = np.insert(points, starts, np.nan, axis=0)
    gaps = starts + np.arange(len(starts))
    return LineCollection(np.split(points, gaps[_LINES_IN_PATH::_LINES_IN_PATH]), **style)
