"""`galegrid records fit`: a utility's own fragility, restoration and repair models."""

import json
import math
import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from shapely.geometry import mapping

from galegrid.inputs.errors import InputError
from galegrid.records.density import save_density
from galegrid.records.feedback import save_feedback
from galegrid.records.grouping import Ending, endless
from galegrid.records.log import File, Reading, read_log
from galegrid.records.severe import read_storm_events
from galegrid.records.severity import fit_periods, fit_severity
from galegrid.records.stations import Hazard, WeatherReading, read_weather
from galegrid.records.stored import save_model
from galegrid.records.timeline import as_times, dated
from galegrid.records.zone_fit import ZoneFit
from galegrid.records.zone_models import ZoneModels
from galegrid.records.zoning import Rules, Zoning, zoned
from galegrid.results.draft import Draft, Out, drafting
from galegrid.results.origin import Origin
from galegrid.results.result import Result

_LOOSER = Ending(restored=0.98)
_LOOSENED = (
    "The count of open outages stays above zero for weeks, so an event is taken to end when "
    f"{_LOOSER.restored:.0%} of its outages are restored. --restored 1 gives the strict ending."
)


def fit_records(
    log: File,
    *,
    weather: File | Sequence[File],
    storm_events: File | None = None,
    gust_threshold_ms: float = 17.0,
    rain_threshold_mm: float = 20.0,
    margin_hours: float = 6.0,
    reach_km: float | None = None,
    restored: float | None = None,
    background: int = 0,
    storm_faults: float = 100.0,
    overhead_km: float | None = None,
    gust_ms: Sequence[float] = (),
    rain_mm: Sequence[float] = (),
    stations: File | None = None,
    gust_column: str | None = None,
    gust_unit: str | None = None,
    rain_column: str | None = None,
    rain_unit: str | None = None,
    weather_timezone: str | None = None,
    out: Out = None,
    overwrite: bool = False,
    **reading: Any,
) -> Result:
    """Fit Wang's curves for each weather zone, and Jasiūnas's repair model for the whole log.

    Severe events are those in `storm_events`, or else those that reach a threshold. `gust_ms` and
    `rain_mm` are the events to map. `overhead_km` turns the wind curves into a line fragility.
    Events end strictly, unless that makes them endless and no ending was asked for.
    Other keywords are `Reading`'s. The main tables are `zones`, `predictions` and `periods`.
    """
    asked: dict[Hazard, Sequence[float]] = {"wind": gust_ms, "precipitation": rain_mm}
    _check(asked, overhead_km, storm_faults)
    ending, how = (
        Ending(1.0 if restored is None else restored, background),
        Reading(**{"planned": False, **reading}),
    )
    rules = Rules(gust_threshold_ms, rain_threshold_mm, margin_hours, reach_km, ending)
    files = [Path(weather)] if isinstance(weather, str | os.PathLike) else [*map(Path, weather)]
    zone = weather_timezone or how.timezone
    named = (gust_column, gust_unit, rain_column, rain_unit)
    how_weather = WeatherReading(Path(stations) if stations else None, *named, zone, how.day_first)
    list_path = Path(storm_events) if storm_events else None

    cleaned = read_log(Path(log), how, needs=["position"])
    outages = cleaned.outages
    readings = read_weather(files, how_weather, cleaned.in_utc)
    listed = read_storm_events(list_path, zone, cleaned.in_utc) if list_path else None
    zoning = zoned(readings.stations, outages, listed, rules)
    if restored is None and endless(zoning.events, ending):
        rules = replace(rules, ending=_LOOSER)
        zoning = zoned(readings.stations, outages, listed, rules)
        zoning.cautions.append(_LOOSENED)
    fits = zoning.fits
    _check_overlap(fits, outages, asked)
    periods = fit_periods(outages, storm_faults)
    severity = fit_severity(periods)

    settings = {
        **{"log": Path(log), "weather": files, "storm_events": list_path},
        **{"storm_faults": storm_faults, "overhead_km": overhead_km, "predict": asked},
        **{**asdict(rules), **how.settings(), "weather_reading": asdict(how_weather)},
    }
    with drafting(out, Origin("records fit", settings), overwrite) as draft:
        _save_zones(draft, fits, asked)
        draft.table("events", dated(zoning.events).drop(columns="first_outage"))
        _save_outlines(draft, zoning)
        save_density(draft, outages)
        draft.table("periods", periods)
        cautions = [*zoning.cautions, *endless(zoning.events, rules.ending), *readings.cautions]
        cautions += save_feedback(draft, severity, fits, overhead_km, readings.is_gust)
        cleaned.save(draft, cautions)
        draft.summary.update(rules=rules, listed=listed is not None, storm_faults=storm_faults)
    return draft.result


def _check(asked: dict[Hazard, Sequence[float]], overhead_km: float | None, faults: float) -> None:
    if not all(0 <= gust <= 150 for gust in asked["wind"]):
        raise InputError("--gust takes a speed from 0 to 150, in m/s.")
    if not all(0 <= depth <= 5000 for depth in asked["precipitation"]):
        raise InputError("--rain takes a depth from 0 to 5,000, in mm.")
    if overhead_km is not None and not 0 < overhead_km < math.inf:
        raise InputError(f"--overhead-km is {overhead_km:g}. Give a positive length.")
    if not faults > 0:
        raise InputError(f"--storm-faults is {faults:g}. Give a positive count.")


def _check_overlap(
    fits: Sequence[ZoneFit], outages: pd.DataFrame, asked: dict[Hazard, Sequence[float]]
) -> None:
    first, last = outages["start_hour"].iloc[[0, -1]]
    spans = np.array([(fit.station.start_hours[0], fit.station.end_hours[-1]) for fit in fits])
    if not ((spans[:, 0] <= last) & (spans[:, 1] >= first)).any():
        days = as_times(np.array([first, last, spans.min(), spans.max()])).date
        raise InputError(
            f"The log runs from {days[0]} to {days[1]}, and the weather from {days[2]} to "
            f"{days[3]}. Give weather for the log's period."
        )
    for hazard, intensities in asked.items():
        if intensities and all(fit.hazard != hazard for fit in fits):
            raise InputError(f"The weather has no {hazard}, so none can be mapped. Add it.")


def _save_zones(
    draft: Draft, fits: Sequence[ZoneFit], asked: dict[Hazard, Sequence[float]]
) -> None:
    draft.table("zones", pd.DataFrame(fit.row() for fit in fits))
    draft.table("severe_events", dated(pd.concat(fit.labelled(fit.severe) for fit in fits)))
    if curves := [curve for fit in fits for curve in fit.curves()]:
        draft.table("curves", pd.concat(curves))
    mapped = {hazard: values or _strong(fits, hazard) for hazard, values in asked.items()}
    if rows := [fit.prediction(intensity) for fit in fits for intensity in mapped[fit.hazard]]:
        draft.table("predictions", pd.DataFrame(rows))
    save_model(draft, ZoneModels(zones=tuple(fit.model for fit in fits)))


def _strong(fits: Sequence[ZoneFit], hazard: Hazard) -> list[float]:
    """What is mapped unless the user says: an event that one in ten of the severe ones exceeds."""
    seen = [fit.severe["intensity"] for fit in fits if fit.hazard == hazard and fit.fragility]
    return [float(round(pd.concat(seen).quantile(0.9)))] if seen else []


def _save_outlines(draft: Draft, zoning: Zoning) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"hazard": fit.hazard, "zone": fit.station.name},
            "geometry": mapping(outline),
        }
        for fit, outline in zip(zoning.fits, zoning.outlines, strict=True)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    draft.path("zones.geojson").write_text(text, encoding="utf-8")
