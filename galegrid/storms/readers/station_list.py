"""Stations' names and positions: beside their readings, or in a list of their own."""

import re
from collections.abc import Iterable
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from galegrid.inputs.coordinates import read_positions
from galegrid.inputs.tables import Table, read_table
from galegrid.inputs.units import split_unit

STATION_NAMES = (
    "station", "station_id", "src_id", "stn", "climate_id", "site", "site_id", "icao", "wmo",
    "station_name", "site_name",
)  # fmt: skip
KEY_NAMES = (*STATION_NAMES, "id", "name")
_SPACES = re.compile(r"[\s_]")
_MEASURES = re.compile(r"(?<![a-z])(gusts?|rain(fall)?|precip(itation)?)(?![a-z])", re.IGNORECASE)


def read_places(table: Table, crs: str | None) -> pd.DataFrame:
    """Each row's `lon`, `lat` and `name`, which may be empty."""
    lon, lat = read_positions(table, crs, setting="storm.crs")
    label = table.find("station name", "name", *STATION_NAMES, "id")
    return pd.DataFrame({"lon": lon, "lat": lat, "name": table.text(label) if label else ""})


class StationList:
    """Only the stations that are used need have a sound position."""

    def __init__(self, path: Path, crs: str | None) -> None:
        self._table, self._crs = read_table(path), crs

    def of_rows(self, readings: Table, column: str) -> pd.DataFrame:
        """The `places` of the stations that a column names."""
        used = _keys(readings.text(column, blank_ok=False))
        key = self._table.require("the station", column, *KEY_NAMES)
        unknown = ~used.isin(_keys(self._table.text(key)))
        readings.refuse(unknown, column, f"is not in {self._table.path.name}; add it there")
        return self._places(key, used)

    def of_columns(self, columns: list[str]) -> pd.DataFrame:
        """The `places` of those columns that are named for a station, such as `Drax gust (kn)`."""
        names = _keys(_MEASURES.sub("", split_unit(column)[0]) for column in columns)
        first = self._table.require("the station", *KEY_NAMES)
        found = {
            key: names.isin(_keys(self._table.text(key)))
            for key in (self._table.find(name) or first for name in KEY_NAMES)
        }
        key = max(found, key=lambda key: found[key].sum())
        return self._places(key, names[found[key]]).set_axis(pd.Index(columns)[found[key]])

    def _places(self, key: str, used: pd.Index) -> pd.DataFrame:
        known = _keys(self._table.text(key))
        stations, known = self._table.take(known.isin(used)), known[known.isin(used)]
        listed = read_places(stations, self._crs)
        repeated = listed.assign(name=known).duplicated().to_numpy()
        moved = known.duplicated() & ~repeated
        stations.refuse(moved, key, "gives its station a second position; keep one")
        return listed[~repeated].iloc[known[~repeated].get_indexer(used)].reset_index(drop=True)


def _keys(names: Iterable[str]) -> pd.Index:
    """A spreadsheet drops leading zeros and may add `.0`, often in only one of the two tables."""
    which, distinct = pd.factorize(np.array(list(names), dtype=object))
    plain = (_SPACES.sub("", normalize("NFKC", name).casefold()) for name in distinct)
    keys = [name.removesuffix(".0").lstrip("0") for name in plain]
    return pd.Index(np.array(keys, dtype=object)[which])
