"""`galegrid records fit`: a utility's own fragility, restoration and repair models."""

import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import InputError
from galegrid.records.fit.noaa_storm_events import read_storm_events
from galegrid.records.fit.predict import checked_intensities
from galegrid.records.fit.repair_time import fit_periods, fit_severity
from galegrid.records.fit.weather import WeatherReading, read_weather
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.fit.zone_tables import Asked, save_zones
from galegrid.records.fit.zones import ZoningRules, assign_zones
from galegrid.records.log.clock import as_times, dated
from galegrid.records.log.density_map import save_density
from galegrid.records.log.event_groups import Ending
from galegrid.records.log.options import File, LogOptions
from galegrid.records.log.reader import read_log
from galegrid.records.study_fragment import save_curves
from galegrid.results.draft import Out, draft_result
from galegrid.results.origin import Origin
from galegrid.results.result import Result


def fit_records(
    log: File,
    *,
    weather: File | Sequence[File],
    storm_events: File | None = None,
    gust_threshold_ms: float | None = None,
    rain_threshold_mm: float | None = None,
    margin_hours: float = 6.0,
    reach_km: float | None = None,
    restored: float | None = None,
    background: int | None = None,
    storm_faults: float = 100.0,
    overhead_km: float | None = None,
    gust_ms: float | Sequence[float] = (),
    rain_mm: float | Sequence[float] = (),
    stations: File | None = None,
    gust_column: str | None = None,
    gust_unit: str | None = None,
    gust_factor: float | None = None,
    rain_column: str | None = None,
    rain_unit: str | None = None,
    weather_timezone: str | None = None,
    out: Out = None,
    overwrite: bool = False,
    **reading: Any,
) -> Result:
    """Fit Wang's curves for each weather zone, and Jasiūnas's repair model for the whole log.

    Severe events are those in `storm_events`, or else those that reach a threshold: by default
    17 m/s, or 20 mm in 24 hours. `gust_ms` and `rain_mm` are the events to map. `overhead_km` turns
    the wind curves into a line fragility. With no `restored` or `background`, an event ends as
    its zone is back at its routine level. Other keywords are `LogOptions`'s.

    The main tables are `zones`, `predictions` and `periods`.
    """
    asked = checked_intensities(gust_ms, rain_mm)
    _check(overhead_km, storm_faults)
    if storm_events and (gust_threshold_ms, rain_threshold_mm) != (None, None):
        raise InputError("--storm-events takes the place of the thresholds. Give one or the other.")
    ending = Ending(1.0 if restored is None else restored, background or 0)
    rules = ZoningRules(
        17.0 if gust_threshold_ms is None else gust_threshold_ms,
        20.0 if rain_threshold_mm is None else rain_threshold_mm,
        margin_hours,
        reach_km,
        None if (restored, background) == (None, None) else ending,
    )
    how = LogOptions(**{"planned": False, **reading})
    how_weather = WeatherReading(
        stations=Path(stations) if stations else None,
        gust_column=gust_column,
        gust_unit=gust_unit,
        gust_factor=gust_factor,
        rain_column=rain_column,
        rain_unit=rain_unit,
        crs=how.crs,
        timezone=weather_timezone or how.timezone,
        day_first=how.day_first,
    )
    files = [Path(weather)] if isinstance(weather, str | os.PathLike) else [*map(Path, weather)]
    list_path = Path(storm_events) if storm_events else None

    cleaned = read_log(Path(log), how, needs=["position"])
    outages, in_utc = cleaned.outages, cleaned.in_utc
    readings = read_weather(files, how_weather, in_utc)
    listed = read_storm_events(list_path, how_weather.timezone, in_utc) if list_path else None
    zoning = assign_zones(readings.stations, cleaned, listed, rules)
    _check_overlap(zoning.fits, outages, asked)
    periods = fit_periods(outages, storm_faults)

    settings = {
        **{"log": Path(log), "weather": files, "storm_events": list_path},
        **{"storm_faults": storm_faults, "overhead_km": overhead_km, "predict": asked},
        **{**asdict(rules), **how.settings(), "weather_reading": asdict(how_weather)},
    }
    with draft_result(out, Origin("records fit", settings), overwrite) as draft:
        save_zones(draft, zoning, asked, in_utc)
        save_density(draft, outages)
        draft.table("periods", dated(periods, in_utc))
        cautions = [*zoning.cautions, *readings.cautions, *cleaned.coverage.cautions()]
        cautions += save_curves(draft, fit_severity(periods), zoning.fits, overhead_km)
        cleaned.save(draft, cautions)
        draft.summary.update(
            rules=rules, listed=bool(list_path), storm_faults=storm_faults, weather=readings.notes
        )
    return draft.result


def _check(overhead_km: float | None, faults: float) -> None:
    if overhead_km is not None and not 0 < overhead_km < math.inf:
        raise InputError(f"--overhead-km is {overhead_km:g}. Give a positive length.")
    if not faults > 0:
        raise InputError(f"--storm-faults is {faults:g}. Give a positive count.")


def _check_overlap(fits: Sequence[ZoneFit], outages: pd.DataFrame, asked: Asked) -> None:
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
