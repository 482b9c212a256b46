"""What the yearly report and that of `futures` share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from galegrid.report import maps, words
from galegrid.report.figures import embed_figure
from galegrid.report.page import Block, Headline, Table
from galegrid.report.words import format_mean
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result


class Label(NamedTuple):
    words: str
    unit: str

    def __str__(self) -> str:
        return f"{self.words} ({self.unit})"


YEARLY = {
    "lol_events": Label("LOLF", "spells a year"),
    "lol_hours": Label("LOLE", "hours a year"),
    "ens_mwh": Label("EENS", "GWh a year"),
    "shortfall_events": Label("Margin below zero", "spells a year"),
}
_GWH_PER_MWH = 1e-3
_ROWS_SHOWN = 8
_MUCH_LATE = 0.05


def estimate_in(row: Mapping[Any, Any] | pd.Series, name: str) -> Estimate:
    return Estimate(*(row[name + part] for part in ("", "_se", "_low", "_high")))


def yearly_in(row: Mapping[Any, Any] | pd.Series, name: str) -> Estimate:
    """In the unit that `YEARLY` gives it."""
    return estimate_in(row, name).scaled(_GWH_PER_MWH if name == "ens_mwh" else 1)


def format_estimate(estimate: Estimate) -> str:
    """Where nothing was seen there is no error to give, only a bound."""
    return (
        f"< {rounded(estimate.high, 2)}" if estimate.mean == 0 else words.format_interval(estimate)
    )


def headline(label: str, estimate: Estimate, unit: str) -> Headline:
    """The interval goes with the unit, in small type."""
    value, bracket, ends = format_estimate(estimate).partition(" (")
    return Headline(label, value, f"{unit}{bracket}{ends}")


def bound_note(summary: Mapping[str, Any]) -> str:
    return (
        'A figure after "<" is an upper bound: no simulated year had any. It is the highest yearly '
        "chance that this leaves. For hours and energy, that is multiplied by an assumed loss of "
        f"all demand for {summary['unseen_hours']:g} hours."
    )


def cautions(summary: Mapping[str, Any]) -> list[str]:
    late = (
        f"Repairs outlast the year: up to {words.format_percent(summary['late_share'])} of the energy is "
        "lost after it ends. Each year starts with a whole grid and free crews, so these figures "
        "leave out the backlog that one year would hand to the next."
    )
    return [late] * (summary["late_share"] > _MUCH_LATE) + words.run_cautions(summary)


def vulnerability(result: Result, layers: maps.Layers) -> list[Block]:
    corridors = result.corridors
    if corridors.empty:
        return ["No line is overhead, so the wind can break nothing."]
    figure, (wind, index) = maps.map_canvas(layers, panels=2)
    gust_ms = corridors["century_gust_ms"].to_numpy()
    least_ms = 0.99 * gust_ms.min()
    maps.draw_corridors(wind, layers, gust_ms, "Highest gust in 100 years (m/s)", least_ms)
    maps.draw_corridors(index, layers, corridors["vulnerability"].to_numpy(), "Vulnerability index")
    maps.draw_losses(index, layers["buses"])
    grids = result.summary.get("grids", 1)
    caption = (
        "A corridor's index is its faults a year, over those of the corridor with most. Rings show "
        "the energy that each bus loses a year. map.gpkg opens in QGIS."
    )
    if grids > 1:
        caption += " The gusts are before any climate change; the rest is the climates' average."
    rows = [
        (
            str(row["corridor"]),
            rounded(row["overhead_km"]),
            format_mean(row["faults"], row["faults_se"], grids * result.summary["trials"]),
            f"{row['vulnerability']:.2f}",
        )
        for _, row in corridors[corridors["faults"] > 0].nlargest(_ROWS_SHOWN, "faults").iterrows()
    ]
    header = ("Corridor", "Length (km)", "Faults a year", "Index")
    table = [Table(header, rows, "The most vulnerable corridors.")] if rows else []
    return [embed_figure(figure, caption), *table]
