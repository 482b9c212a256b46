"""A year of storms.

Storms arrive as a Poisson process, and each has a *rarity*: how many storms a year are at least as
severe. Rarities are themselves a Poisson process of rate 1, so a year is drawn worst storm first.
That is what lets `sampling` choose the worst storm and leave the rest to chance, and it makes a
stormier climate the same year with more, and stronger, storms in it.

A year runs from 1 July, so that no northern winter is cut in two.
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
from galegrid.storms.climate.parameters import Timing
from galegrid.storms.field import Gusts

YEAR_HOURS = 8760.0
FIRST_MONTH = 7
SEVERE_A_YEAR = 4.0
"""Storms rarer than this follow `Timing.severe_months`."""
NEAR_PEAK = 0.8
"""A storm's duration is the time for which a place is above this share of its peak."""

# Assumed, since daily records cannot tell them.
HEADING_SD_DEG = 15.0
SPEED_KMH = 60.0
SPEED_LOG_SD = 0.25
DURATION_LOG_SD = 0.35

_TAIL_DURATIONS = 1.25
"""This far from its peak a gust has fallen to a quarter, and the storm is over."""

Footprints = Callable[[FloatArray, FloatArray, Draws], FloatArray]
"""From storms' rarities and headings to their peak gusts, as storms × cells."""


class StormSource(Protocol):
    """Where footprints come from: a fitted model or a catalogue. It must pickle."""

    @property
    def storms_a_year(self) -> float: ...
    @property
    def timing(self) -> Timing: ...
    @property
    def middle(self) -> tuple[float, float]:
        """The longitude and latitude at which a storm's hour is told."""
        ...

    def over(self, cells: GustCells) -> Footprints:
        """A cell's gusts do not depend on which other cells are asked for."""
        ...


@dataclass(frozen=True)
class YearOfStorms:
    """One year's storms, the worst first. Gusts hold for whole hours of the year's clock."""

    peak_ms: FloatArray
    """Storms × cells."""
    peak_hour: FloatArray
    """Storms × cells: when the hour of the peak begins."""
    hour: FloatArray
    """When each peaks at the map's middle."""
    duration_hours: FloatArray

    def __len__(self) -> int:
        return len(self.hour)

    def hours_over_grid(self, storm: int) -> float:
        tail = _tail_hours(self.duration_hours[storm])
        return float(np.ptp(self.peak_hour[storm]) + 2 * tail + 1)

    def gusts(self, storm: int, cells: IntArray) -> Gusts:
        """A storm hour by hour at some cells."""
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

    def spells_above(
        self, cells: IntArray, limit_ms: FloatArray | float
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        """For each time that a storm passes a limit: which of the cells, the start and the end."""
        share = limit_ms / np.maximum(self.peak_ms[:, cells], 1e-9)
        storm, which = (share < 1).nonzero()
        duration = self.duration_hours[storm]
        reach = duration / 2 * np.sqrt(np.log(share[storm, which]) / math.log(NEAR_PEAK))
        reach = np.minimum(np.ceil(reach) - 1, _tail_hours(duration))
        peak_hour = self.peak_hour[storm, cells[which]]
        return which, peak_hour - reach, peak_hour + reach + 1


@dataclass(frozen=True)
class Climate:
    source: StormSource
    intensity: float = 1.0
    frequency: float = 1.0


class LocalClimate:
    """A climate over the cells that hold one grid."""

    def __init__(self, climate: Climate, cells: GustCells) -> None:
        self._climate = climate
        self._footprints = climate.source.over(cells)
        self._plane = plane_km(cells.lon, cells.lat, climate.source.middle)

    def year(self, draws: Draws, chance: float) -> YearOfStorms:
        """The year whose worst storm is matched or passed in this share of years.

        A uniform `chance` gives a plain random year.
        """
        climate, timing = self._climate, self._climate.source.timing
        rarity = rarities(draws, chance, climate.source.storms_a_year * climate.frequency)
        season, *others = draws.generator("storm timing").random((len(rarity), 4)).T
        heading, speed, duration = ndtri(others)
        heading_deg = timing.heading_deg + HEADING_SD_DEG * heading
        rarity = rarity / climate.frequency
        severe = rarity < SEVERE_A_YEAR
        hour = np.where(severe, _hours(season, timing.severe_months), _hours(season, timing.months))
        duration_hours = timing.duration_hours * np.exp(DURATION_LOG_SD * duration)
        speed_kmh = SPEED_KMH * np.exp(SPEED_LOG_SD * speed)
        peak_hour = np.round(
            hour[:, None] + along_km(self._plane, heading_deg) / speed_kmh[:, None]
        )
        # A storm that would begin before the year does waits for it.
        peak_hour += np.maximum(_tail_hours(duration_hours) - peak_hour.min(axis=1), 0)[:, None]
        peak_ms = climate.intensity * self._footprints(rarity, heading_deg, draws)
        return YearOfStorms(peak_ms, peak_hour, hour, duration_hours)


def _tail_hours(duration_hours: FloatArray) -> FloatArray:
    return np.asarray(np.ceil(_TAIL_DURATIONS * duration_hours))


def rarities(draws: Draws, chance: float, storms_a_year: float) -> FloatArray:
    ample = int(storms_a_year + 10 * math.sqrt(storms_a_year) + 20)
    gaps = draws.generator("storm rarity").standard_exponential(ample)
    gaps[0] = -math.log1p(-chance)
    rarity = np.cumsum(gaps)
    return rarity[rarity < storms_a_year]


def _hours(chance: FloatArray, months: tuple[float, ...]) -> FloatArray:
    edges = np.cumsum([0, *np.roll(months, 1 - FIRST_MONTH)])
    return np.asarray(np.interp(chance * edges[-1], edges, np.linspace(0, YEAR_HOURS, len(edges))))
