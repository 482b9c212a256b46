"""Finding a zone's severe weather events: when each was, how strong, and how many outages it had.

Intervals of severe weather come from a threshold on the station's readings, or from a NOAA Storm
Events list. Each is widened by a margin, since a storm reaches the edge of a zone before or after
its station. Intervals that then overlap are one event.
"""

import numpy as np
import pandas as pd

from galegrid.records.fit.stations import Hazard, Station
from galegrid.records.log.clock import Intervals, merge_intervals

_RESTORED = 0.98


def over_threshold(station: Station, hazard: Hazard, threshold: float) -> Intervals:
    """Return the intervals in which the gust, or the depth in 24 hours, reaches the threshold."""
    starts, ends, values = station.start_hours, station.end_hours, station.values
    if hazard == "precipitation":
        first = np.searchsorted(starts, ends - 24.01)
        fallen = np.append(0, values.cumsum())
        # The interval spans only wet readings, or it would run on for a dry day after them.
        wet = np.flatnonzero(values > 0)
        last = wet[(fallen[1:] - fallen[first])[wet] >= threshold - 1e-9]
        return starts[wet[np.searchsorted(wet, first[last])]], ends[last]
    return starts[values >= threshold], ends[values >= threshold]


def severe_events(
    station: Station, hazard: Hazard, severe: Intervals, outages: pd.DataFrame, margin_hours: float
) -> pd.DataFrame:
    """Merge intervals of severe weather into events, and return a row for each.

    An event's `intensity` is its highest gust or its total depth, or NaN if the station has no
    reading for it. Its `outages` are those that begin in it, margins included. Its `hours` run from
    the first of those until 98% are restored.
    """
    order = np.argsort(severe[0])
    starts, ends = severe[0][order], np.maximum.accumulate(severe[1][order])
    starts, ends = merge_intervals(starts, ends, 2 * margin_hours + 1e-6)
    middles = (station.start_hours + station.end_hours) / 2
    first = np.minimum(
        np.searchsorted(station.end_hours, starts + 1e-6),
        np.searchsorted(middles, starts - margin_hours),
    )
    stop = np.maximum(
        np.searchsorted(station.start_hours, ends - 1e-6),
        np.searchsorted(middles, ends + margin_hours),
    )
    combine = np.max if hazard == "wind" else np.sum
    readings = [station.values[a:b] for a, b in zip(first, stop, strict=True)]
    starts, ends = starts - margin_hours, ends + margin_hours
    begun, restored = outages[["start_hour", "end_hour"]].to_numpy().T
    slices = list(zip(*np.searchsorted(begun, [starts, ends]), strict=True))
    hours = [np.quantile(restored[a:b], _RESTORED) - begun[a] if b > a else 0 for a, b in slices]
    events = pd.DataFrame({"start_hour": starts, "end_hour": ends})
    events["intensity"] = np.array([combine(r) if len(r) else np.nan for r in readings], float)
    events["outages"] = np.array([b - a for a, b in slices], int)
    return events.assign(hours=np.array(hours, float))
