"""The statistical model of storms' footprints. A storm's highest gust at a place is

    level(place) × peak(storm) × pattern(place) × exp(local(place))

- The level says how windy the place is. It is read from a map.
- The peak says how severe the storm is. It follows a truncated Weibull distribution, and is found
  from the storm's rarity by inverse-transform sampling.
- The pattern is exp(−d² / 2w²) × exp(patches). Here d is the distance to the storm's track, and w
  is the width of its swath. The patches are a Gaussian random field, drawn by the spectral method
  as a sum of plane waves. The pattern is scaled to a `severity` of 1, so that the peak alone says
  how severe the storm is.
- The local term is normal noise that is independent from cell to cell.

`parameters.py` defines the model's parameters, and `fit.py` fits them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import ndtri

from galegrid.arrays import FloatArray, KeyArray
from galegrid.draws import Draws, subkeys
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import GustCells, left_km, plane_km
from galegrid.storms.climate.parameters import (
    ClimateParameters,
    LevelMap,
    PeakDistribution,
    StormTiming,
    SwathModel,
)
from galegrid.storms.climate.year import FootprintSampler

_STEEPNESS = 16
_WAVES = 64
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


@dataclass(frozen=True)
class FittedClimate:
    """A `StormSource` that draws its storms from the statistical model."""

    parameters: ClimateParameters

    @property
    def storms_a_year(self) -> float:
        """The mean number of storms in a year."""
        return self.parameters.peaks.storms_a_year

    @property
    def timing(self) -> StormTiming:
        """When storms come and how they move."""
        return self.parameters.timing

    @property
    def middle(self) -> tuple[float, float]:
        """The longitude and latitude of the middle of the map."""
        return self.parameters.levels.middle

    def footprint_sampler(self, cells: GustCells) -> FootprintSampler:
        """Return the function that draws storms' footprints over these cells."""
        plane = plane_km(cells.lon, cells.lat, self.middle)
        relative = RelativeGusts(self.parameters.peaks, self.parameters.swaths, plane, cells.key)
        level_ms = _level_ms(self.parameters.levels, cells)
        return lambda rarity, heading_deg, draws: level_ms * relative(rarity, heading_deg, draws)


class RelativeGusts:
    """Draws storms' highest gusts at fixed places, in multiples of each place's level.

    Args:
        peaks: The distribution of storms' severities.
        swaths: The model of where a storm is strong.
        plane: The places, in km east and north of the map's middle, as 2 × places.
        keys: A key for each place's own random draws.
    """

    def __init__(
        self, peaks: PeakDistribution, swaths: SwathModel, plane: FloatArray, keys: KeyArray
    ) -> None:
        self._peaks, self._swaths, self._keys = peaks, swaths, keys
        # The pattern is also drawn at the places where severity is measured, to scale it there.
        self._plane = np.hstack([plane, np.transpose(swaths.places_km)])
        self._waves = swaths.patch_sd * _waves(self._plane / swaths.patch_km)

    def __call__(self, rarity: FloatArray, heading_deg: FloatArray, draws: Draws) -> FloatArray:
        """Return the gusts of storms with these rarities and headings, as storms × places."""
        count, swaths = len(rarity), self._swaths
        track = draws.generator("storm track").random((count, 1))
        offset_km = np.interp(track, np.linspace(0, 1, len(swaths.offsets_km)), swaths.offsets_km)
        patches = draws.generator("storm patches").standard_normal((count, len(self._waves)))
        swath = log_swath(left_km(self._plane, heading_deg) - offset_km, swaths.width_km)
        pattern, measured = np.hsplit(swath + patches @ self._waves, [len(self._keys)])
        local = draws.uniforms("storm gust", subkeys(self._keys, np.arange(count)[:, None]))
        scale = _peak(self._peaks, rarity) / severity(np.exp(measured))
        return np.asarray(scale[:, None] * np.exp(pattern + swaths.local_sd * ndtri(local)))


def severity(shares: FloatArray) -> FloatArray:
    """Return each storm's severity, from its relative gusts as storms × places.

    Severity is the 16th-power mean, which favours the highest gusts about as much as damage does.
    """
    return np.asarray(np.nanmean(shares**_STEEPNESS, axis=1) ** (1 / _STEEPNESS))


def log_swath(from_track_km: FloatArray, width_km: float) -> FloatArray:
    """Return the logarithm of a Gaussian swath, at these distances from its track."""
    return -0.5 * (from_track_km / width_km) ** 2


def _peak(peaks: PeakDistribution, rarity: FloatArray) -> FloatArray:
    """Return the peak that is exceeded `rarity` times a year."""
    powered = peaks.least**peaks.shape + peaks.scale * np.log(peaks.storms_a_year / rarity)
    return np.asarray(powered ** (1 / peaks.shape))


def _waves(plane: FloatArray) -> FloatArray:
    """Return plane waves whose sum, with standard normal weights, is correlated as exp(−distance).

    Their wavenumbers k are evenly spaced quantiles of that correlation's spectrum, whose
    distribution function is 1 − (1 + k²)^−½. Each wave turns from the last by the golden angle.
    """
    number = np.arange(_WAVES)
    wavenumber = np.sqrt((1 - (number + 0.5) / _WAVES) ** -2 - 1)
    angle = number * _GOLDEN_ANGLE
    phase = (wavenumber * np.stack([np.cos(angle), np.sin(angle)])).T @ plane
    return np.asarray(np.concatenate([np.cos(phase), np.sin(phase)]) / np.sqrt(_WAVES))


def _level_ms(levels: LevelMap, cells: GustCells) -> FloatArray:
    gust_ms = np.array(levels.gust_ms)
    lat = np.linspace(levels.south, levels.north, gust_ms.shape[0])
    lon = np.linspace(levels.west, levels.east, gust_ms.shape[1])
    lattice = RegularGridInterpolator((lat, lon), gust_ms, bounds_error=False)
    level_ms: FloatArray = lattice((cells.lat, cells.lon))
    if outside := np.isnan(level_ms).sum():
        raise InputError(
            f"{outside:,} of the grid's {len(level_ms):,} cells lie outside the climate. It covers "
            f"longitudes {lon[0]:.1f} to {lon[-1]:.1f} and latitudes {lat[0]:.1f} to "
            f"{lat[-1]:.1f}; the grid spans {cells.lon.min():.1f} to {cells.lon.max():.1f} and "
            f"{cells.lat.min():.1f} to {cells.lat.max():.1f}. Give climate.records or "
            "climate.catalogue for the grid's own area."
        )
    return level_ms
