"""Severe weather in a zone: when it was, how strong, and how many outages began in it.

Spells come from a threshold on the station's readings, or from a NOAA Storm Events list. Each is
widened by a margin, since a storm reaches the edge of a zone before or after its station, and
spells that then overlap are one event.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table
from galegrid.records.columns import Columns
from galegrid.records.stations import Hazard, Station, unaligned
from galegrid.records.timeline import epoch_hours, joined

Spells = tuple[FloatArray, FloatArray]

_TYPES: dict[Hazard, str] = {
    "wind": r"wind(?! ?chill)|tornado|hurricane|typhoon|tropical|gale",
    "precipitation": r"(?<!coastal )(?<!lakeshore )flood|rain|snow|blizzard|ice storm|sleet|winter",
}
_STANDARD_TIME = {"AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}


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
    station: Station, hazard: Hazard, spells: Spells, outage_hours: FloatArray, margin_hours: float
) -> pd.DataFrame:
    """A row for each event. Its intensity is NaN if the station has no reading for it."""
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
    return pd.DataFrame(
        {
            "start_hour": starts,
            "end_hour": ends,
            "intensity": np.array([measure(r) if len(r) else np.nan for r in readings], float),
            "outages": np.searchsorted(outage_hours, ends) - np.searchsorted(outage_hours, starts),
        }
    )


def read_storm_events(path: Path, timezone: str | None, log_in_utc: bool) -> pd.DataFrame:
    """`hazard`, `start_hour`, `end_hour`, `lon` and `lat`, from the web export or a yearly file.

    The hazard is empty for hail, heat and the like. An event given by county has no position.
    """
    table = read_table(path)
    kinds = pd.Series(table.text(table.require("the type of event", "event type", "type")))
    clock = table.find("cz timezone")
    events = pd.DataFrame({"hazard": "", "lon": np.nan, "lat": np.nan}, index=kinds.index)
    for hazard, pattern in _TYPES.items():
        events.loc[kinds.str.contains(pattern, case=False), "hazard"] = hazard
    if events["hazard"].eq("").all():
        raise InputError(f"{path.name} lists no wind or precipitation events. Choose another list.")

    east, north = table.find("begin lon"), table.find("begin lat")
    columns = Columns(table, {"lon": east, "lat": north} if east and north else {})
    for column in columns.chosen.values():
        table.refuse(table.try_numbers(column).bad, column, "is not a number; correct it")
    if positions := columns.positions(None):
        events["lon"], events["lat"] = positions
    offsets = np.zeros(len(table))
    if clock:
        offsets = np.array([_offset_hours(text) for text in table.text(clock)])
        table.refuse(np.isnan(offsets), clock, "is not a time zone; write it like CST-6")
    for role in ("start", "end"):
        times = columns.times(role, None if clock else timezone, False if clock else None)
        table.refuse(np.isnat(times.values), columns.require(role), "is not a time; correct it")
        if (clock or times.has_offset.any()) and not log_in_utc:
            raise unaligned(path)
        events[f"{role}_hour"] = epoch_hours(times.values) - offsets
    early = (events["end_hour"] < events["start_hour"]).to_numpy()
    table.refuse(early, columns.require("end"), "is before the event's start; correct it")
    return events


def _offset_hours(zone: str) -> float:
    if signed := re.fullmatch(r"[A-Za-z]*([+-]?\d\d?)", zone):
        return float(signed[1])
    return _STANDARD_TIME.get(zone.upper(), np.nan)
