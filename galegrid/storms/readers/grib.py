"""GRIB, read one message at a time.

Each message is one map with its own valid time, member and grid. A file can therefore mix
variables and steps freely, memory never holds more than one whole map, and no index is written.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from galegrid.arrays import BoolArray
from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError
from galegrid.inputs.units import conversion_factor, speed_unit
from galegrid.storms.readers.readings import NO_TIME, Piece, check_size
from galegrid.storms.readers.wind_variables import ends_at_stamp
from galegrid.storms.readers.window import Window, spacing_deg
from galegrid.storms.section import StormSection

_SECONDS = 13  # GRIB's code for this unit of time.
_NEAR_GROUND = ("surface", "heightAboveGround", "heightAboveSea", "meanSea")
# ecCodes places the points of these as if they ran east and then north, whatever the file says.
_ONE_ORDER = ("lambert", "polar_stereographic", "mercator")
_ORDER = {"iScansNegatively": 0, "jScansPositively": 1, "jPointsAreConsecutive": 0}
_REGRID = "regrid it to longitude and latitude"


class Grib:
    def __init__(self, path: Path, name: str) -> None:
        try:
            import eccodes
        except (ImportError, RuntimeError):
            raise InputError(
                f"{name} is GRIB, which needs the `grib` extra: pip install eccodes"
            ) from None
        self._path, self._name, self._codes = path, name, eccodes

    def aliases(self) -> dict[str, set[str]]:
        aliases = {}
        with self._refusing_damage():
            for message in self._messages():
                name, others = self._variable(message), {message["cfVarName"], message["name"]}
                aliases[name] = others if name == message["shortName"] else set()
        return aliases

    def pieces(self, name: str, window: Window, section: StormSection) -> list[Piece]:
        pieces: list[Piece] = []
        meshes: dict[str, tuple[Piece, BoolArray]] = {}
        with self._refusing_damage():
            for message in self._messages():
                if self._variable(message) != name:
                    continue
                grid = message.get("md5GridSection")
                if grid not in meshes:
                    meshes[grid] = self._mesh(message, window)
                pieces.append(self._piece(message, *meshes[grid], window, section))
                if len(pieces) % 100 == 0:
                    check_size(sum(len(p.stamps) for p in pieces), len(pieces[0].lon), self._name)
        return pieces

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except self._codes.CodesInternalError as error:
            raise InputError(
                f"{self._name} is damaged or cut short ({error}); download it again"
            ) from None

    def _messages(self) -> Iterator[Any]:
        with self._codes.FileReader(str(self._path)) as messages:
            yield from messages

    @staticmethod
    def _variable(message: Any) -> str:
        """GRIB has one name for the wind at 10 m, the wind aloft and its statistics: mark those."""
        level, surface = message.get("level", 0), message.get("typeOfLevel")
        product, over_time = message.get("dataType", ""), message.get("stepType")
        marks = {
            f"aloft ({surface} {level})": level not in (0, 10) or surface not in _NEAR_GROUND,
            # The codes are those of GRIB 2's tables 4.7 and 4.3.
            "spread": product == "es" or message.get("derivedForecast", 0) in (2, 3, 4, 7),
            "stdev": over_time == "sd",
            "minimum": over_time == "min",
            "error": message.get("typeOfGeneratingProcess", 0) in (6, 7),
            "anomaly": product in ("efi", "sot"),
            "probability": product == "ep" or message.get("probabilityType") is not None,
            "percentile": message.get("percentileValue") is not None,
        }
        return " ".join([message["shortName"], *(mark for mark in marks if marks[mark])])

    def _mesh(self, message: Any, window: Window) -> tuple[Piece, BoolArray]:
        """A piece with the positions and no maps, and which of the message's points it has."""
        kind = message.get("gridType", "")
        if kind in ("unstructured_grid", "sh"):
            raise InputError(f"{self._name} does not hold the positions of its points; {_REGRID}")
        if message.get("alternativeRowScanning", 0) or (
            kind in _ONE_ORDER and any(message.get(key) != _ORDER[key] for key in _ORDER)
        ):
            raise InputError(
                f"{self._name} lists its points in an order that ecCodes misplaces; {_REGRID} "
                "with a tool that is not built on it, such as wgrib2"
            )
        lon, lat = message.get_array("longitudes"), message.get_array("latitudes")
        near = window.holds(lon, lat, spacing_deg(lon, lat, len(lon)))
        none = np.full(0, NO_TIME)
        empty = Piece(
            lon=lon[near],
            lat=lat[near],
            speed_ms=np.empty((0, near.sum()), dtype=np.float32),
            member=np.empty(0, dtype=np.int64),
            stamps=none,
            begins=none,
            ending=False,
            unit="m/s",
            covers=extent(lon, lat),
            all_stamps=none,
        )
        return empty, near

    def _piece(
        self, message: Any, mesh: Piece, near: BoolArray, window: Window, section: StormSection
    ) -> Piece:
        where = f'{self._name}, "{self._variable(message)}"'
        unit = speed_unit(message.get("units"), section.unit, where, "storm.unit")
        valid = f"{message.get('validityDate')}{message.get('validityTime'):04d}"
        stamps = np.array([datetime.strptime(valid, "%Y%m%d%H%M")], dtype="datetime64[s]")
        over_time = message.get("stepType") != "instant"
        ending = ends_at_stamp(message.get("shortName"), "time: max" * over_time, section.stamps)
        if not window.holds_time(stamps, ending)[0]:
            return replace(mesh, all_stamps=stamps)
        message.set("missingValue", np.finfo(np.float32).max.item())
        values = message.get_array("values")[near]
        values[values >= np.finfo(np.float32).max] = np.nan
        return replace(
            mesh,
            speed_ms=(values[None] * conversion_factor(unit, "m/s", where)).astype(np.float32),
            member=np.array([message.get("number", 0)]),
            stamps=stamps,
            begins=stamps - self._period(message) if ending and over_time else np.full(1, NO_TIME),
            ending=ending,
            unit=unit,
            all_stamps=stamps,
        )

    @staticmethod
    def _period(message: Any) -> np.timedelta64:
        """NaT if a forecast step does not say when its period began."""
        message.set("stepUnits", _SECONDS)
        first, last = (message.get(key, ktype=int) for key in ("startStep", "endStep"))
        return np.timedelta64(last - first if first < last or last == 0 else "NaT", "s")
