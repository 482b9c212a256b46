"""Saving the tables, the model and the map of a fit's weather zones."""

import json
from collections.abc import Sequence

import pandas as pd
from shapely.geometry import mapping

from galegrid.records.fit.predict import Intensities, ZoneModels
from galegrid.records.fit.stations import Hazard
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.log.clock import with_datetimes
from galegrid.records.model_file import save_model
from galegrid.results.draft import Draft


def save_zones(draft: Draft, fits: Sequence[ZoneFit], asked: Intensities, in_utc: bool) -> None:
    """Save all that describes the zones, with predictions for the intensities asked for."""
    draft.table("zones", pd.DataFrame(fit.row() for fit in fits))
    events = pd.concat(fit.label(fit.events) for fit in fits).drop(columns="first_outage")
    draft.table("events", with_datetimes(events, in_utc))
    draft.table("severe_events", with_datetimes(pd.concat(f.label(f.severe) for f in fits), in_utc))
    if curves := [curve for fit in fits for curve in fit.curves()]:
        draft.table("curves", pd.concat(curves))
    asked = {hazard: values or _default_intensity(fits, hazard) for hazard, values in asked.items()}
    if rows := [fit.prediction(intensity) for fit in fits for intensity in asked[fit.hazard]]:
        draft.table("predictions", pd.DataFrame(rows))
    save_model(draft, ZoneModels(zones=tuple(fit.model for fit in fits)))
    outlines = {"type": "FeatureCollection", "features": [_as_feature(fit) for fit in fits]}
    draft.path("zones.geojson").write_text(json.dumps(outlines), encoding="utf-8")


def _default_intensity(fits: Sequence[ZoneFit], hazard: Hazard) -> list[float]:
    """Return the intensity that one severe event in ten exceeds, if any zone has a curve."""
    seen = [fit.severe["intensity"] for fit in fits if fit.hazard == hazard and fit.fragility]
    return [float(round(pd.concat(seen).quantile(0.9)))] if seen else []


def _as_feature(fit: ZoneFit) -> dict[str, object]:
    properties = {"hazard": fit.hazard, "zone": fit.station.name}
    return {"type": "Feature", "properties": properties, "geometry": mapping(fit.outline)}
