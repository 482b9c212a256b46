"""Footprints from a fitted climate. A storm's highest gust at a place is

    level(place) × peak(storm) × pattern(place) × exp(local(place))

The pattern is exp(−d² / 2w²) × exp(patches), where d is the distance to the storm's track, w the
width of its swath, and the patches are a Gaussian field. It is scaled to a severity of 1, so the
peak alone says how severe the storm is. `local` is independent from cell to cell.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from galegrid.arrays import FloatArray, KeyArray
from galegrid.draws import Draws, subkeys
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import GustCells, left_km, plane_km
from galegrid.storms.climate.parameters import Levels, Parameters, Peaks, Swaths, Timing

_STEEPNESS = 16
_WAVES = 64
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


@dataclass(frozen=True)
class FittedClimate:
    parameters: Parameters

    @property
    def storms_a_year(self) -> float:
        return self.parameters.peaks.storms_a_year

    @property
    def timing(self) -> Timing:
        return self.parameters.timing

    @property
    def middle(self) -> tuple[float, float]:
        return self.parameters.levels.middle

    def over(self, cells: GustCells) -> "_Footprints":
        return _Footprints(self.parameters, cells)


class _Footprints:
    def __init__(self, parameters: Parameters, cells: GustCells) -> None:
        plane = plane_km(cells.lon, cells.lat, parameters.levels.middle)
        self._shares = Shares(parameters.peaks, parameters.swaths, plane, cells.key)
        self._level_ms = _level_ms(parameters.levels, cells)

    def __call__(self, rarity: FloatArray, heading_deg: FloatArray, draws: Draws) -> FloatArray:
        return self._level_ms * self._shares(rarity, heading_deg, draws)


class Shares:
    """Storms' gusts in multiples of each place's level."""

    def __init__(self, peaks: Peaks, swaths: Swaths, plane: FloatArray, keys: KeyArray) -> None:
        self._peaks, self._swaths, self._keys = peaks, swaths, keys
        self._plane = np.hstack([plane, np.transpose(swaths.places_km)])
        self._waves = swaths.patch_sd * _waves(self._plane / swaths.patch_km)

    def __call__(self, rarity: FloatArray, heading_deg: FloatArray, draws: Draws) -> FloatArray:
        count, swaths = len(rarity), self._swaths
        track = draws.generator("storm track").random((count, 1))
        offset_km = np.interp(track, np.linspace(0, 1, len(swaths.offsets_km)), swaths.offsets_km)
        patches = draws.generator("storm patches").standard_normal((count, len(self._waves)))
        swath = log_swath(left_km(self._plane, heading_deg) - offset_km, swaths.width_km)
        pattern, measured = np.hsplit(swath + patches @ self._waves, [len(self._keys)])
        local = draws.uniforms("storm gust", subkeys(self._keys, np.arange(count)[:, None]))
        scale = _peak(self._peaks, rarity) / severity(np.exp(measured))
        shares: FloatArray = scale[:, None] * np.exp(pattern + swaths.local_sd * ndtri(local))
        return shares


def severity(shares: FloatArray) -> FloatArray:
    """Of storms × places: a mean that leans on the highest gusts about as damage does."""
    return np.asarray(np.nanmean(shares**_STEEPNESS, axis=1) ** (1 / _STEEPNESS))


def log_swath(from_track_km: FloatArray, width_km: float) -> FloatArray:
    return -0.5 * (from_track_km / width_km) ** 2


def _peak(peaks: Peaks, rarity: FloatArray) -> FloatArray:
    powered = peaks.least**peaks.shape + peaks.scale * np.log(peaks.storms_a_year / rarity)
    peak: FloatArray = powered ** (1 / peaks.shape)
    return peak


def _waves(plane: FloatArray) -> FloatArray:
    """Plane waves whose sum, with standard normal weights, is correlated as exp(−distance).

    Their wavenumbers are even quantiles of that correlation's spectrum, 1 − (1 + k²)^−½.
    """
    number = np.arange(_WAVES)
    wavenumber = np.sqrt((1 - (number + 0.5) / _WAVES) ** -2 - 1)
    angle = number * _GOLDEN_ANGLE
    phase = (wavenumber * np.stack([np.cos(angle), np.sin(angle)])).T @ plane
    waves: FloatArray = np.concatenate([np.cos(phase), np.sin(phase)]) / np.sqrt(_WAVES)
    return waves


def _level_ms(levels: Levels, cells: GustCells) -> FloatArray:
    gust_ms = np.array(levels.gust_ms)
    lat = np.linspace(levels.south, levels.north, gust_ms.shape[0])
    lon = np.linspace(levels.west, levels.east, gust_ms.shape[1])
    lattice = RegularGridInterpolator((lat, lon), gust_ms, bounds_error=False)
    level_ms: FloatArray = lattice((cells.lat, cells.lon))
    if outside := np.isnan(level_ms).sum():
        raise InputError(
            f"{outside:,} of the grid's {len(level_ms):,} cells lie outside the climate. It covers "
            f"longitudes {lon[0]:.1f} to {lon[-1]:.1f} and latitudes {lat[0]:.1f} to "
            f"{lat[-1]:.1f}; the grid, {cells.lon.min():.1f} to {cells.lon.max():.1f} and "
            f"{cells.lat.min():.1f} to {cells.lat.max():.1f}. Give climate.records or "
            "climate.catalogue for the grid's own area."
        )
    return level_ms
