"""One zone's two curves, with their intervals and their error on events left out."""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, Generic

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.records.checking import Curve, Fitter, Scores, interval, resamples, scores
from galegrid.records.curves import Fragility, Restoration
from galegrid.records.stations import Hazard, Station
from galegrid.records.zone_models import ZoneModel

FEWEST_SEVERE = 5
FEWEST_SIZES = 6
"""Of different size. The restoration curve has five coefficients."""


@dataclass(frozen=True, eq=False)
class Checked(Generic[Curve]):
    curve: Curve
    resampled: list[Curve]
    scores: Scores
    span: tuple[float, float]

    def band(self, x: FloatArray) -> dict[str, FloatArray]:
        low, high = interval(np.array([curve(x) for curve in self.resampled]))
        return {"x": x, "y": self.curve(x), "low": low, "high": high}


def _checked(fit: Fitter[Curve], x: pd.Series, y: pd.Series) -> Checked[Curve]:
    xs, ys = x.to_numpy(float), y.to_numpy(float)
    resampled = [fit(xs[pick], ys[pick]) for pick in resamples(len(xs), "events")]
    return Checked(fit(xs, ys), resampled, scores(fit, xs, ys), (xs.min(), xs.max()))


@dataclass(frozen=True, eq=False)
class ZoneFit:
    hazard: Hazard
    station: Station
    outages: int
    severe: pd.DataFrame
    """The severe weather events, to which fragility is fitted."""
    events: pd.DataFrame
    """All the outage events, whatever their cause, to which restoration is fitted."""

    @cached_property
    def fragility(self) -> Checked[Fragility] | None:
        measured = self.severe.dropna()
        if self._fragility_problem:
            return None
        return _checked(Fragility.fit, measured["intensity"], measured["outages"])

    @cached_property
    def restoration(self) -> Checked[Restoration] | None:
        if self.events["outages"].nunique() < FEWEST_SIZES:
            return None
        return _checked(Restoration.fit, self.events["outages"], self.events["hours"])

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
        for name in ("a", "b"):
            values = [np.nan] * 3
            if self.fragility:
                others = np.array([getattr(curve, name) for curve in self.fragility.resampled])
                values = [getattr(self.fragility.curve, name), *interval(others)]
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
        row |= _spread(Scores, self.fragility and self.fragility.scores, "fragility_")
        row["events"] = len(self.events)
        row |= _spread(Restoration, self.model.restoration, "")
        row |= _spread(Scores, self.restoration and self.restoration.scores, "restoration_")
        notes = [self._fragility_problem]
        if not self.restoration:
            sizes = self.events["outages"].nunique()
            notes.append(f"too few sizes of event for restoration ({sizes} of {FEWEST_SIZES})")
        return row | {"note": "; ".join(filter(None, notes))}

    def prediction(self, intensity: float) -> dict[str, Any]:
        """With 95% intervals for the mean. One event scatters much more widely."""
        outages = hours = np.full(1, np.nan)
        if self.fragility:
            outages = np.array([curve(np.array(intensity)) for curve in self.fragility.resampled])
            if self.restoration:
                pairs = zip(self.restoration.resampled, outages, strict=True)
                hours = np.array([curve(count) for curve, count in pairs])
        names = ("outages_low", "outages_high", "hours_low", "hours_high")
        ends = zip(names, (*interval(outages), *interval(hours)), strict=True)
        return self.model.predict(intensity) | dict(ends)

    def curves(self) -> list[pd.DataFrame]:
        bands = {}
        if self.fragility:
            bands["fragility"] = self.fragility.band(np.linspace(*self.fragility.span))
        if self.restoration:
            bands["restoration"] = self.restoration.band(np.geomspace(*self.restoration.span))
        return [self.labelled(pd.DataFrame({"curve": name, **b})) for name, b in bands.items()]

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        labels = {"hazard": self.hazard, "zone": self.station.name}
        return table.assign(**labels)[[*labels, *table.columns]]


def _spread(kind: type, values: Any, prefix: str) -> dict[str, float]:
    known = asdict(values) if values else {}
    return {prefix + field.name: known.get(field.name, np.nan) for field in fields(kind)}
