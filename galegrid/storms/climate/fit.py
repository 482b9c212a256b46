"""Fitting the climate of `fitted` to daily station gusts.

1. Divide each station's gusts by its mean annual maximum, so that stations can be pooled.
2. Find the windy spells, and fit a swath to each. The severe ones are the storms.
3. Fit the storms' peaks, months and durations, and the variogram of what the swaths leave.
4. Map the mean annual maximum, and set each place's level so that the model reproduces the map.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar, nnls
from scipy.signal import find_peaks
from scipy.spatial.distance import cdist

from galegrid.arrays import FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.inputs.earth import KM_PER_DEGREE, narrowing
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import left_km, plane_km
from galegrid.storms.climate.daily_maxima import YEAR_DAYS, DailyMaxima
from galegrid.storms.climate.kriging import krige
from galegrid.storms.climate.model import Shares, log_swath, severity
from galegrid.storms.climate.parameters import Levels, Parameters, Peaks, Swaths, Timing
from galegrid.storms.climate.year import DURATION_LOG_SD, NEAR_PEAK, SEVERE_A_YEAR, rarities

LEAST_PEAK = 0.65
"""A storm has at least this severity, in multiples of the mean annual maximum gust."""

_FEWEST_STORMS = 30
_REFERENCE_STATIONS = 15
_HEADINGS_DEG = np.arange(0.0, 180.0, 10.0)
_WIDTHS_KM = np.geomspace(100, 5000, 25)
_PATCHES_KM = np.geomspace(20, 500, 15)
_MARGIN_KM = 200.0
_LATTICE = 48
_SQUARES_ACROSS = 16
_YEARS = 1000


@dataclass(frozen=True)
class _SwathFit:
    """Least-squares swaths of one heading and width, one for each spell."""

    offset_km: FloatArray
    residuals: FloatArray
    """Spells × stations; NaN where a station did not report."""


def fit_climate(records: DailyMaxima) -> Parameters:
    level_ms = _mean_annual_maxima(records)
    share = records.gust_ms.div(level_ms)
    lattice = _empty_lattice(records)
    plane = plane_km(records.lon, records.lat, lattice.middle)

    days = windy_days(share)
    footprints = np.log(spell_maxima(share).to_numpy()[days])
    strongest = np.argsort(-np.nanquantile(footprints, 0.85, axis=1))[: int(20 * records.years)]
    heading_deg, width_km = _best_swath(footprints[strongest], plane)
    fit = _fit_swaths(footprints, left_km(plane, heading_deg), width_km)
    peak = severity(np.exp(footprints))
    storms = np.flatnonzero(peak > LEAST_PEAK)
    if len(storms) < _FEWEST_STORMS:
        raise InputError(
            f"{records.source} holds {len(storms)} storms, and a climate needs {_FEWEST_STORMS}. "
            "Give a longer record."
        )
    storms = storms[np.argsort(-peak[storms])]

    peaks = _fit_peaks(peak[storms], records.years)
    stormy = footprints - fit.residuals > np.log(LEAST_PEAK)
    patch_sd, patch_km, local_sd = _fit_variogram(np.where(stormy, fit.residuals, np.nan), plane)
    swaths = Swaths(
        offsets_km=tuple(np.quantile(fit.offset_km[storms], np.linspace(0, 1, 21)).round()),
        width_km=round(width_km),
        patch_sd=round(patch_sd, 4),
        patch_km=round(patch_km),
        places_km=_even_places(plane),
        local_sd=round(local_sd, 4),
    )
    timing = Timing(
        months=_month_shares(share, days[storms[_severe(records) :]]),
        severe_months=_month_shares(share, days[storms[: _severe(records)]]),
        heading_deg=heading_deg,
        duration_hours=_duration_hours(share.to_numpy(), days[storms]),
    )
    nodes = _nodes(lattice)
    mapped_ms = np.exp(krige(plane, np.log(level_ms), nodes))
    gust_ms = mapped_ms / _annual_maximum(peaks, swaths, heading_deg, nodes)
    rows = gust_ms.round(1).reshape(_LATTICE, _LATTICE).tolist()
    levels = Levels.model_validate(lattice.model_dump() | {"gust_ms": rows})
    return Parameters(
        source=records.description, timing=timing, peaks=peaks, swaths=swaths, levels=levels
    )


def _mean_annual_maxima(records: DailyMaxima) -> FloatArray:
    """From each station's 98th percentile, which one year shows far better than one maximum.

    A short record is corrected for how windy its days were at the stations with the longest.
    """
    gusts = records.gust_ms
    longest = gusts.iloc[:, np.argsort(-gusts.count().to_numpy())[:_REFERENCE_STATIONS]]
    reference = (longest / longest.quantile(0.98)).to_numpy()
    windiness = [
        np.nanquantile(days, 0.98) if np.isfinite(days).any() else 1.0
        for days in (reference[reported] for reported in gusts.notna().to_numpy().T)
    ]
    high_ms = gusts.quantile(0.98).to_numpy() / windiness
    level_ms: FloatArray = high_ms * np.nanmean(records.annual_maxima().to_numpy() / high_ms)
    return level_ms


def windy_days(share: pd.DataFrame) -> IntArray:
    """The rows that are windier, over a good part of the map, than those within two days."""
    days: IntArray = find_peaks(share.quantile(0.85, axis=1).fillna(0), distance=3)[0]
    return days


def spell_maxima(gusts: pd.DataFrame) -> pd.DataFrame:
    """The highest gust within a day either side, since a storm pays no heed to midnight."""
    return gusts.rolling(3, center=True, min_periods=1).max()


def _best_swath(footprints: FloatArray, plane: FloatArray) -> tuple[float, float]:
    def misfit(choice: tuple[float, float]) -> float:
        fit = _fit_swaths(footprints, left_km(plane, choice[0]), choice[1])
        return float(np.nansum(fit.residuals**2))

    # Widest first, so that stations too close to show a swath are not given a narrow one.
    return min(product(_HEADINGS_DEG, _WIDTHS_KM[::-1]), key=misfit)


def _fit_swaths(footprints: FloatArray, station_left_km: FloatArray, width_km: float) -> _SwathFit:
    """A track that passes beyond the stations is put at their edge."""
    right_edge_km, left_edge_km = np.quantile(station_left_km, [0.03, 0.97])
    offsets_km = np.linspace(right_edge_km, left_edge_km, 25)
    swath = log_swath(station_left_km - offsets_km[:, None], width_km)
    reported, values = np.isfinite(footprints).astype(float), np.nan_to_num(footprints)
    count = reported.sum(axis=1, keepdims=True)
    log_peak = (values.sum(axis=1, keepdims=True) - reported @ swath.T) / count
    best = np.argmin(reported @ (swath**2).T - 2 * values @ swath.T - count * log_peak**2, axis=1)
    chosen = log_peak[np.arange(len(best)), best]
    return _SwathFit(offsets_km[best], footprints - chosen[:, None] - swath[best])


def _fit_peaks(peak: FloatArray, years: float) -> Peaks:
    """By maximum likelihood."""

    def scale(shape: float) -> float:
        return float(np.mean(peak**shape) - LEAST_PEAK**shape)

    def deviance(shape: float) -> float:
        return float(np.log(scale(shape) / shape) - (shape - 1) * np.log(peak).mean())

    shape = round(minimize_scalar(deviance, bounds=(1, 10), method="bounded").x, 3)
    return Peaks(
        storms_a_year=round(len(peak) / years, 2),
        least=LEAST_PEAK,
        shape=shape,
        scale=round(scale(shape), 6),
    )


def _fit_variogram(residuals: FloatArray, plane: FloatArray) -> tuple[float, float, float]:
    """An exponential and a nugget, weighted by how many storms each pair of stations shares.

    Differences between stations are used, since fitting a swath has already taken out their mean.
    """
    reported, values = np.isfinite(residuals).astype(float), np.nan_to_num(residuals)
    shared = reported.T @ reported
    pairs = np.triu(shared, k=1) > 1
    sums, squares, count = values.T @ reported, (values**2).T @ reported, shared[pairs]
    squared = (squares + squares.T - 2 * values.T @ values)[pairs]
    # A steady difference is an error in a station's level, and no part of a storm.
    semivariance = (squared - (sums - sums.T)[pairs] ** 2 / count) / (count - 1) / 2
    apart_km = cdist(plane.T, plane.T)[pairs]
    weight = np.sqrt(count / np.maximum(apart_km, _PATCHES_KM[0]))  # Near pairs tell the nugget.

    def fit(patch_km: float) -> tuple[FloatArray, float]:
        terms = np.column_stack([-np.expm1(-apart_km / patch_km), np.ones(len(count))])
        variances, misfit = nnls(weight[:, None] * terms, weight * semivariance)
        return variances, misfit

    patch_km = min(_PATCHES_KM, key=lambda patch_km: fit(patch_km)[1])
    patch_sd, local_sd = np.sqrt(fit(patch_km)[0])
    return patch_sd, patch_km, local_sd


def _severe(records: DailyMaxima) -> int:
    return round(SEVERE_A_YEAR * records.years)


def _month_shares(share: pd.DataFrame, days: IntArray) -> tuple[float, ...]:
    """Allowing for months that the record holds more of. A month never seen stormy still can be."""
    months = pd.DatetimeIndex(share.index).month.to_numpy() - 1
    watched = np.bincount(months[share.notna().any(axis=1)], minlength=12)
    rate = (np.bincount(months[days], minlength=12) + 0.5) / np.maximum(watched, YEAR_DAYS / 12)
    return tuple((rate / rate.sum()).round(4))


def _duration_hours(share: FloatArray, days: IntArray) -> float:
    """A spell of D hours crosses midnight D / 24 times on average, which daily maxima can see."""
    padded = np.pad(share, ((2, 2), (0, 0)), constant_values=np.nan)
    windows = np.stack([padded[days + shift] for shift in range(5)], axis=-1).reshape(-1, 5)
    windows = windows[np.isfinite(windows).all(axis=1) & (windows[:, 1:4] > LEAST_PEAK).any(axis=1)]
    rows, top = np.arange(len(windows)), 1 + windows[:, 1:4].argmax(axis=1)
    near = windows >= NEAR_PEAK * windows[rows, top][:, None]
    crossings = near[rows, top - 1].sum() + near[rows, top + 1].sum()
    mean_hours = 24 * crossings / max(len(windows), 1)
    return round(max(float(mean_hours * np.exp(-(DURATION_LOG_SD**2) / 2)), 1.0), 1)


def _empty_lattice(records: DailyMaxima) -> Levels:
    lat_margin = _MARGIN_KM / KM_PER_DEGREE
    lon_margin = lat_margin / narrowing(records.lat.mean())
    return Levels(
        west=max(round(records.lon.min() - lon_margin, 2), -180),
        east=min(round(records.lon.max() + lon_margin, 2), 180),
        south=max(round(records.lat.min() - lat_margin, 2), -90),
        north=min(round(records.lat.max() + lat_margin, 2), 90),
        gust_ms=((1, 1), (1, 1)),
    )


def _nodes(lattice: Levels) -> FloatArray:
    lon, lat = np.meshgrid(
        np.linspace(lattice.west, lattice.east, _LATTICE),
        np.linspace(lattice.south, lattice.north, _LATTICE),
    )
    return plane_km(lon.ravel(), lat.ravel(), lattice.middle)


def _even_places(plane: FloatArray) -> tuple[tuple[float, float], ...]:
    """The squares that hold stations, so that a cluster of them counts once."""
    side_km = max(np.ptp(plane, axis=1).max() / _SQUARES_ACROSS, 1)
    squares = side_km * np.unique(np.round(plane.T / side_km), axis=0)
    return tuple((round(east), round(north)) for east, north in squares)


def _annual_maximum(
    peaks: Peaks, swaths: Swaths, heading_deg: float, nodes: FloatArray
) -> FloatArray:
    """The model's mean annual maximum where the level is 1, as a curve across the tracks."""
    places = np.transpose(swaths.places_km)
    shares = Shares(peaks, swaths, places, np.arange(places.shape[1], dtype=np.uint64))
    total = np.zeros(places.shape[1])
    for year in range(_YEARS):
        draws = Draws(seed=0, trial=year)
        rarity = rarities(draws, (year + 0.5) / _YEARS, peaks.storms_a_year)
        total += shares(rarity, np.full(len(rarity), heading_deg), draws).max(axis=0, initial=0)
    across_km = left_km(places, heading_deg)
    # Beyond the stations the maximum dies away, and dividing by it would invent gales.
    within_km = np.clip(left_km(nodes, heading_deg), across_km.min(), across_km.max())
    curve = np.linalg.lstsq(np.vander(across_km, 3), total / _YEARS)[0]
    return np.asarray(np.polyval(curve, within_km))
