"""What the yearly report and that of `futures` share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from galegrid.report import maps
from galegrid.report.figures import band, picture, plain_numbers
from galegrid.report.page import Block, Table
from galegrid.report.words import Label, with_se
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result

YEARLY = {
    "lol_events": Label("LOLF", "spells a year"),
    "lol_hours": Label("LOLE", "hours a year"),
    "ens_mwh": Label("EENS", "GWh a year"),
    "shortfall_events": Label("Margin below zero", "spells a year"),
}
MARGIN = (
    "The capacity margin is the generation joined to the main island, less all peak demand. Parts "
    "that break away may still serve their own, so less load is lost than it suggests."
)
_GWH_PER_MWH = 1e-3
_ROWS_SHOWN = 8


def estimate_in(row: Mapping[Any, Any] | pd.Series, name: str) -> Estimate:
    return Estimate(*(row[name + part] for part in ("", "_se", "_low", "_high")))


def yearly_in(row: Mapping[Any, Any] | pd.Series, name: str) -> Estimate:
    """In the unit that `YEARLY` gives it."""
    return estimate_in(row, name).scaled(_GWH_PER_MWH if name == "ens_mwh" else 1)


def said(estimate: Estimate) -> str:
    """Where nothing was seen there is no error to give, only a bound."""
    return f"< {rounded(estimate.high, 2)}" if estimate.mean == 0 else str(estimate)


def bound_note(summary: Mapping[str, Any]) -> str:
    return (
        'A figure after "<" is an upper bound: no simulated year had any. It is the highest '
        "chance that this leaves, times one loss of all demand for "
        f"{summary['unseen_hours']:g} hours, which is assumed."
    )


def draw_margin(axes: Axes, margin: pd.DataFrame, colour: str, label: str = "") -> None:
    seen = margin[margin["hours_below"] > 0]
    margin_mw, hours = seen["margin_mw"].to_numpy(), seen["hours_below"].to_numpy()
    low, high = (seen[f"hours_below_{end}"].to_numpy() for end in ("low", "high"))
    axes.plot(margin_mw, hours, color=colour, label=label, marker=".")
    band(axes, margin_mw, low, high, colour)
    axes.set(yscale="log", xlabel="Capacity margin (MW)", ylabel="Hours a year below it")
    plain_numbers(axes.xaxis)


def vulnerability(result: Result, layers: maps.Layers, climate: str) -> list[Block]:
    corridors = result.corridors
    if corridors.empty:
        return ["No line is overhead, so the wind can break nothing."]
    figure, (wind, index) = maps.map_canvas(layers, panels=2)
    gust_ms = corridors["century_gust_ms"].to_numpy()
    maps.draw_corridors(wind, layers, gust_ms, "Highest gust in 100 years (m/s)")
    wind.collections[-1].set_clim(0.99 * gust_ms.min(), None)
    maps.draw_corridors(index, layers, corridors["vulnerability"].to_numpy(), "Vulnerability index")
    maps.draw_losses(index, layers["buses"])
    caption = (
        f"A corridor's index is its faults a year{climate}, over those of the corridor with most. "
        "map.gpkg opens in QGIS."
    )
    rows = [
        (
            str(row["corridor"]),
            rounded(row["overhead_km"]),
            with_se(row["faults"], row["faults_se"]),
            f"{row['vulnerability']:.2f}",
        )
        for _, row in corridors[corridors["faults"] > 0].nlargest(_ROWS_SHOWN, "faults").iterrows()
    ]
    header = ("Corridor", "Length (km)", "Faults a year", "Index")
    table = [Table(header, rows, "The most vulnerable corridors.")] if rows else []
    return [picture(figure, caption), *table]
