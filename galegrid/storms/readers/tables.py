"""Storms in tables: a footprint, a field in long form, or the readings of weather stations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import read_table
from galegrid.storms.interpolation import find_lattice
from galegrid.storms.readers.readings import (
    NO_TIME,
    MapStack,
    Readings,
    distinct_points,
    merge_maps,
)
from galegrid.storms.readers.station_list import STATION_NAMES
from galegrid.storms.readers.stations import station_readings
from galegrid.storms.readers.table_columns import WeatherTable
from galegrid.storms.readers.window import Window, spacing_deg
from galegrid.storms.section import StormSection

_MANY_STATIONS = 300


def read_tables(paths: list[Path], window: Window, section: StormSection, where: str) -> Readings:
    files = [WeatherTable(read_table(path), section) for path in paths]
    frames, endings = zip(*(file.gusts(where) for file in files), strict=True)
    if len(set(endings)) > 1:
        raise InputError(
            f"{where}: some gusts seem to end at their times and some to start; set storm.stamps"
        )
    rows, period_ending = pd.concat(frames, ignore_index=True), endings[0]
    notes = [note for file in files for note in (*file.notes, *file.doubts, *file.clock.notes)]
    lon, lat, rows["point"] = distinct_points(rows["lon"].to_numpy(), rows["lat"].to_numpy())
    rows["member"] = pd.factorize(rows["member"], sort=True)[0]
    if len(lon) == len(rows) > 1:  # Each place comes once: a time or number says nothing of steps.
        rows["member"] = 0
        if rows["time"].nunique() > 1:
            rows["time"] = rows["time"].min()
    if rows["time"].isna().any() and rows["time"].notna().any():
        raise InputError(f"{where}: some files have times and some have none; give one kind")
    if (
        rows["time"].isna().all()
        and (rows.groupby(["member", "point"])["gust_ms"].nunique() > 1).any()
    ):
        raise InputError(
            f"{where} gives several gusts for one place, and no time; keep one storm's peaks, or "
            'add a column "time" with values like 2025-03-05 08:40'
        )
    named = section.stations is not None or files[0].table.find(*STATION_NAMES) is not None
    if _are_stations(lon, lat, named, rows["time"].nunique() > 1):
        readings = station_readings(rows, lon, lat, period_ending, window, section, where)
    else:
        readings = _field(rows, lon, lat, period_ending, window, where)
    return replace(readings, notes=[*dict.fromkeys(notes), *readings.notes])


def _are_stations(lon: FloatArray, lat: FloatArray, named: bool, in_time: bool) -> bool:
    """A few stations may form a grid by chance, and the many points of a field may have ids."""
    few = len(lon) <= _MANY_STATIONS
    return (named and few) or ((named or (few and in_time)) and find_lattice(lon, lat) is None)


def _field(
    rows: pd.DataFrame,
    lon: FloatArray,
    lat: FloatArray,
    period_ending: bool,
    window: Window,
    where: str,
) -> Readings:
    coverage = extent(lon, lat)
    rows = rows[window.contains(lon, lat, spacing_deg(lon, lat, len(lon)))[rows["point"]]]
    if rows.empty:
        raise window.uncovered_error(where, coverage)
    pieces = []
    for _, one in rows.groupby(["member", "time"], dropna=False):
        stamps = one["time"].to_numpy("datetime64[s]")[:1]
        wanted = window.contains_time(stamps, period_ending)
        pieces.append(
            MapStack(
                lon=lon[one["point"]],
                lat=lat[one["point"]],
                speed_ms=one["gust_ms"].to_numpy()[None][wanted],
                member=one["member"].to_numpy()[:1][wanted],
                stamps=stamps[wanted],
                period_starts=np.full(wanted.sum(), NO_TIME),
                period_ending=period_ending,
                unit="m/s",
                coverage=coverage,
                all_stamps=stamps,
            )
        )
    return merge_maps(pieces, window, where)
