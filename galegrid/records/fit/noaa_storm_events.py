"""Reading a list from NOAA's Storm Events Database."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table
from galegrid.records.fit.stations import Hazard
from galegrid.records.fit.weather import unaligned
from galegrid.records.log.clock import epoch_hours
from galegrid.records.log.columns import Columns

_TYPES: dict[Hazard, str] = {
    "wind": r"wind(?! ?chill)|tornado|hurricane|typhoon|tropical|gale",
    "precipitation": r"(?<!coastal )(?<!lakeshore )flood|rain|snow|blizzard|ice storm|sleet|winter",
}
_STANDARD_TIME = {"AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}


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
