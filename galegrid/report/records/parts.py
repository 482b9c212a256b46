"""What the pages about outage records share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm

from galegrid.report.figures import as_map
from galegrid.report.page import Chapter, Table
from galegrid.report.words import format_interval
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result

_MANY_BAD = 0.02
_VAST = 1e12


def source(result: Result) -> str:
    inputs = result.summary["inputs"]
    return str((inputs.get("log") or inputs["table"])["name"])


def number(value: float | None, digits: int = 3) -> str:
    """A summary holds None where a table holds NaN."""
    if value and math.isfinite(value) and not 1e-6 < abs(value) < _VAST:
        return f"{value:.1e}"
    return rounded(math.nan if value is None else value, digits)


def score(value: float | None) -> str:
    """An R² or a national fit."""
    if value is None or math.isnan(value):
        return "–"
    return "below −9" if value < -9 else f"{value:.2f}"


def between(value: float, low: float | None, high: float | None) -> str:
    """A value and its interval, either end of which may be missing or vast."""
    if low is None or high is None or not abs(value) < _VAST:
        return number(value)
    ends = (end if abs(end) < _VAST else math.nan for end in (low, high))
    return format_interval(Estimate(value, math.nan, *ends))


def ending_words(ending: Mapping[str, Any]) -> str:
    if ending["background"]:
        return f"An event lasts while more than {ending['background']:,} outages are open."
    if ending["restored"] < 1:
        return f"An event ends when {100 * ending['restored']:g}% of its outages are restored."
    return "An event ends when no outage is open."


def cautions(result: Result) -> list[str]:
    rows = result.summary["rows"]
    bad = sum(rows["set_aside"].values())
    wanted = bad + rows["kept"]
    many = f"{bad:,} of {wanted:,} rows could not be used. They are in set-aside.csv."
    return [*result.summary["cautions"], *[many] * (bad > _MANY_BAD * wanted)]


def clock(result: Result) -> str:
    return "UTC" if result.summary["in_utc"] else "the log's clock"


def account(result: Result) -> Chapter:
    rows = result.summary["rows"]
    lines = [
        ("Used", rows["kept"]),
        *((f"Set aside: {reason}", count) for reason, count in rows["set_aside"].items()),
        *((f"Filtered out: {reason}", count) for reason, count in rows["filtered"].items()),
        ("In the file", rows["read"]),
    ]
    caption = "A row counts under its first reason. Those set aside are in set-aside.csv."
    table = Table(("Rows", "Count"), [(what, f"{count:,}") for what, count in lines], caption)
    return Chapter("Every row accounted for", [table])


def draw_density(axes: Axes, result: Result, colours: str) -> PolyCollection:
    cells, grid = result.table("density"), result.summary["density"]
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * grid["cell_degrees"] / 2
    squares = PolyCollection(
        list(cells[["lon", "lat"]].to_numpy()[:, None] + corners),
        array=cells["outages"].to_numpy(),
        cmap=colours,
        norm=LogNorm(0.5, max(cells["outages"].max(), 10)),
        linewidths=0,
    )
    axes.add_collection(squares)
    as_map(axes, tuple(grid["bounds"]))
    axes.locator_params(axis="x", nbins=5)
    return squares
