"""The page of `records fit`."""

from typing import Any

import pandas as pd

from galegrid.inputs.errors import listing, pluralise
from galegrid.report.page import Block, Bullets, Chapter, Headline, Page, Table
from galegrid.report.records.parts import (
    account,
    between,
    cautions,
    ending_words,
    number,
    score,
    source,
)
from galegrid.report.records.zone_figures import UNITS, severity_lines, zone_curves, zone_map
from galegrid.results.result import Result

_DRAWN_ZONES = 6
_NAMED_ZONES = 3
_TOO_LONG = 1.5
_OWN_BACKGROUNDS = (
    "An outage event lasts while its zone has more outages open than its routine level, which is "
    "the background in zones.csv."
)
_FED_BACK = {"repair": "repair times", "fragility": "line fragility"}
_SETTINGS = {
    "scale_hours": "Scale in a calm (hours)",
    "scale_hours_per_fault": "Hours added by each fault open at the peak",
    "shape": "Shape in a calm",
    "shape_per_fault": "Shape added by each fault open at the peak",
    "min_shape": "Floor of the shape",
}


def page(result: Result) -> Page:
    answer, headlines, chapters, doubts = [], [], [], []
    for hazard, zones in result.zones.groupby("hazard", sort=False):
        predictions = _predictions(result, hazard)
        answer.append(_expected(hazard, predictions))
        doubts += _doubts(hazard, zones, predictions)
        chapters.append(_hazard(result, hazard, zones, predictions))
        if len(fitted := zones.dropna(subset="b")):
            ends = fitted["fragility_r2_left_out"].agg(["min", "max"])
            span = " to ".join(dict.fromkeys(map(score, ends)))
            headlines.append(Headline(f"R² of {hazard} fragility", span, "on events left out"))
    if parts := [words for name, words in _FED_BACK.items() if name in result.summary["fragment"]]:
        answer.append(f"A study that includes fragment.toml uses the fitted {' and '.join(parts)}.")
    if "repair" in result.summary:
        chapters.append(_repair(result))
    chapters += [_assumptions(result.summary), account(result)]
    title = f"Curves fitted to {source(result)}"
    return Page(title, answer, headlines, chapters, [*doubts, *cautions(result)])


def _predictions(result: Result, hazard: str) -> pd.DataFrame:
    if "predictions" not in result.tables:
        return pd.DataFrame(columns=["zone", "intensity", "outages", "outside_data"])
    return result.predictions.query("hazard == @hazard").dropna(subset="outages")


def _event(hazard: str, intensity: float) -> str:
    form = "a gust of {:g} m/s" if hazard == "wind" else "{:g} mm of precipitation"
    return form.format(intensity)


def _expected(hazard: str, predictions: pd.DataFrame) -> str:
    if predictions.empty:
        return f"No {hazard} zone has enough severe events for a fragility curve."
    worst = predictions.loc[predictions["outages"].idxmax()]
    where = "the worst zone, " if predictions["zone"].nunique() > 1 else "the zone of "
    hours = f", lasting {_estimate(worst, 'hours')} hours" if pd.notna(worst["hours"]) else ""
    return (
        f"With {_event(hazard, worst['intensity'])}, expect "
        f"{_estimate(worst, 'outages')} outages in {where}{worst['zone']}{hours}."
    ) + " That is an extrapolation." * bool(worst["outside_data"])


def _estimate(row: pd.Series, name: str) -> str:
    return between(*row[[name, f"{name}_low", f"{name}_high"]])


def _doubts(hazard: str, zones: pd.DataFrame, predictions: pd.DataFrame) -> list[str]:
    outside = zones["zone"].isin(predictions.loc[predictions["outside_data"].astype(bool), "zone"])
    found = {
        "there are too few events to fit both curves": zones["note"] != "",
        "a prediction lies outside the data": outside,
        "the data do not show clearly that outages rise with the weather": zones["b_low"] <= 0,
        "fragility predicts new events no better than their mean": (
            zones["fragility_r2_left_out"] <= 0
        ),
        "restoration predicts new events no better than their mean": (
            zones["restoration_r2_left_out"] <= 0
        ),
        "the curve's hours are far longer than storms took. Routine outages probably prolong the "
        "events, so try a higher --background": zones["hours_ratio"] > _TOO_LONG,
    }
    return [
        f"In the {hazard} zone{'s' * int(where.sum() > 1)} of "
        f"{listing(zones.loc[where, 'zone'], _NAMED_ZONES)}, {doubt}."
        for doubt, where in found.items()
        if where.any()
    ]


def _hazard(result: Result, hazard: str, zones: pd.DataFrame, predictions: pd.DataFrame) -> Chapter:
    blocks: list[Block] = []
    for intensity, rows in predictions.groupby("intensity"):
        event = _event(hazard, intensity)
        blocks += [zone_map(result, zones, rows, event), _predicted(rows, event)]
    busiest = zones.nlargest(_DRAWN_ZONES, "outages")
    blocks += [zone_curves(result, zone) for _, zone in busiest.iterrows()]
    if len(fitted := zones.dropna(subset="b")):
        blocks += [_fragility(hazard, fitted), _scores(fitted, "fragility", "outages")]
    if len(fitted := zones.dropna(subset="c")):
        blocks.append(_scores(fitted, "restoration", "hours"))
    if notes := [f"{zone.zone}: {zone.note}." for zone in zones.itertuples() if zone.note]:
        blocks.append(Bullets(notes))
    return Chapter(hazard.capitalize(), blocks)


def _predicted(predictions: pd.DataFrame, event: str) -> Table:
    rows = [
        (
            row["zone"] + " (extrapolated)" * row["outside_data"],
            _estimate(row, "outages"),
            _estimate(row, "hours"),
        )
        for _, row in predictions.iterrows()
    ]
    caption = "Brackets hold the 95% interval of the mean. Single events scatter more widely."
    return Table((f"Zone, with {event}", "Outages", "Hours"), rows, caption)


def _fragility(hazard: str, zones: pd.DataFrame) -> Table:
    rows = [
        (zone["zone"], f"{zone['severe_events']:,}", number(zone["a"]), _estimate(zone, "b"))
        for _, zone in zones.iterrows()
    ]
    caption = (
        f"Fragility: outages = a exp(b x), with x in {UNITS[hazard]}. zones.csv has every digit, "
        "and the restoration curve's coefficients."
    )
    return Table(("Zone", "Severe events", "a", f"b (per {UNITS[hazard]})"), rows, caption)


def _scores(zones: pd.DataFrame, curve: str, unit: str) -> Table:
    columns = ["zone", *(f"{curve}_{end}" for end in ("r2", "r2_left_out", "error_left_out"))]
    rows = [
        (zone, score(r2), score(left_out), number(error, 2))
        for zone, r2, left_out, error in zones[columns].itertuples(index=False)
    ]
    header = (f"{curve.capitalize()} in", "R² in sample", "R² left out", f"Error ({unit})")
    return Table(header, rows, "The error is the mean absolute one, on events left out.")


def _repair(result: Result) -> Chapter:
    repair, kinds = result.summary["repair"], result.periods.dropna()["kind"]
    rows = [
        (label, between(repair["settings"][name], *repair["intervals"][name]))
        for name, label in _SETTINGS.items()
    ]
    about = (
        f"Each of {pluralise((kinds == 'storm').sum(), 'storm')} and "
        f"{pluralise((kinds == 'calm').sum(), 'calm quarter')} has its own Weibull distribution of "
        "outage times. "
    )
    if repair["scale_r2"] is None:
        about += "They are too few to show how severity matters, so the model leaves it out."
    else:
        about += f"The scales' line has an R² of {score(repair['scale_r2'])} in sample."
    table = Table(("Weibull repair model", "Estimate (95% interval)"), rows)
    return Chapter("Repair time and severity", [about, severity_lines(result), table])


def _assumptions(summary: dict[str, Any]) -> Chapter:
    rules = summary["rules"]
    severe = (
        f"reach a gust of {rules['gust_threshold_ms']:g} m/s, or {rules['rain_threshold_mm']:g} mm "
        "in 24 hours"
    )
    items = [
        f"Severe events are those that {'the list names' if summary['listed'] else severe}.",
        f"Every outage that begins within {rules['margin_hours']:g} hours of a severe event is "
        "charged to it, routine ones too. A storm of wind and rain counts under both.",
        ending_words(rules["ending"]) if rules["ending"] else _OWN_BACKGROUNDS,
        f"A storm period is a run of days on which over {summary['storm_faults']:g} outages were "
        "open for an hour.",
        *summary["weather"],
    ]
    return Chapter("What was assumed", [Bullets(items)])
