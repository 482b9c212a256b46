"""The report page of `fit_records`."""

from collections.abc import Iterator

import pandas as pd

from galegrid.inputs.errors import format_list, pluralise
from galegrid.report.page import Block, Bullets, Chapter, Headline, Page, TextTable
from galegrid.report.records import parts, zone_figures
from galegrid.report.records.parts import format_cell, format_number, format_score
from galegrid.results.summaries.common import ResultOf
from galegrid.results.summaries.records import FitSummary

_DRAWN_ZONES = 6
_NAMED_ZONES = 3
_HIGHEST_HOURS_RATIO = 1.5
_ROUTINE_ENDING = (
    "An outage event lasts while its zone has more outages open than its routine level, which is "
    "the background in zones.csv."
)
_FRAGMENT_LABELS = {"repair": "repair times", "fragility": "line fragility"}
_REPAIR_LABELS = {
    "scale_hours": "Scale in calm weather (hours)",
    "scale_hours_per_fault": "Hours added by each fault open at the peak",
    "shape": "Shape in calm weather",
    "shape_per_fault": "Shape added by each fault open at the peak",
    "min_shape": "Lowest shape",
}


def page(result: ResultOf[FitSummary]) -> Page:
    """Return the page with each hazard's predictions and curves, and the repair model."""
    summary = result.summary
    answer, headlines, chapters = [], [], []
    cautions: list[str] = []
    for hazard, zones in result.zones.groupby("hazard", sort=False):
        predictions = _predictions(result, hazard)
        answer.append(_worst_prediction(hazard, predictions))
        cautions += _zone_cautions(hazard, zones, predictions)
        chapters.append(_hazard_chapter(result, hazard, zones))
        if len(fitted := zones.dropna(subset="b")):
            ends = fitted["fragility_r2_left_out"].agg(["min", "max"])
            scores = " to ".join(dict.fromkeys(map(format_score, ends)))
            headlines.append(Headline(f"R² of {hazard} fragility", scores, "on events left out"))
    if used := [label for name, label in _FRAGMENT_LABELS.items() if name in summary["fragment"]]:
        answer.append(f"A study that includes fragment.toml uses the fitted {' and '.join(used)}.")
    if "repair" in summary:
        chapters.append(_repair_chapter(result))
    chapters += [_assumptions_chapter(summary), parts.rows_chapter(summary)]
    title = f"Curves fitted to {parts.input_name(summary)}"
    return Page(title, answer, headlines, chapters, cautions + parts.input_cautions(summary))


def _predictions(result: ResultOf[FitSummary], hazard: str) -> pd.DataFrame:
    if "predictions" not in result.tables:
        return pd.DataFrame(columns=["zone", "intensity", "outages", "outside_data"])
    return result.predictions.query("hazard == @hazard").dropna(subset="outages")


def _describe_event(hazard: str, size: float) -> str:
    return f"a gust of {size:g} m/s" if hazard == "wind" else f"{size:g} mm of precipitation"


def _worst_prediction(hazard: str, predictions: pd.DataFrame) -> str:
    if predictions.empty:
        return f"No {hazard} zone has enough severe events for a fragility curve."
    worst = predictions.loc[predictions["outages"].idxmax()]
    event, outages = _describe_event(hazard, worst["intensity"]), format_cell(worst, "outages")
    where = "the worst zone, " if predictions["zone"].nunique() > 1 else "the zone of "
    hours = f", lasting {format_cell(worst, 'hours')} hours" if pd.notna(worst["hours"]) else ""
    sentence = f"With {event}, expect {outages} outages in {where}{worst['zone']}{hours}."
    return f"{sentence} That is an extrapolation." if worst["outside_data"] else sentence


def _zone_cautions(hazard: str, zones: pd.DataFrame, predictions: pd.DataFrame) -> Iterator[str]:
    def zones_where(condition: pd.Series) -> str:
        """Return the opening of a sentence about these zones, or nothing if there are none."""
        names = zones.loc[condition, "zone"]
        noun = "zones" if len(names) > 1 else "zone"
        return f"In the {hazard} {noun} of {format_list(names, _NAMED_ZONES)}" if len(names) else ""

    extrapolated = predictions.loc[predictions["outside_data"].astype(bool), "zone"]
    if where := zones_where(zones["note"] != ""):
        yield f"{where}, there are too few events to fit both curves."
    if where := zones_where(zones["zone"].isin(extrapolated)):
        yield f"{where}, a prediction lies outside the data."
    if where := zones_where(zones["b_low"] <= 0):
        yield f"{where}, the data do not show clearly that outages rise with the weather."
    for curve in ("fragility", "restoration"):
        if where := zones_where(zones[f"{curve}_r2_left_out"] <= 0):
            yield f"{where}, the {curve} curve predicts new events no better than their mean does."
    if where := zones_where(zones["hours_ratio"] > _HIGHEST_HOURS_RATIO):
        yield (
            f"{where}, the restoration curve gives far more hours than the storms took. Routine "
            "outages probably prolong the events, so try a higher `background`."
        )


def _hazard_chapter(result: ResultOf[FitSummary], hazard: str, zones: pd.DataFrame) -> Chapter:
    blocks: list[Block] = []
    for intensity, rows in _predictions(result, hazard).groupby("intensity"):
        event = _describe_event(hazard, intensity)
        blocks += [zone_figures.zone_map(result, zones, rows, event), _expected_table(rows, event)]
    busiest = zones.nlargest(_DRAWN_ZONES, "outages")
    blocks += [zone_figures.zone_curves(result, zone) for _, zone in busiest.iterrows()]
    if len(fitted := zones.dropna(subset="b")):
        blocks += [_fragility_table(hazard, fitted), _score_table(fitted, "fragility", "outages")]
    if len(fitted := zones.dropna(subset="c")):
        blocks.append(_score_table(fitted, "restoration", "hours"))
    if notes := [f"{zone.zone}: {zone.note}." for zone in zones.itertuples() if zone.note]:
        blocks.append(Bullets(notes))
    return Chapter(hazard.capitalize(), blocks)


def _expected_table(predictions: pd.DataFrame, event: str) -> TextTable:
    rows = []
    for _, row in predictions.iterrows():
        zone = f"{row['zone']} (extrapolated)" if row["outside_data"] else row["zone"]
        rows.append((zone, format_cell(row, "outages"), format_cell(row, "hours")))
    caption = "Brackets hold the 95% interval of the mean. Single events scatter more widely."
    return TextTable((f"Zone, with {event}", "Outages", "Hours"), rows, caption)


def _fragility_table(hazard: str, zones: pd.DataFrame) -> TextTable:
    unit = zone_figures.UNITS[hazard]
    rows = [
        (row["zone"], f"{row['severe_events']:,}", format_number(row["a"]), format_cell(row, "b"))
        for _, row in zones.iterrows()
    ]
    caption = (
        f"The fragility curve is outages = a exp(b x), with x in {unit}. zones.csv has every "
        "digit, and the restoration curve's coefficients."
    )
    return TextTable(("Zone", "Severe events", "a", f"b (per {unit})"), rows, caption)


def _score_table(zones: pd.DataFrame, curve: str, unit: str) -> TextTable:
    columns = ["zone", *(f"{curve}_{end}" for end in ("r2", "r2_left_out", "error_left_out"))]
    rows = [
        (zone, format_score(r2), format_score(left_out), format_number(error, 2))
        for zone, r2, left_out, error in zones[columns].itertuples(index=False)
    ]
    header = (f"Zone ({curve} curve)", "R² in sample", "R² on events left out", f"Error ({unit})")
    return TextTable(header, rows, "The error is the mean absolute error on events left out.")


def _repair_chapter(result: ResultOf[FitSummary]) -> Chapter:
    repair, kinds = result.summary["repair"], result.periods.dropna()["kind"]
    rows = [
        (label, parts.format_bounded(repair["settings"][name], *repair["intervals"][name]))
        for name, label in _REPAIR_LABELS.items()
    ]
    storms = pluralise((kinds == "storm").sum(), "storm")
    calms = pluralise((kinds == "calm").sum(), "calm quarter")
    about = f"Each of {storms} and {calms} has its own Weibull distribution of outage times. "
    if (r2 := repair["scale_r2"]) is None:
        about += "They are too few to show how severity matters, so the model leaves it out."
    else:
        about += f"A line fits their scales with an in-sample R² of {format_score(r2)}."
    table = TextTable(("Weibull repair model", "Estimate (95% interval)"), rows)
    return Chapter("Repair time and severity", [about, zone_figures.severity_lines(result), table])


def _assumptions_chapter(summary: FitSummary) -> Chapter:
    rules = summary["rules"]
    gust, rain = f"{rules['gust_threshold_ms']:g} m/s", f"{rules['rain_threshold_mm']:g} mm"
    severe = f"reach a gust of {gust}, or {rain} of precipitation in 24 hours"
    items = [
        f"Severe events are those that {'the NOAA list names' if summary['listed'] else severe}.",
        f"Every outage that begins within {rules['margin_hours']:g} hours of a severe event counts "
        "towards it, even a routine one. A storm of wind and rain counts under both hazards.",
        parts.describe_ending(rules["ending"]) if rules["ending"] else _ROUTINE_ENDING,
    ]
    if summary["storm_faults"] is not None:
        items.append(
            f"A storm period is a run of days on which over {summary['storm_faults']:g} outages "
            "were open for an hour."
        )
    return Chapter("What was assumed", [Bullets(items + summary["weather"])])
