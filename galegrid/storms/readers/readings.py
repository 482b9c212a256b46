"""What every reader yields, and how the pieces of one storm are put together.

A piece is a stack of maps with a time and a member for each. Files, GRIB messages, tiles and ERA5's
`expver` slices all merge by one rule: a value fills a blank, and two values must agree.
"""

from dataclasses import dataclass, field

import numpy as np

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.dates import TimeArray
from galegrid.inputs.earth import wrap_longitude
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import TIME_STEPS, WINDOW_VALUES
from galegrid.storms.readers.window import Window, stamp

NO_TIME = np.datetime64("NaT", "s")
HIGHEST_GUST_MS = 100.0
"""Above this a value is a fault in the file. Only tropical cyclones and tornadoes pass it."""
SHORTER = "set storm.start and storm.end around one storm"


@dataclass(frozen=True)
class Piece:
    lon: FloatArray
    lat: FloatArray
    speed_ms: FloatArray
    """Maps × points."""
    member: IntArray
    stamps: TimeArray
    """Each map's valid time; NaT if the file has none."""
    begins: TimeArray
    """Where a map's period begins, if it ends at the stamp and the file says; otherwise NaT."""
    ending: bool
    """Whether the values describe the time before their stamps, and not after."""
    unit: str
    """What the file's values were in."""
    covers: str
    """The extent of the whole file, in words."""
    all_stamps: TimeArray
    """The times on offer, in or out of the window."""


@dataclass(frozen=True)
class Readings:
    """A whole storm at a file's own points and times."""

    lon: FloatArray
    lat: FloatArray
    speed_ms: FloatArray
    """Members × times × points."""
    stamps: TimeArray
    begins: TimeArray
    ending: bool
    covers: str
    at_stations: bool = False
    notes: list[str] = field(default_factory=list)


def impossible(gust_ms: FloatArray) -> BoolArray:
    """Packing can leave a calm a hair below zero, which is let pass."""
    return (gust_ms > HIGHEST_GUST_MS) | (gust_ms < -0.01)


def no_times(stamps: TimeArray, where: str) -> InputError:
    return InputError(
        f"{where} has no gust between storm.start and storm.end; choose them within "
        f"{stamp(stamps.min())} to {stamp(stamps.max())} UTC"
    )


def check_size(maps: int, points: int, where: str) -> None:
    WINDOW_VALUES.check(maps * points, where, SHORTER)


def distinct_points(lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """The different positions, in an order that no file affects, and which of them each is."""
    rounded = wrap_longitude(wrap_longitude(lon.astype(np.float64)).round(4)).round(4)
    points, which = np.unique(rounded + 1j * lat.astype(np.float64).round(4), return_inverse=True)
    return points.real, points.imag, which


def merged(pieces: list[Piece], window: Window, where: str) -> Readings:
    covers = " and ".join(list(dict.fromkeys(piece.covers for piece in pieces))[:4])
    if not any(len(piece.lon) for piece in pieces):
        raise window.outside(len(window.lon), where, covers)
    if not any(len(piece.stamps) for piece in pieces):
        raise no_times(np.concatenate([piece.all_stamps for piece in pieces]), where)
    pieces = [piece for piece in pieces if len(piece.stamps)]
    if len({piece.ending for piece in pieces}) > 1:
        raise InputError(f"{where} mixes instants with period maxima; set storm.stamps")
    # The messages of a GRIB file share their arrays of positions.
    meshes = {id(piece.lon): piece for piece in pieces}
    lon, lat, which = distinct_points(
        np.concatenate([piece.lon for piece in meshes.values()]),
        np.concatenate([piece.lat for piece in meshes.values()]),
    )
    ends = np.cumsum([len(piece.lon) for piece in meshes.values()])
    points = dict(zip(meshes, np.split(which, ends[:-1]), strict=True))
    members = np.unique(np.concatenate([piece.member for piece in pieces]))
    stamps = np.unique(np.concatenate([piece.stamps for piece in pieces]))
    if len(stamps) > 1 and np.isnat(stamps).any():
        raise InputError(f"{where}: some files have times and some have none; give one kind")
    TIME_STEPS.check(len(stamps), where, SHORTER)
    check_size(len(members) * len(stamps), len(lon), where)

    speed_ms = np.full((len(members), len(stamps), len(lon)), np.nan, dtype=np.float32)
    begins = np.full_like(stamps, NO_TIME)
    for piece in pieces:
        times = np.searchsorted(stamps, piece.stamps)
        begins[times] = piece.begins
        for values, member, time in zip(
            piece.speed_ms, np.searchsorted(members, piece.member), times, strict=True
        ):
            if not _fill(speed_ms[member, time], points[id(piece.lon)], values):
                at = "" if np.isnat(stamps[time]) else f" at {stamp(stamps[time])}"
                raise InputError(
                    f"{where} gives two different gusts for one place{at}; keep one storm, "
                    "forecast run and variable, and number the members of an ensemble"
                )
    return Readings(lon, lat, speed_ms, stamps, begins, pieces[0].ending, covers)


def _fill(whole: FloatArray, points: IntArray, values: FloatArray) -> bool:
    """Put values into a map; False if any differs, by more than packing explains, from another."""
    given = ~np.isnan(values)
    points, values = points[given], values[given]
    before = whole[points]
    whole[points] = values
    with np.errstate(invalid="ignore"):
        return not (
            (np.abs(before - values) > 0.05) | (np.abs(whole[points] - values) > 0.05)
        ).any()
