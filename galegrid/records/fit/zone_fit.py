"""Fitting one weather zone's two curves, and tabulating them with their intervals and scores."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from galegrid.records.fit.cross_validation import CrossValidatedFit, CurveScores, half_width_95
from galegrid.records.fit.curves import OutageCountCurve, RestorationTimeCurve
from galegrid.records.fit.predict import ZoneModel
from galegrid.records.fit.stations import Hazard, Station
from galegrid.records.log.event_groups import EventEnding

_FEWEST_SEVERE = 5
_FEWEST_SIZES = 6
"""The restoration curve has five coefficients, so it needs events of six different sizes."""


@dataclass(frozen=True, eq=False)
class ZoneFit:
    """One station's zone for one hazard. Its curves are fitted when they are first used.

    Attributes:
        hazard: "wind" or "precipitation".
        station: The station that is nearest to every point of the zone.
        outline: The zone's shape, in degrees.
        outages: How many of the log's outages lie in the zone.
        ending: The rule that ended each outage event.
        severe: The severe weather events, to which fragility is fitted.
        events: All the outage events, whatever their cause, to which restoration is fitted.
    """

    hazard: Hazard
    station: Station
    outline: shapely.Geometry
    outages: int
    ending: EventEnding
    severe: pd.DataFrame
    events: pd.DataFrame

    @cached_property
    def fragility(self) -> CrossValidatedFit[OutageCountCurve] | None:
        """The curve from an event's intensity to its outages, or None if the data are too few."""
        if self._why_no_fragility:
            return None
        points = self.severe.dropna()[["intensity", "outages"]].to_numpy(float)
        return CrossValidatedFit.fit(OutageCountCurve.fit, *points.T)

    @cached_property
    def restoration(self) -> CrossValidatedFit[RestorationTimeCurve] | None:
        """The curve from an event's outages to its hours, or None if the data are too few."""
        if self._why_no_restoration:
            return None
        points = self.events[["outages", "hours"]].to_numpy(float)
        return CrossValidatedFit.fit(RestorationTimeCurve.fit, *points.T)

    @property
    def _why_no_fragility(self) -> str:
        measured = self.severe.dropna()
        if len(measured) < _FEWEST_SEVERE:
            return f"too few severe events for fragility ({len(measured)} of {_FEWEST_SEVERE})"
        if (measured["outages"] > 0).sum() < 2 or measured["intensity"].nunique() < 3:
            return "too few severe events with outages, or of different strength, for fragility"
        return ""

    @property
    def _why_no_restoration(self) -> str:
        if (sizes := self.events["outages"].nunique()) < _FEWEST_SIZES:
            return f"too few sizes of event for restoration ({sizes} of {_FEWEST_SIZES})"
        return ""

    @cached_property
    def model(self) -> ZoneModel:
        """The zone as `model.json` stores it."""
        fragility, restoration = self.fragility, self.restoration
        return ZoneModel(
            hazard=self.hazard,
            zone=self.station.name,
            lon=self.station.lon,
            lat=self.station.lat,
            fragility=fragility.curve if fragility else None,
            intensities=fragility.x_range if fragility else None,
            restoration=restoration.curve if restoration else None,
            most_outages=int(restoration.x_range[1]) if restoration else None,
        )

    def row(self) -> dict[str, Any]:
        """Return the zone's row of `zones.csv`, with NaN in the columns of a missing curve."""
        row = self.model.model_dump(include={"hazard", "zone", "lon", "lat"})
        row |= {"outages": self.outages, "severe_events": len(self.severe.dropna())}
        row |= self._fragility_coefficients()
        row |= _as_columns(CurveScores, self.fragility and self.fragility.scores, "fragility_")
        row |= {"events": len(self.events), "background": self.ending.background}
        row |= _as_columns(RestorationTimeCurve, self.model.restoration, "")
        scores = self.restoration and self.restoration.scores
        row |= _as_columns(CurveScores, scores, "restoration_")
        note = "; ".join(filter(None, [self._why_no_fragility, self._why_no_restoration]))
        return row | {"hours_ratio": self._hours_ratio(), "note": note}

    def prediction(self, intensity: float) -> dict[str, Any]:
        """Return the expected outages and hours at this gust or depth, with 95% intervals.

        The intervals are for the mean. A single event scatters much more widely.
        """
        outages = hours = np.full(2, np.nan)
        if self.fragility:
            counts = np.array(self.fragility.confidence_band(np.array(intensity)))
            outages = counts[1:]
            if self.restoration:
                (mean, *at_ends), (low, *_), (high, *_) = self.restoration.confidence_band(counts)
                # The two curves' errors are independent, so they add in quadrature.
                half_widths = np.hypot(np.array(at_ends) - mean, np.array([low, high]) - mean)
                hours = np.maximum(mean + half_widths * (-1, 1), 0)
        names = ("outages_low", "outages_high", "hours_low", "hours_high")
        return self.model.predict(intensity) | dict(zip(names, (*outages, *hours), strict=True))

    def curves(self) -> list[pd.DataFrame]:
        """Return a table of points along each fitted curve, with its 95% confidence band."""
        bands = {}
        if self.fragility:
            x = np.linspace(*self.fragility.x_range)
            bands["fragility"] = (x, *self.fragility.confidence_band(x))
        if self.restoration:
            x = np.geomspace(*self.restoration.x_range)
            bands["restoration"] = (x, *self.restoration.confidence_band(x))
        return [
            self.label(pd.DataFrame({"curve": name, "x": x, "y": y, "low": low, "high": high}))
            for name, (x, y, low, high) in bands.items()
        ]

    def label(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table with this zone's `hazard` and `zone` as its first columns."""
        labels = {"hazard": self.hazard, "zone": self.station.name}
        return table.assign(**labels)[[*labels, *table.columns]]

    def _hours_ratio(self) -> float:
        """Return the median of predicted over recorded hours, in the larger severe events.

        The curve is fitted to outage events but used for storms, and R² says nothing of that step.
        """
        larger = self.severe[self.severe["outages"] >= self.severe["outages"].median()]
        outages, hours = larger.loc[larger["hours"] > 0, ["outages", "hours"]].to_numpy(float).T
        if not self.restoration or not len(hours):
            return np.nan
        return float(np.median(self.restoration.curve(outages) / hours))

    def _fragility_coefficients(self) -> dict[str, float]:
        names = ("a", "a_low", "a_high", "b", "b_low", "b_high")
        if not self.fragility:
            return dict.fromkeys(names, np.nan)
        curve = self.fragility.curve
        _, *a_ends = map(float, self.fragility.confidence_band(np.array(0.0)))
        half_width = float(half_width_95(np.array([fit.b for fit in self.fragility.fold_fits])))
        values = (curve.a, *a_ends, curve.b, curve.b - half_width, curve.b + half_width)
        return dict(zip(names, values, strict=True))


def _as_columns(kind: type, instance: Any, prefix: str) -> dict[str, float]:
    """Return a column for each field of the dataclass `kind`, all NaN if `instance` is None."""
    values = asdict(instance) if instance else {}
    return {prefix + field.name: values.get(field.name, np.nan) for field in fields(kind)}
