"""Severe weather in a zone: when it was, how strong, and how many outages began in it.

Spells come from a threshold on the station's readings, or from a NOAA Storm Events list. Each is
widened by a margin, since a storm reaches the edge of a zone before or after its station, and
spells that then overlap are one event.
"""

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.records.fit.stations import Hazard, Station
from galegrid.records.log.clock import joined

Spells = tuple[FloatArray, FloatArray]

_RESTORED = 0.98


def over_threshold(station: Station, hazard: Hazard, threshold: float) -> Spells:
    """Readings whose gust, or whose last 24 hours' depth, reaches the threshold."""
    starts, ends, level = station.start_hours, station.end_hours, station.values
    if hazard == "precipitation":
        first = np.searchsorted(starts, ends - 24.01)
        fallen = np.append(0, level.cumsum())
        # The spell is the wet readings alone, or it would run on for a dry day after them.
        wet = np.flatnonzero(level > 0)
        last = wet[(fallen[1:] - fallen[first])[wet] >= threshold - 1e-9]
        return starts[wet[np.searchsorted(wet, first[last])]], ends[last]
    return starts[level >= threshold], ends[level >= threshold]


def severe_events(
    station: Station, hazard: Hazard, spells: Spells, outages: pd.DataFrame, margin_hours: float
) -> pd.DataFrame:
    """A row for each event. Its intensity is NaN if the station has no reading for it.

    Its `hours` run from the first of its outages until all but the stragglers are restored.
    """
    order = np.argsort(spells[0])
    starts, ends = spells[0][order], np.maximum.accumulate(spells[1][order])
    starts, ends = joined(starts, ends, 2 * margin_hours + 1e-6)
    middles = (station.start_hours + station.end_hours) / 2
    first = np.minimum(
        np.searchsorted(station.end_hours, starts + 1e-6),
        np.searchsorted(middles, starts - margin_hours),
    )
    past = np.maximum(
        np.searchsorted(station.start_hours, ends - 1e-6),
        np.searchsorted(middles, ends + margin_hours),
    )
    measure = np.max if hazard == "wind" else np.sum
    readings = [station.values[a:b] for a, b in zip(first, past, strict=True)]
    starts, ends = starts - margin_hours, ends + margin_hours
    begun, restored = outages[["start_hour", "end_hour"]].to_numpy().T
    own = list(zip(*np.searchsorted(begun, [starts, ends]), strict=True))
    hours = [np.quantile(restored[a:b], _RESTORED) - begun[a] if b > a else 0 for a, b in own]
    return pd.DataFrame(
        {
            "start_hour": starts,
            "end_hour": ends,
            "intensity": np.array([measure(r) if len(r) else np.nan for r in readings], float),
            "outages": np.array([b - a for a, b in own], int),
            "hours": np.array(hours, float),
        }
    )
