"""A made-up windstorm that looks like a real one: a cyclone crossing the grid in ordinary wind.

Gusts form a ring about a quiet centre. The ring is strongest behind and equatorward of the centre,
where the cyclone's own motion adds to its spin, and a band of gusts trails along the cold front.
The cyclone deepens as it nears the grid and fills as it leaves. Every constant is assumed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.inputs.earth import LocalMap
from galegrid.storms.field import Gusts
from galegrid.storms.section import StormSection

_RADIUS_KM = 320.0
_LIFE_HOURS = 60.0
_HEADING_SPREAD_DEG = 25.0
_RADIUS_SPREAD = 1.35
# Where the strongest gusts lie from the centre, in radii.
_BEHIND, _ASIDE = 0.3, 0.75


@dataclass(frozen=True)
class Track:
    """A straight path that brings the strongest gusts to `aim` halfway through the storm."""

    aim: LocalMap
    heading_deg: float
    radius_km: float
    highest: float = 1.0
    """The most that its unscaled shape reaches at any asset."""


@dataclass(frozen=True)
class Cyclones:
    tracks: tuple[Track, ...]
    hours: FloatArray
    speed_kmh: float
    peak_ms: float

    @property
    def members(self) -> int:
        return len(self.tracks)

    def at(self, lon: FloatArray, lat: FloatArray, member: int) -> Gusts:
        track = self.tracks[member]
        background = self._background_ms()
        gust_ms = np.repeat(background[:, None], len(lon), axis=1)
        peak = np.float32(self.peak_ms)
        for step, shape in self.shapes(track, lon, lat):
            # Written from the peak down, so that the worst asset meets it to the last digit.
            gust_ms[step] = peak - (peak - background[step]) * (1 - shape / track.highest)
        return Gusts(self.hours, gust_ms)

    def shapes(
        self, track: Track, lon: FloatArray, lat: FloatArray
    ) -> Iterator[tuple[int, FloatArray]]:
        """The cyclone's unscaled gusts in each step of its life."""
        along, right = along_and_right(track.aim, track.heading_deg, lon, lat)
        equatorward = 1 if (track.aim.lat >= 0) == (track.heading_deg % 360 <= 180) else -1
        along = (along / track.radius_km - _BEHIND).astype(np.float32)
        aside = (equatorward * right / track.radius_km + _ASIDE).astype(np.float32)
        aside_squared, lopsided = aside**2, 0.16 + 0.33 * aside
        trailing = np.maximum(aside, 0)
        front_strength = 0.035 * trailing**2 * np.exp(-(trailing**2) / 5)
        front_at = 0.9 * trailing - 0.42 * trailing**2

        life = min(_LIFE_HOURS, float(self.hours[-1]))
        since = (self.hours[:-1] + self.hours[1:] - self.hours[-1]) / 2
        for step in np.flatnonzero(np.abs(since) < life / 2):
            ahead = along - float(since[step]) * self.speed_kmh / track.radius_km
            out = np.sqrt(ahead**2 + aside_squared)
            ring = (lopsided + 0.62 * out - 0.13 * ahead) * np.exp(-out * (1 + 0.06 * out))
            front = front_strength / (1 + 12 * (ahead - front_at) ** 2)
            yield int(step), (ring + front) * float(np.cos(np.pi * since[step] / life))

    def _background_ms(self) -> FloatArray:
        """Gusts of 6 to 12 m/s that follow the day and the week, and stay well below the peak."""
        hour = self.hours[:-1]
        swing = 2 * np.sin(2 * np.pi * hour / 79) - np.cos(2 * np.pi * hour / 24)
        return np.asarray((9 + swing) * min(1, self.peak_ms / 24), dtype=np.float32)


def along_and_right(
    centre: LocalMap, heading_deg: float, lon: FloatArray, lat: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """How many km places lie ahead of a centre, and to the right of the heading."""
    east, north = centre.to_km(lon, lat)
    sin, cos = np.sin(np.radians(heading_deg)), np.cos(np.radians(heading_deg))
    return east * sin + north * cos, east * cos - north * sin


def cyclones_over(
    lon: FloatArray, lat: FloatArray, section: StormSection, peak_ms: float
) -> Cyclones:
    """Cyclones that each bring `peak_ms` to one of these assets, and more to none."""
    steps = int(np.ceil(section.hours / section.step_hours - 1e-9))
    hours = np.minimum(np.arange(steps + 1.0) * section.step_hours, section.hours)
    unscaled = Cyclones((), hours, section.speed_kmh, peak_ms)
    tracks = []
    for member in range(section.tracks):
        track = _track(lon, lat, section, member)
        highest = max(float(shape.max()) for _, shape in unscaled.shapes(track, lon, lat))
        tracks.append(replace(track, highest=highest))
    return replace(unscaled, tracks=tuple(tracks))


def _track(lon: FloatArray, lat: FloatArray, section: StormSection, member: int) -> Track:
    """Aim at an asset, so that no track passes through empty sea and is scaled up absurdly."""
    draws = Draws(section.track_seed, member)
    across, turn, size = (
        2 * draws.uniform("track", key) - 1 if member else 0.0 for key in range(3)
    )
    heading_deg = section.heading_deg + _HEADING_SPREAD_DEG * turn
    along, right = along_and_right(LocalMap.around(lon, lat), heading_deg, lon, lat)
    wanted = (right.max() + right.min() + across * np.ptp(right)) / 2
    asset = np.argmin(np.hypot(right - wanted, along / 10))
    aim = LocalMap(float(lon[asset]), float(lat[asset]))
    return Track(aim, heading_deg, _RADIUS_KM * _RADIUS_SPREAD**size)
