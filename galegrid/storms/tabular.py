"""Storms in tables: a footprint, a field in long form, or the readings of weather stations."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.coordinates import position_columns, read_positions
from galegrid.inputs.dates import TimeArray
from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import Table, read_table
from galegrid.inputs.units import factor, speed_unit
from galegrid.storms.interpolation import lattice_of
from galegrid.storms.pieces import NO_TIME, Piece, Readings, distinct_points, merged
from galegrid.storms.section import StormSection
from galegrid.storms.stations import station_readings
from galegrid.storms.variables import Wind, choose_wind, ends_at_stamp, mean_speed
from galegrid.storms.window import Window, spacing_deg

STATION_NAMES = (
    "station", "station_id", "src_id", "stn", "climate_id", "site", "site_id", "icao", "wmo",
    "station_name", "site_name",
)  # fmt: skip
STAMP_NAMES = (
    "valid_time", "datetime", "timestamp", "time_utc", "datetime_utc", "timestamp_utc", "ob_time",
    "ob_end_time", "valid", "observed", "observation_time",
)  # fmt: skip
_MEMBER = ("member", "realization", "ensemble_member", "number")
_MOST_UNNAMED_STATIONS = 300


def read_tables(paths: list[Path], window: Window, section: StormSection, where: str) -> Readings:
    tables = [read_table(path) for path in paths]
    frames, notes, ending = [], [], False
    for table in tables:
        if not len(table):
            raise InputError(f"{table.path.name} has a header and no rows; add the gusts")
        wind = choose_wind({name: set() for name in table.columns}, section, table.path.name)
        ending = ends_at_stamp(wind.names[0], "", section.stamps)
        frame, remarks = _rows(table, wind, section, where)
        frames.append(frame)
        notes += remarks
    rows = pd.concat(frames, ignore_index=True)
    named = section.stations is not None or tables[0].find(*STATION_NAMES) is not None
    lon, lat, rows["point"] = distinct_points(rows["lon"].to_numpy(), rows["lat"].to_numpy())
    rows["member"] = pd.factorize(rows["member"], sort=True)[0]
    if len(lon) == len(rows) > 1:  # Each place comes once: a time or number says nothing of steps.
        rows["member"] = 0
        if rows["time"].nunique() > 1:
            rows["time"] = rows["time"].min()
    few_in_time = rows["time"].nunique() > 1 and len(lon) <= _MOST_UNNAMED_STATIONS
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
    if named or (few_in_time and lattice_of(lon, lat) is None):
        readings = station_readings(rows, lon, lat, ending, window, section, where)
    else:
        readings = _field(rows, lon, lat, ending, window, where)
    return replace(readings, notes=[*dict.fromkeys(notes), *readings.notes])


def _rows(
    table: Table, wind: Wind, section: StormSection, where: str
) -> tuple[pd.DataFrame, list[str]]:
    """Each row's place, time, member, gust and any mean wind; and notes on how they were read."""
    lon, lat = _positions(table, section)
    times, notes = _times(table, distinct_points(lon, lat)[2], section)
    parts, units = zip(*(_speeds(table, name, section) for name in wind.names), strict=True)
    speed_ms = np.hypot(*parts) if len(parts) == 2 else parts[0]
    member = table.find(*_MEMBER)
    mean = (
        None if wind.gust_factor else mean_speed([c for c in table.columns if c not in wind.names])
    )
    rows = {
        "lon": lon,
        "lat": lat,
        "time": times,
        "member": table.text(member) if member else "",
        "gust_ms": speed_ms * (wind.gust_factor or 1),
        "mean_ms": np.nan,
    }
    if mean and not (speed_ms > 0).all():
        unit = table.unit(mean) or units[0]
        rows["mean_ms"] = table.try_numbers(mean).values * factor(unit, "m/s", table.where(mean))
    return pd.DataFrame(rows), [wind.note(set(units), where), *notes]


def _speeds(table: Table, column: str, section: StormSection) -> tuple[FloatArray, str]:
    unit = speed_unit(table.unit(column), section.unit, table.where(column), "storm.unit")
    speeds = table.numbers(column, blank_ok=True)
    return speeds * factor(unit, "m/s", table.where(column)), unit


def _positions(table: Table, section: StormSection) -> tuple[FloatArray, FloatArray]:
    if section.stations is None:
        if position_columns(table) is None and table.find(*STATION_NAMES):
            raise InputError(
                f"{table.path.name} has no positions; add lon and lat, or set storm.stations to "
                "a list of the stations with theirs"
            )
        return read_positions(table, section.crs, setting="storm.crs")
    stations = read_table(section.stations)
    column = table.require("the station", *STATION_NAMES, "id", "name")
    used = station_keys(table, column)
    known = station_keys(
        stations, stations.require("the station", column, *STATION_NAMES, "id", "name")
    )
    table.refuse(~used.isin(known), column, f"is not in {stations.path.name}; add it there")
    stations, known = stations.take(known.isin(used)), known[known.isin(used)]
    lon, lat = read_positions(stations, section.crs, setting="storm.crs")
    repeated = pd.DataFrame({"key": known, "lon": lon, "lat": lat}).duplicated().to_numpy()
    moved = known.duplicated() & ~repeated
    stations.refuse(moved, stations.columns[0], "gives its station a second position; keep one")
    at = known[~repeated].get_indexer(used)
    return lon[~repeated][at], lat[~repeated][at]


def station_keys(table: Table, column: str) -> pd.Index:
    """A spreadsheet drops leading zeros and may add `.0`, often in only one of the two tables."""
    which, names = pd.factorize(table.text(column, blank_ok=False))
    keys = [name.casefold().removesuffix(".0").lstrip("0") for name in names]
    return pd.Index(np.array(keys, dtype=object)[which])


def _times(table: Table, series: IntArray, section: StormSection) -> tuple[TimeArray, list[str]]:
    date, clock = table.find("date", "yyyymmdd"), table.find("time", "hour", "hh")
    column = table.find(*STAMP_NAMES) or date or table.find("time")
    if column is None:
        return np.full(len(table), NO_TIME), []
    if column != date:
        clock = None
    elif clock and re.search(r"\d{4}.*[-/.:]|[-/.]\d{4}", table.text(clock)[0]):
        column, clock = clock, None  # It has the date in it too.
    parsed = table.try_times(
        column,
        clock,
        zone=section.timezone,
        day_first=section.day_first,
        setting="storm.day_first",
        series=series,
    )
    table.refuse(np.isnat(parsed.values), column, "is not a time; write it like 2025-03-05 08:40")
    notes = []
    if not parsed.has_offset.all():
        notes.append(f"Times without an offset are taken to be in {section.timezone or 'UTC'}.")
    if parsed.unsure.any():
        notes.append(
            f"{parsed.unsure.sum():,} times come twice, as the clocks go back; each is taken as "
            "the first."
        )
    return parsed.values.astype("datetime64[s]"), notes


def _field(
    rows: pd.DataFrame, lon: FloatArray, lat: FloatArray, ending: bool, window: Window, where: str
) -> Readings:
    covers = extent(lon, lat)
    rows = rows[window.holds(lon, lat, spacing_deg(lon, lat, len(lon)))[rows["point"]]]
    if rows.empty:
        raise window.outside(len(window.lon), where, covers)
    pieces = []
    for _, one in rows.groupby(["member", "time"], dropna=False):
        stamps = one["time"].to_numpy("datetime64[s]")[:1]
        wanted = window.holds_time(stamps, ending)
        pieces.append(
            Piece(
                lon=lon[one["point"]],
                lat=lat[one["point"]],
                speed_ms=one["gust_ms"].to_numpy()[None][wanted],
                member=one["member"].to_numpy()[:1][wanted],
                stamps=stamps[wanted],
                begins=np.full(wanted.sum(), NO_TIME),
                ending=ending,
                unit="m/s",
                covers=covers,
                all_stamps=stamps,
            )
        )
    return merged(pieces, window, where)
