"""What the report of a yearly `run` and the report of `futures` share."""

from typing import NamedTuple

import pandas as pd

from galegrid.report import figures, maps, words
from galegrid.report.page import Block, Headline, TextTable
from galegrid.results.estimates import Estimate, rounded
from galegrid.results.result import Result
from galegrid.results.summaries.futures import YearsSummary
from galegrid.twin.metrics import METRICS


class ReliabilityIndex(NamedTuple):
    """What the trade calls the yearly mean of a metric, and the unit that `futures` gives it in."""

    name: str
    abbreviation: str
    unit: str


INDICES = {
    "ens_mwh": ReliabilityIndex("expected energy not supplied", "EENS", "GWh a year"),
    "lol_events": ReliabilityIndex("loss-of-load frequency", "LOLF", "events a year"),
    "lol_hours": ReliabilityIndex("loss-of-load expectation", "LOLE", "hours a year"),
    "shortfall_events": ReliabilityIndex("shortfall frequency", "Fu's LOLF", "events a year"),
}
_GWH_PER_MWH = 1e-3
_ROWS_SHOWN = 8
_LATE_SHARE_TO_WARN = 0.05


def estimate_in(row: pd.Series, name: str) -> Estimate:
    """Read an estimate from the columns `name`, `name_se`, `name_low` and `name_high`."""
    return Estimate(*(row[name + part] for part in ("", "_se", "_low", "_high")))


def display_estimate(row: pd.Series, metric: str, column: str = "") -> Estimate:
    """Read a metric's estimate, from its own column by default, with any energy in GWh."""
    scale = _GWH_PER_MWH if METRICS[metric].unit == "MWh" else 1
    return estimate_in(row, column or metric).scaled(scale)


def format_estimate(estimate: Estimate) -> str:
    """Write an estimate with its interval or, if no year had any of it, as an upper bound."""
    return words.format_interval(estimate) if estimate.mean else f"< {rounded(estimate.high, 2)}"


def headline(label: str, estimate: Estimate, unit: str) -> Headline:
    """Make a headline whose interval goes with the unit, in small type."""
    value, bracket, ends = format_estimate(estimate).partition(" (")
    return Headline(label, value, f"{unit}{bracket}{ends}")


def bound_note(summary: YearsSummary) -> str:
    """Explain the upper bounds that `format_estimate` writes."""
    return (
        'A figure after "<" is an upper bound, given because no simulated year had such an event. '
        "For a count of events, it is the highest yearly chance that the runs allow. For MW, "
        "customers, hours and energy, that chance is multiplied by the size of an assumed worst "
        f"event: the loss of all demand for {summary['unseen_hours']:g} hours."
    )


def cautions(summary: YearsSummary) -> list[str]:
    """Return the cautions that any study of years may need."""
    if summary["late_share"] <= _LATE_SHARE_TO_WARN:
        return words.run_cautions(summary)
    return [
        f"Repairs outlast the year: up to {words.format_percent(summary['late_share'])} of the "
        "energy not supplied falls after it ends. Each year starts with an intact grid and free "
        "crews, so these figures leave out the backlog that one year would hand to the next.",
        *words.run_cautions(summary),
    ]


def vulnerability(result: Result, layers: maps.Layers, grids: int = 1) -> list[Block]:
    """Map and list the corridors that fail most. `grids` is how many runs the result pools."""
    corridors = result.corridors
    if corridors.empty:
        return ["No line is overhead, so the wind can break nothing."]
    figure, (wind, index) = maps.map_canvas(layers, panels=2)
    gust_ms = corridors["century_gust_ms"].to_numpy()
    least_ms = 0.99 * gust_ms.min()
    maps.draw_corridors(wind, layers, gust_ms, "Highest gust in 100 years (m/s)", least_ms)
    maps.draw_corridors(index, layers, corridors["vulnerability"].to_numpy(), "Vulnerability index")
    maps.draw_losses(index, layers["buses"])
    caption = (
        "A corridor's vulnerability index is its faults a year, as a share of the worst "
        "corridor's. Rings show the energy that each bus loses a year. map.gpkg opens in QGIS."
    )
    if grids > 1:
        caption += " The gusts are before any climate change. The rest is averaged over climates."
    rows, years = [], grids * result.summary["trials"]
    for row in corridors.query("faults > 0").nlargest(_ROWS_SHOWN, "faults").itertuples():
        km, faults = rounded(row.overhead_km), words.format_mean(row.faults, row.faults_se, years)
        rows.append((str(row.corridor), km, faults, f"{row.vulnerability:.2f}"))
    header = ("Corridor", "Length (km)", "Faults a year", "Vulnerability index")
    table = [TextTable(header, rows, "The most vulnerable corridors.")] if rows else []
    return [figures.embed_figure(figure, caption), *table]
