"""Footprints from a fitted climate. A storm's highest gust at a place is

    level(place) × peak(storm) × exp(−d² / 2w²) × exp(patches(place) + local(place))

where d is the distance to its track and w the width of its swath. The patches are a Gaussian
field, and `local` is independent from cell to cell.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from galegrid.arrays import FloatArray
from galegrid.draws import Draws, subkeys
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import Cells, left_km, plane_km
from galegrid.storms.climate.parameters import Levels, Parameters, Peaks, Swaths, Timing

_WAVES = 64
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


@dataclass(frozen=True)
class Fitted:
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

    def over(self, cells: Cells) -> "_Footprints":
        return _Footprints(self.parameters, cells)


class _Footprints:
    def __init__(self, parameters: Parameters, cells: Cells) -> None:
        self._peaks, self._swaths = parameters.peaks, parameters.swaths
        self._keys = cells.key
        self._level_ms = _level_ms(parameters.levels, cells)
        self._plane = plane_km(cells.lon, cells.lat, parameters.levels.middle)
        self._waves = self._swaths.patch_sd * _waves(self._plane / self._swaths.patch_km)

    def __call__(self, rarity: FloatArray, heading_deg: FloatArray, draws: Draws) -> FloatArray:
        count, swaths = len(rarity), self._swaths
        track = draws.generator("storm track").random(count)
        patches = draws.generator("storm patches").standard_normal((count, len(self._waves)))
        local = draws.uniforms("storm gust", subkeys(self._keys, np.arange(count)[:, None]))
        log_share = log_swath(swaths, track, left_km(self._plane, heading_deg))
        log_share += patches @ self._waves + swaths.local_sd * ndtri(local)
        return peak_of(self._peaks, rarity)[:, None] * self._level_ms * np.exp(log_share)


def peak_of(peaks: Peaks, rarity: FloatArray) -> FloatArray:
    powered = peaks.least**peaks.shape + peaks.scale * np.log(peaks.storms_a_year / rarity)
    peak: FloatArray = powered ** (1 / peaks.shape)
    return peak


def log_swath(swaths: Swaths, track: FloatArray, place_left_km: FloatArray) -> FloatArray:
    """How gusts fall away from tracks given by their quantiles, as storms × places."""
    offset_km = np.interp(track, np.linspace(0, 1, len(swaths.offsets_km)), swaths.offsets_km)
    fall: FloatArray = -0.5 * ((place_left_km - offset_km[:, None]) / swaths.width_km) ** 2
    return fall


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


def _level_ms(levels: Levels, cells: Cells) -> FloatArray:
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
