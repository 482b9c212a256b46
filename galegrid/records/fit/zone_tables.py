"""The tables and the map that `records fit` saves for its zones."""

import json
from collections.abc import Mapping, Sequence

import pandas as pd
from shapely.geometry import mapping

from galegrid.records.fit.predict import ZoneModels
from galegrid.records.fit.stations import Hazard
from galegrid.records.fit.zone_fit import ZoneFit
from galegrid.records.fit.zones import Zoning
from galegrid.records.log.clock import dated
from galegrid.records.model_file import save_model
from galegrid.results.draft import Draft

Asked = Mapping[Hazard, Sequence[float]]
"""The gusts and the depths for which to predict."""


def save_zones(draft: Draft, zoning: Zoning, asked: Asked, in_utc: bool) -> None:
    fits = zoning.fits
    draft.table("zones", pd.DataFrame(fit.row() for fit in fits))
    events = pd.concat(fit.labelled(fit.events) for fit in fits).drop(columns="first_outage")
    draft.table("events", dated(events, in_utc))
    draft.table("severe_events", dated(pd.concat(f.labelled(f.severe) for f in fits), in_utc))
    if curves := [curve for fit in fits for curve in fit.curves()]:
        draft.table("curves", pd.concat(curves))
    mapped = {hazard: values or _strong(fits, hazard) for hazard, values in asked.items()}
    if rows := [fit.prediction(intensity) for fit in fits for intensity in mapped[fit.hazard]]:
        draft.table("predictions", pd.DataFrame(rows))
    save_model(draft, ZoneModels(zones=tuple(fit.model for fit in fits)))
    _save_outlines(draft, zoning)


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
