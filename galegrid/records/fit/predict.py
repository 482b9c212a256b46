"""The curves of each weather zone as they are stored, and what they predict."""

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


class ZoneModel(Section):
    hazard: Hazard
    zone: str
    lon: float
    lat: float
    fragility: OutageCountCurve | None = None
    """From a gust in m/s or a depth in mm. None where there were too few events."""
    intensities: tuple[float, float] | None = None
    """The weakest and the strongest event that it was fitted to."""
    restoration: RestorationTimeCurve | None = None
    most_outages: int | None = None
    """The largest event that it was fitted to."""

    def predict(self, intensity: float) -> dict[str, Any]:
        outages = hours = np.nan
        outside = False
        if self.fragility and self.intensities:
            outages = float(self.fragility(np.array(intensity)))
            outside = not self.intensities[0] <= intensity <= self.intensities[1]
            if self.restoration and self.most_outages:
                hours = float(self.restoration(np.array(outages)))
                outside = outside or outages > self.most_outages
        asked = {"hazard": self.hazard, "zone": self.zone, "intensity": intensity}
        return {**asked, "outages": outages, "hours": hours, "outside_data": outside}


class ZoneModels(Section):
    """What `model.json` holds."""

    zones: tuple[ZoneModel, ...]


def predict_outages(
    fitted: File, *, gust_ms: float | Sequence[float] = (), rain_mm: float | Sequence[float] = ()
) -> pd.DataFrame:
    """The outages and hours that an earlier `records fit` expects, in each zone and event."""
    asked = checked_intensities(gust_ms, rain_mm)
    zones = load_model(Path(fitted), ZoneModels, "records fit").zones
    if not any(asked.values()):
        raise InputError("Give gust_ms or rain_mm: the event to predict for.")
    for hazard, intensities in asked.items():
        if intensities and all(zone.hazard != hazard for zone in zones):
            raise InputError(f"{fitted} has no {hazard} zones. Fit again, with such weather.")
    return pd.DataFrame(zone.predict(x) for zone in zones for x in asked[zone.hazard])


def checked_intensities(
    gust_ms: float | Sequence[float], rain_mm: float | Sequence[float]
) -> dict[Hazard, list[float]]:
    """The events to predict for, each once."""
    gusts, depths = (np.unique(np.array(values, float)).tolist() for values in (gust_ms, rain_mm))
    if not all(0 <= gust <= 150 for gust in gusts):
        raise InputError("--gust takes a speed from 0 to 150, in m/s.")
    if not all(0 <= depth <= 5000 for depth in depths):
        raise InputError("--rain takes a depth from 0 to 5,000, in mm.")
    return {"wind": gusts, "precipitation": depths}
