"""From a storm's files, of whatever kind, to gusts at the files' own points and times."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol

import numpy as np

from galegrid.inputs.errors import InputError
from galegrid.inputs.files import explain_read_errors, first_bytes, packed_streams, read_blocks
from galegrid.inputs.limits import ARCHIVE_BYTES
from galegrid.storms.readers.readings import Piece, Readings, merged
from galegrid.storms.readers.tables import read_tables
from galegrid.storms.readers.wind_variables import choose_wind, period_variants
from galegrid.storms.readers.window import Window
from galegrid.storms.section import StormSection

_START_BYTES = 128


class Gridded(Protocol):
    """An open NetCDF or GRIB file."""

    def aliases(self) -> dict[str, set[str]]:
        """Its variables, and the other names of each."""
        ...

    def pieces(self, name: str, window: Window, section: StormSection) -> list[Piece]: ...


def storm_name(section: StormSection) -> str:
    first, *others = section.paths
    return f"{first.name} (and {len(others)} more)" if others else first.name


def read_storm(section: StormSection, window: Window) -> Readings:
    where = storm_name(section)
    with ExitStack() as stack:
        files = [file for path in section.paths for file in _unpacked(path, stack)]
        opened = [_open_gridded(path, name, stack) for path, name in files]
        gridded = [file for file in opened if file is not None]
        if not gridded:
            return read_tables([path for path, _ in files], window, section, where)
        if len(gridded) < len(files):
            raise InputError(
                f"{files[opened.index(None)][1]} is not NetCDF or GRIB, as the storm's other files "
                "are; remove it from storm.path"
            )
        if section.stations:
            raise InputError(f"{where} has its own positions; remove storm.stations")
        return _read_gridded(gridded, window, section, where)


def _kind(start: bytes) -> str | None:
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "netcdf"
    # A bulletin may put a short heading before its first message.
    return "grib" if re.search(rb"(?s)GRIB...[\x01\x02]", start) else None


def _unpacked(path: Path, stack: ExitStack) -> list[tuple[Path, str]]:
    """The file itself, or the weather files in it if it is an archive; each with its name."""
    files: list[tuple[Path, str]] = []
    with explain_read_errors(path):
        for name, stream in packed_streams(path, ARCHIVE_BYTES):
            if _kind(start := stream.read(_START_BYTES)):
                copy = Path(stack.enter_context(TemporaryDirectory(prefix="galegrid-"))) / "storm"
                with copy.open("wb") as target:
                    target.write(start)
                    target.writelines(read_blocks(stream, name, ARCHIVE_BYTES))
                files.append((copy, name))
    return files or [(path, path.name)]


def _open_gridded(path: Path, name: str, stack: ExitStack) -> Gridded | None:
    kind = _kind(first_bytes(path, _START_BYTES))
    if kind == "netcdf":
        from galegrid.storms.readers.netcdf import open_netcdf

        return stack.enter_context(open_netcdf(path, name))
    if kind == "grib":
        from galegrid.storms.readers.grib import Grib

        return Grib(path, name)
    return None


def _read_gridded(
    files: list[Gridded], window: Window, section: StormSection, where: str
) -> Readings:
    contents = [file.aliases() for file in files]
    aliases = {name: others for content in contents for name, others in content.items()}
    variants = [] if section.variable else period_variants(aliases)
    wind = choose_wind({n: aliases[n] for n in aliases if n not in variants[1:]}, section, where)
    parts, units, used = [], set(), set()
    for part in wind.names:
        names = variants if part in variants else [part]
        used.update(names)
        pieces = [
            piece
            for file, content in zip(files, contents, strict=True)
            for name in names
            if name in content
            for piece in file.pieces(name, window, section)
        ]
        parts.append(merged(pieces, window, where))
        units |= {piece.unit for piece in pieces}
    readings = parts[0] if len(parts) == 1 else _speed(parts[0], parts[1], where)
    notes = [wind.note(units, where)]
    if section.gust_factor and not wind.gust_factor:
        notes.append("The file has gusts, so storm.gust_factor is not used.")
    for name in section.changed(("reach_km", "day_first")):
        notes.append(f"The file is not a table, so storm.{name} is not used.")
    if section.timezone:
        notes.append("The file keeps its own times: storm.timezone is for start and end alone.")
    if unused := sum(used.isdisjoint(content) for content in contents):
        notes.append(f"Left out {unused} of the {len(files)} files, for not holding it.")
    return replace(readings, speed_ms=readings.speed_ms * (wind.gust_factor or 1), notes=notes)


def _speed(east: Readings, north: Readings, where: str) -> Readings:
    if east.speed_ms.shape != north.speed_ms.shape or not all(
        np.array_equal(getattr(east, axis), getattr(north, axis), equal_nan=True)
        for axis in ("lon", "lat", "stamps")
    ):
        raise InputError(f"{where}: u and v are not at the same places and times; give a pair")
    return replace(east, speed_ms=np.hypot(east.speed_ms, north.speed_ms))
