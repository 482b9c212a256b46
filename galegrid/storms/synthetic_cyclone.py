"""The `synthetic` storm model: an idealised cyclone that crosses the grid amid ordinary wind.

The gust pattern is a parametric shape that moves along a straight track. Gusts form a ring about a
quiet centre. The ring is strongest behind the centre and on the side nearer the equator, where the
cyclone's own motion adds to its spin, and a band of gusts trails along the cold front. The whole
shape rises and falls as half a cosine wave: the cyclone deepens as it nears the grid, and fills as
it leaves. The gust at a place and time is

    background + (peak − background) × shape / (the shape's highest value at any asset)

so the worst asset meets exactly the peak. Every constant is assumed, not fitted.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.inputs.earth import LocalMap
from galegrid.storms.field import Gusts, Storm
from galegrid.storms.readers.window import to_utc
from galegrid.storms.section import StormSection

_DEFAULT_PEAK_MS = 40.0
_RADIUS_KM = 320.0
_LIFE_HOURS = 60.0
_HEADING_SPREAD_DEG = 25.0
_RADIUS_SPREAD = 1.35
# The strongest gusts lie this many radii behind the centre, and this many to its side.
_BEHIND, _ASIDE = 0.3, 0.75


@dataclass(frozen=True)
class Track:
    """A straight path that brings the strongest gusts to `aim` halfway through the storm."""

    aim: LocalMap
    heading_deg: float
    radius_km: float
    shape_peak: float = 1.0
    """The highest value that the unscaled shape reaches at any asset."""


@dataclass(frozen=True)
class CycloneField:
    """A `GustField` in which each ensemble member is a cyclone on its own track."""

    tracks: tuple[Track, ...]
    hours: FloatArray
    """The edges of the time steps."""
    speed_kmh: float
    peak_ms: float

    @property
    def members(self) -> int:
        """The number of tracks."""
        return len(self.tracks)

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        """Return the gusts at these places from the cyclone on one track."""
        track = self.tracks[member]
        background = self._background_ms()
        gust_ms = np.repeat(background[:, None], len(lon), axis=1)
        peak = np.float32(self.peak_ms)
        for step, shape in self.shapes(track, lon, lat):
            # Written from the peak down, so that the worst asset meets it to the last digit.
            gust_ms[step] = peak - (peak - background[step]) * (1 - shape / track.shape_peak)
        return Gusts(self.hours, gust_ms)

    def shapes(
        self, track: Track, lon: FloatArray, lat: FloatArray
    ) -> Iterator[tuple[int, FloatArray]]:
        """Yield each step of the cyclone's life, with its unscaled shape at these places."""
        along, right = along_and_right(track.aim, track.heading_deg, lon, lat)
        equatorward = 1 if (track.aim.lat >= 0) == (track.heading_deg % 360 <= 180) else -1
        # From here on, distances are in radii from where the centre stands halfway through.
        along = (along / track.radius_km - _BEHIND).astype(np.float32)
        aside = (equatorward * right / track.radius_km + _ASIDE).astype(np.float32)
        aside_squared, lopsided = aside**2, 0.16 + 0.33 * aside
        trailing = np.maximum(aside, 0)
        front_strength = 0.035 * trailing**2 * np.exp(-(trailing**2) / 5)
        front_at = 0.9 * trailing - 0.42 * trailing**2

        life_hours = min(_LIFE_HOURS, float(self.hours[-1]))
        from_peak_hours = (self.hours[:-1] + self.hours[1:] - self.hours[-1]) / 2
        for step in np.flatnonzero(np.abs(from_peak_hours) < life_hours / 2):
            ahead = along - float(from_peak_hours[step]) * self.speed_kmh / track.radius_km
            radii = np.sqrt(ahead**2 + aside_squared)
            ring = (lopsided + 0.62 * radii - 0.13 * ahead) * np.exp(-radii * (1 + 0.06 * radii))
            front = front_strength / (1 + 12 * (ahead - front_at) ** 2)
            depth = float(np.cos(np.pi * from_peak_hours[step] / life_hours))
            yield int(step), (ring + front) * depth

    def _background_ms(self) -> FloatArray:
        """Return gusts of 6 to 12 m/s in cycles of 24 and 79 hours, scaled down for a low peak."""
        hour = self.hours[:-1]
        swing = 2 * np.sin(2 * np.pi * hour / 79) - np.cos(2 * np.pi * hour / 24)
        return np.asarray((9 + swing) * min(1, self.peak_ms / 24), dtype=np.float32)


def along_and_right(
    centre: LocalMap, heading_deg: float, lon: FloatArray, lat: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return how many km each place lies ahead of a centre on this heading, and to its right."""
    east, north = centre.to_km(lon, lat)
    sin, cos = np.sin(np.radians(heading_deg)), np.cos(np.radians(heading_deg))
    return east * sin + north * cos, east * cos - north * sin


def describe_motion(section: StormSection) -> str:
    """Return the speed and heading of a cyclone or front, as part of a sentence."""
    return f"at {section.speed_kmh:g} km/h on a heading of {section.heading_deg:g}°"


def synthetic_storm(section: StormSection, lon: FloatArray, lat: FloatArray) -> Storm:
    """Return a storm in which each track brings exactly `storm.peak_ms` to its worst asset."""
    peak_ms = section.peak_ms or _DEFAULT_PEAK_MS
    steps = int(np.ceil(section.hours / section.step_hours - 1e-9))
    hours = np.minimum(np.arange(steps + 1.0) * section.step_hours, section.hours)
    field = CycloneField((), hours, section.speed_kmh, peak_ms)
    tracks = []
    for member in range(section.tracks):
        track = _draw_track(lon, lat, section, member)
        shape_peak = max(float(shape.max()) for _, shape in field.shapes(track, lon, lat))
        tracks.append(replace(track, shape_peak=shape_peak))
    notes = [
        f"The storm is synthetic: an assumed cyclone crosses the grid {describe_motion(section)}, "
        f"halfway through {section.hours:g} h of ordinary wind, and brings {peak_ms:g} m/s to the "
        "worst asset."
    ]
    if section.tracks > 1:
        notes.append(
            f"Trials are spread over {section.tracks} tracks, which differ in position, heading "
            "and size and all have that peak."
        )
    field = replace(field, tracks=tuple(tracks))
    return Storm("synthetic cyclone", field, peak_ms, to_utc(section.start, None), tuple(notes))


def _draw_track(lon: FloatArray, lat: FloatArray, section: StormSection, member: int) -> Track:
    """Return a track across the middle of the grid for member 0, and a random one otherwise.

    Each is aimed at an asset, since one that passed through empty sea would be scaled up absurdly.
    """
    draws = Draws(section.track_seed, member)
    across, turn, size = (2 * draws.uniform("track", n) - 1 if member else 0.0 for n in range(3))
    heading_deg = section.heading_deg + _HEADING_SPREAD_DEG * turn
    along, right = along_and_right(LocalMap.around(lon, lat), heading_deg, lon, lat)
    target_km = (right.max() + right.min() + across * np.ptp(right)) / 2
    asset = np.argmin(np.hypot(right - target_km, along / 10))
    aim = LocalMap(float(lon[asset]), float(lat[asset]))
    return Track(aim, heading_deg, _RADIUS_KM * _RADIUS_SPREAD**size)
