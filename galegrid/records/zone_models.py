"""The curves of each weather zone as they are stored, and what they predict."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from galegrid.inputs.errors import InputError
from galegrid.inputs.section import Section
from galegrid.records.curves import Fragility, Restoration
from galegrid.records.log import File
from galegrid.records.stations import Hazard
from galegrid.records.stored import load_model


class ZoneModel(Section):
    hazard: Hazard
    zone: str
    lon: float
    lat: float
    fragility: Fragility | None = None
    """From a gust in m/s or a depth in mm. None where there were too few events."""
    intensities: tuple[float, float] | None = None
    """The weakest and the strongest event that it was fitted to."""
    restoration: Restoration | None = None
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
    fitted: File, *, gust_ms: float | None = None, rain_mm: float | None = None
) -> pd.DataFrame:
    """The outages and hours that an earlier `records fit` expects, with a row for each zone."""
    asked = {"wind": gust_ms, "precipitation": rain_mm}
    zones = load_model(Path(fitted), ZoneModels, "records fit").zones
    rows = [zone.predict(x) for zone in zones if (x := asked[zone.hazard]) is not None]
    if not rows:
        raise InputError(f"Give gust_ms or rain_mm, for a hazard that {fitted} has zones for.")
    return pd.DataFrame(rows)
