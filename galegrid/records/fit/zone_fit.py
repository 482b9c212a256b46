"""One zone's two curves, with their intervals and their error on events left out."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from galegrid.records.fit.cross_validation import CrossValidatedFit, Scores, reach_95
from galegrid.records.fit.curves import OutageCountCurve, RestorationTimeCurve
from galegrid.records.fit.predict import ZoneModel
from galegrid.records.fit.stations import Hazard, Station

FEWEST_SEVERE = 5
FEWEST_SIZES = 6
"""Of different size. The restoration curve has five coefficients."""


@dataclass(frozen=True, eq=False)
class ZoneFit:
    hazard: Hazard
    station: Station
    outages: int
    background: int
    """An outage event lasts while more than this many are open."""
    severe: pd.DataFrame
    """The severe weather events, to which fragility is fitted."""
    events: pd.DataFrame
    """All the outage events, whatever their cause, to which restoration is fitted."""

    @cached_property
    def fragility(self) -> CrossValidatedFit[OutageCountCurve] | None:
        if self._fragility_problem:
            return None
        points = self.severe.dropna()[["intensity", "outages"]].to_numpy(float)
        return CrossValidatedFit.fit(OutageCountCurve.fit, *points.T)

    @cached_property
    def restoration(self) -> CrossValidatedFit[RestorationTimeCurve] | None:
        if self.events["outages"].nunique() < FEWEST_SIZES:
            return None
        return CrossValidatedFit.fit(
            RestorationTimeCurve.fit, *self.events[["outages", "hours"]].to_numpy(float).T
        )

    @property
    def _fragility_problem(self) -> str:
        measured = self.severe.dropna()
        if len(measured) < FEWEST_SEVERE:
            return f"too few severe events for fragility ({len(measured)} of {FEWEST_SEVERE})"
        if (measured["outages"] > 0).sum() < 2 or measured["intensity"].nunique() < 3:
            return "too few severe events with outages, or of different strength, for fragility"
        return ""

    @cached_property
    def model(self) -> ZoneModel:
        fragility, restoration = self.fragility, self.restoration
        return ZoneModel(
            hazard=self.hazard,
            zone=self.station.name,
            lon=self.station.lon,
            lat=self.station.lat,
            fragility=fragility.curve if fragility else None,
            intensities=fragility.span if fragility else None,
            restoration=restoration.curve if restoration else None,
            most_outages=int(restoration.span[1]) if restoration else None,
        )

    def row(self) -> dict[str, Any]:
        """For `zones.csv`. Every zone has every column, empty where a curve is missing."""
        row = self.model.model_dump(include={"hazard", "zone", "lon", "lat"})
        row |= {"outages": self.outages, "severe_events": len(self.severe.dropna())}
        row |= self._coefficients()
        row |= _spread(Scores, self.fragility and self.fragility.scores, "fragility_")
        row |= {"events": len(self.events), "background": self.background}
        row |= _spread(RestorationTimeCurve, self.model.restoration, "")
        row |= _spread(Scores, self.restoration and self.restoration.scores, "restoration_")
        row["hours_ratio"] = self._hours_ratio()
        notes = [self._fragility_problem]
        if not self.restoration:
            sizes = self.events["outages"].nunique()
            notes.append(f"too few sizes of event for restoration ({sizes} of {FEWEST_SIZES})")
        return row | {"note": "; ".join(filter(None, notes))}

    def prediction(self, intensity: float) -> dict[str, Any]:
        """With 95% intervals for the mean. One event scatters much more widely."""
        outages = hours = np.full(2, np.nan)
        if self.fragility:
            counts = np.array(self.fragility.band(np.array(intensity)))
            outages = counts[1:]
            if self.restoration:
                (usual, *shifted), (low, *_), (high, *_) = self.restoration.band(counts)
                # The two curves err independently, so their reaches add in squares.
                reaches = np.hypot(np.array(shifted) - usual, np.array([low, high]) - usual)
                hours = np.maximum(usual + reaches * (-1, 1), 0)
        names = ("outages_low", "outages_high", "hours_low", "hours_high")
        return self.model.predict(intensity) | dict(zip(names, (*outages, *hours), strict=True))

    def curves(self) -> list[pd.DataFrame]:
        bands = {}
        if self.fragility:
            x = np.linspace(*self.fragility.span)
            bands["fragility"] = (x, *self.fragility.band(x))
        if self.restoration:
            x = np.geomspace(*self.restoration.span)
            bands["restoration"] = (x, *self.restoration.band(x))
        return [
            self.labelled(pd.DataFrame({"curve": name, "x": x, "y": y, "low": low, "high": high}))
            for name, (x, y, low, high) in bands.items()
        ]

    def _hours_ratio(self) -> float:
        """The curve's hours over the true ones, for the median of the larger severe events.

        The curve is fitted to outage events but used for storms, and R² says nothing of that step.
        """
        larger = self.severe[self.severe["outages"] >= self.severe["outages"].median()]
        outages, hours = larger.loc[larger["hours"] > 0, ["outages", "hours"]].to_numpy(float).T
        if not self.restoration or not len(hours):
            return np.nan
        return float(np.median(self.restoration.curve(outages) / hours))

    def _coefficients(self) -> dict[str, float]:
        names = ("a", "a_low", "a_high", "b", "b_low", "b_high")
        if not self.fragility:
            return dict.fromkeys(names, np.nan)
        curve = self.fragility.curve
        _, *a_ends = map(float, self.fragility.band(np.array(0.0)))
        reach = float(reach_95(np.array([other.b for other in self.fragility.others])))
        values = (curve.a, *a_ends, curve.b, curve.b - reach, curve.b + reach)
        return dict(zip(names, values, strict=True))

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        labels = {"hazard": self.hazard, "zone": self.station.name}
        return table.assign(**labels)[[*labels, *table.columns]]


def _spread(kind: type, values: Any, prefix: str) -> dict[str, float]:
    known = asdict(values) if values else {}
    return {prefix + field.name: known.get(field.name, np.nan) for field in fields(kind)}
