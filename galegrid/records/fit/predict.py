"""Predicting outages from the stored curves of each weather zone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import InputError
from galegrid.inputs.section import Section
from galegrid.records.fit.curves import OutageCountCurve, RestorationTimeCurve
from galegrid.records.fit.stations import Hazard
from galegrid.records.log.options import File
from galegrid.records.model_file import load_model

Intensities = dict[Hazard, list[float]]
"""The events to predict for: gusts in m/s, and depths of precipitation in mm."""


class ZoneModel(Section):
    """One zone's curves for one hazard, as `model.json` stores them."""

    hazard: Hazard
    zone: str
    lon: float
    lat: float
    fragility: OutageCountCurve | None = None
    """The outages at a gust in m/s or a depth in mm. It is None if the events were too few."""
    intensities: tuple[float, float] | None = None
    """The weakest and the strongest event that the fragility curve was fitted to."""
    restoration: RestorationTimeCurve | None = None
    """The hours that an event of so many outages lasts. It is None if the events were too few."""
    most_outages: int | None = None
    """The largest event that the restoration curve was fitted to."""

    def predict(self, intensity: float) -> dict[str, Any]:
        """Return a row with the expected outages and hours, and whether they are extrapolated."""
        outages = hours = np.nan
        outside = False
        if self.fragility and self.intensities:
            outages = float(self.fragility(np.array(intensity)))
            outside = not self.intensities[0] <= intensity <= self.intensities[1]
            if self.restoration and self.most_outages:
                hours = float(self.restoration(np.array(outages)))
                outside = outside or outages > self.most_outages
        labels = {"hazard": self.hazard, "zone": self.zone, "intensity": intensity}
        return {**labels, "outages": outages, "hours": hours, "outside_data": outside}


class ZoneModels(Section):
    """The contents of the `model.json` that `fit_records` saves."""

    zones: tuple[ZoneModel, ...]


def predict_outages(
    fitted: File, *, gust_ms: float | Sequence[float] = (), rain_mm: float | Sequence[float] = ()
) -> pd.DataFrame:
    """Predict each weather zone's outages, and how long they last, from an earlier fit.

    Args:
        fitted: The folder that `fit_records` wrote, or the `model.json` in it.
        gust_ms: One or more peak gusts to predict for, from 0 to 150 m/s.
        rain_mm: One or more depths of precipitation in an event, from 0 to 5,000 mm.

    Returns:
        A table with a row for each zone and intensity. Its columns are `hazard`, `zone`,
        `intensity`, the expected `outages`, the `hours` until they are restored, and
        `outside_data`, which marks an extrapolation. A value is NaN where the zone had too few
        events for its curve.

    Raises:
        InputError: If `fitted` is not such a fit, no intensity is given or one is out of range, or
            the fit has no zones for the hazard.

    Example:
        >>> fit = galegrid.fit_records("log.csv", weather="weather.csv")
        >>> expected = galegrid.predict_outages(fit.folder, gust_ms=[25, 30])
    """
    asked = check_intensities(gust_ms, rain_mm)
    zones = load_model(Path(fitted), ZoneModels, "records fit").zones
    if not any(asked.values()):
        raise InputError("Give `gust_ms` or `rain_mm`, the weather to predict for.")
    for hazard, intensities in asked.items():
        if intensities and all(zone.hazard != hazard for zone in zones):
            raise InputError(f"{fitted} has no {hazard} zones. Fit again with {hazard} readings.")
    return pd.DataFrame(zone.predict(x) for zone in zones for x in asked[zone.hazard])


def check_intensities(
    gust_ms: float | Sequence[float], rain_mm: float | Sequence[float]
) -> Intensities:
    """Return the gusts and depths sorted and without repeats, and refuse impossible ones."""
    gusts, depths = (np.unique(np.array(values, float)).tolist() for values in (gust_ms, rain_mm))
    if not all(0 <= gust <= 150 for gust in gusts):
        raise InputError("`gust_ms` takes a speed from 0 to 150, in m/s.")
    if not all(0 <= depth <= 5000 for depth in depths):
        raise InputError("`rain_mm` takes a depth from 0 to 5,000, in mm.")
    return {"wind": gusts, "precipitation": depths}
