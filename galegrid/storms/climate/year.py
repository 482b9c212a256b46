"""Draw a year of storms from a climate.

Storms arrive as a Poisson process. Each has a *rarity*, which is the mean number of storms a year
that are at least as severe. A year's rarities are themselves a Poisson process of rate 1, so they
are drawn as a running sum of exponential gaps, with the worst storm first. This has two uses.
`sampling` can choose the worst storm and leave the rest to chance. And a climate with more frequent
storms gives the same year with more, and stronger, storms in it, so that climates compare fairly.

A `StormSource` turns each rarity into a footprint. The storm then crosses the map as a straight
front. At a time τ before or after the front passes, a cell's gust is

    peak × 0.8^((2τ / D)²)

This is a Gaussian pulse, which stays above 80% of the peak for the storm's duration D.

A year runs from 1 July, so that no northern winter is cut in two. The method follows Fu and others
(2018), doi:10.1109/JSYST.2017.2700791.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.storms.climate.cells import GustCells, along_km, plane_km
from galegrid.storms.climate.parameters import StormTiming
from galegrid.storms.field import Gusts

YEAR_HOURS = 8760.0
FIRST_MONTH = 7
SEVERE_A_YEAR = 4.0
"""Storms whose rarity is below this follow `StormTiming.severe_months`."""
NEAR_PEAK = 0.8
"""A storm's duration is the time for which a place is above this share of its peak."""

# These are assumed, since daily records cannot show them.
HEADING_SD_DEG = 15.0
SPEED_KMH = 60.0
SPEED_LOG_SD = 0.25
DURATION_LOG_SD = 0.35

_TAIL_DURATIONS = 1.25
"""This many durations from its peak, a gust has fallen to a quarter and the storm is over."""

FootprintSampler = Callable[[FloatArray, FloatArray, Draws], FloatArray]
"""Takes storms' rarities and headings, and returns their peak gusts as storms × cells."""


class StormSource(Protocol):
    """Where footprints come from: a fitted model or a catalogue. It must pickle."""

    @property
    def storms_a_year(self) -> float:
        """The mean number of storms in a year."""

    @property
    def timing(self) -> StormTiming:
        """When storms come and how they move."""

    @property
    def middle(self) -> tuple[float, float]:
        """The longitude and latitude that each storm's front passes at `YearOfStorms.hour`."""

    def footprint_sampler(self, cells: GustCells) -> FootprintSampler:
        """Return the function that gives storms' footprints over these cells.

        A cell's gusts must not depend on which other cells are asked for.
        """


@dataclass(frozen=True)
class YearOfStorms:
    """One year's storms, the worst first.

    Times are in hours from the start of the year, and each gust holds for a whole hour.

    Attributes:
        peak_ms: The highest gusts, as storms × cells.
        peak_hour: When the hour of each of those gusts begins, as storms × cells.
        hour: When each storm peaks at the map's middle.
        duration_hours: How long each storm keeps a cell above `NEAR_PEAK` times its peak.
    """

    peak_ms: FloatArray
    peak_hour: FloatArray
    hour: FloatArray
    duration_hours: FloatArray

    def __len__(self) -> int:
        return len(self.hour)

    def hours_over_grid(self, storm: int) -> float:
        """Return the time from a storm's first gust at any cell to the end of its last."""
        tail = _tail_hours(self.duration_hours[storm])
        return float(np.ptp(self.peak_hour[storm]) + 2 * tail + 1)

    def gusts(self, storm: int, cells: IntArray) -> Gusts:
        """Return one storm's hourly gusts at the cells with these indices."""
        duration = self.duration_hours[storm]
        peak_hour, tail = self.peak_hour[storm], int(_tail_hours(duration))
        hours = np.arange(peak_hour.min() - tail, peak_hour.max() + tail + 2)
        pulse = NEAR_PEAK ** ((2 * np.arange(len(hours)) / duration) ** 2)
        pulse[tail + 1 :] = 0
        # Many cells peak in each hour, so their shares of the peak are worked out once.
        steps = np.arange(len(hours) - 1)
        shares = pulse[np.abs(steps[:, None] - np.arange(tail, len(steps) - tail))]
        gust_ms = shares.take((peak_hour[cells] - hours[tail]).astype(int), axis=1)
        gust_ms *= self.peak_ms[storm, cells]
        return Gusts(hours, gust_ms)

    def intervals_above(
        self, cells: IntArray, limit_ms: FloatArray | float
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        """Find the intervals during which a storm's gust at one of these cells is above a limit.

        Returns:
            For each interval, its position in `cells`, its start hour and its end hour.
        """
        share = limit_ms / np.maximum(self.peak_ms[:, cells], 1e-9)
        storm, which = (share < 1).nonzero()
        duration = self.duration_hours[storm]
        half_width = duration / 2 * np.sqrt(np.log(share[storm, which]) / math.log(NEAR_PEAK))
        half_width = np.minimum(np.ceil(half_width) - 1, _tail_hours(duration))
        peak_hour = self.peak_hour[storm, cells[which]]
        return which, peak_hour - half_width, peak_hour + half_width + 1


@dataclass(frozen=True)
class Climate:
    """A source of storms, with factors that multiply their gusts and their number."""

    source: StormSource
    intensity: float = 1.0
    frequency: float = 1.0


class LocalClimate:
    """A climate over the cells that hold one grid."""

    def __init__(self, climate: Climate, cells: GustCells) -> None:
        self._climate = climate
        self._sample_footprints = climate.source.footprint_sampler(cells)
        self._plane = plane_km(cells.lon, cells.lat, climate.source.middle)

    def year(self, draws: Draws, chance: float) -> YearOfStorms:
        """Draw a year whose worst storm is matched or passed in a share `chance` of all years.

        `sampling` calls that share the exceedance. If it is uniform, this is a plain random year.
        """
        climate, timing = self._climate, self._climate.source.timing
        rarity = draw_rarities(draws, chance, climate.source.storms_a_year * climate.frequency)
        season, *others = draws.generator("storm timing").random((len(rarity), 4)).T
        heading, speed, duration = ndtri(others)
        heading_deg = timing.heading_deg + HEADING_SD_DEG * heading
        rarity = rarity / climate.frequency
        severe_hour = _hour_of_year(season, timing.severe_months)
        hour = np.where(rarity < SEVERE_A_YEAR, severe_hour, _hour_of_year(season, timing.months))
        duration_hours = timing.duration_hours * np.exp(DURATION_LOG_SD * duration)
        speed_kmh = SPEED_KMH * np.exp(SPEED_LOG_SD * speed)
        travel_hours = along_km(self._plane, heading_deg) / speed_kmh[:, None]
        peak_hour = np.round(hour[:, None] + travel_hours)
        # A storm that would begin before the year is delayed until the year starts.
        peak_hour += np.maximum(_tail_hours(duration_hours) - peak_hour.min(axis=1), 0)[:, None]
        peak_ms = climate.intensity * self._sample_footprints(rarity, heading_deg, draws)
        return YearOfStorms(peak_ms, peak_hour, hour, duration_hours)


def _tail_hours(duration_hours: FloatArray) -> FloatArray:
    return np.asarray(np.ceil(_TAIL_DURATIONS * duration_hours))


def draw_rarities(draws: Draws, exceedance: float, storms_a_year: float) -> FloatArray:
    """Return the rarities of a year's storms, the worst first. `exceedance` fixes the first."""
    ample = int(storms_a_year + 10 * math.sqrt(storms_a_year) + 20)
    gaps = draws.generator("storm rarity").standard_exponential(ample)
    gaps[0] = -math.log1p(-exceedance)
    rarity = np.cumsum(gaps)
    return rarity[rarity < storms_a_year]


def _hour_of_year(uniform: FloatArray, months: tuple[float, ...]) -> FloatArray:
    """Turn uniform draws into hours of the year, by inverting the months' cumulative shares."""
    edges = np.cumsum([0, *np.roll(months, 1 - FIRST_MONTH)])
    return np.asarray(np.interp(uniform * edges[-1], edges, np.linspace(0, YEAR_HOURS, len(edges))))
