"""Fit the climate model of `model.py` to stations' daily maximum gusts.

1. Divide each station's gusts by its mean annual maximum, so that stations can be pooled.
2. Decluster the days into windy events, and fit a Gaussian swath to each by least squares. The
   events whose severity exceeds `LEAST_PEAK` are the storms.
3. Fit a truncated Weibull distribution to the storms' severities by maximum likelihood, which is
   the peaks-over-threshold method. Count their months, and estimate their duration.
4. Fit an exponential variogram with a nugget to what the swaths leave unexplained. It gives the
   size and strength of the patches, and the local noise.
5. Map the mean annual maximum by kriging. Then simulate the model, and set each place's level so
   that the model reproduces that map.

In this module a `share` is a gust divided by its station's mean annual maximum, and `footprints`
are the logarithms of the highest shares, as events × stations.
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
from galegrid.inputs.earth import KM_PER_DEGREE, longitude_scale
from galegrid.inputs.errors import InputError
from galegrid.storms.climate.cells import left_km, plane_km
from galegrid.storms.climate.daily_maxima import YEAR_DAYS, DailyMaxima
from galegrid.storms.climate.kriging import krige
from galegrid.storms.climate.model import RelativeGusts, log_swath, severity
from galegrid.storms.climate.parameters import (
    ClimateParameters,
    LevelMap,
    PeakDistribution,
    StormTiming,
    SwathModel,
)
from galegrid.storms.climate.year import DURATION_LOG_SD, NEAR_PEAK, SEVERE_A_YEAR, draw_rarities

LEAST_PEAK = 0.65
"""A storm has at least this severity, in multiples of the mean annual maximum gust."""

_FEWEST_STORMS = 30
_REFERENCE_STATIONS = 15
_HEADINGS_DEG = np.arange(0.0, 180.0, 10.0)
_WIDTHS_KM = np.geomspace(100, 5000, 25)
_PATCHES_KM = np.geomspace(20, 500, 15)
_MARGIN_KM = 200.0
_LATTICE_SIDE = 48
_SQUARES_ACROSS = 16
_SIMULATED_YEARS = 1000


@dataclass(frozen=True)
class _SwathFit:
    """Least-squares swaths of one heading and width, one for each event."""

    offset_km: FloatArray
    """How far to the left of the map's middle each event's track passes."""
    residuals: FloatArray
    """What each swath leaves, as events × stations, with NaN where a station did not report."""


def fit_climate(records: DailyMaxima) -> ClimateParameters:
    """Return the parameters of the climate that fits these records."""
    level_ms = _mean_annual_maxima(records)
    share = records.gust_ms.div(level_ms)
    lattice = _empty_lattice(records)
    plane = plane_km(records.lon, records.lat, lattice.middle)

    days = windy_days(share)
    footprints = np.log(three_day_maxima(share).to_numpy()[days])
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
    swaths = SwathModel(
        offsets_km=tuple(np.quantile(fit.offset_km[storms], np.linspace(0, 1, 21)).round()),
        width_km=round(width_km),
        patch_sd=round(patch_sd, 4),
        patch_km=round(patch_km),
        places_km=_even_places(plane),
        local_sd=round(local_sd, 4),
    )
    severe_count = round(SEVERE_A_YEAR * records.years)
    timing = StormTiming(
        months=_month_shares(share, days[storms[severe_count:]]),
        severe_months=_month_shares(share, days[storms[:severe_count]]),
        heading_deg=heading_deg,
        duration_hours=_duration_hours(share.to_numpy(), days[storms]),
    )
    nodes = _lattice_nodes(lattice)
    mapped_ms = np.exp(krige(plane, np.log(level_ms), nodes))
    gust_ms = mapped_ms / _model_annual_maximum(peaks, swaths, heading_deg, nodes)
    rows = gust_ms.round(1).reshape(_LATTICE_SIDE, _LATTICE_SIDE).tolist()
    levels = LevelMap.model_validate(lattice.model_dump() | {"gust_ms": rows})
    return ClimateParameters(
        source=records.description, timing=timing, peaks=peaks, swaths=swaths, levels=levels
    )


def _mean_annual_maxima(records: DailyMaxima) -> FloatArray:
    """Estimate each station's mean annual maximum, as a common multiple of its 98th percentile.

    A year or two of records fix that percentile far better than they fix a mean of maxima. A short
    record is corrected for how windy its days were at the stations with the longest records.
    """
    gusts = records.gust_ms
    longest = gusts.iloc[:, np.argsort(-gusts.count().to_numpy())[:_REFERENCE_STATIONS]]
    reference = (longest / longest.quantile(0.98)).to_numpy()
    windiness = [
        np.nanquantile(days, 0.98) if np.isfinite(days).any() else 1.0
        for days in (reference[reported] for reported in gusts.notna().to_numpy().T)
    ]
    high_ms = gusts.quantile(0.98).to_numpy() / windiness
    return np.asarray(high_ms * np.nanmean(records.annual_maxima().to_numpy() / high_ms))


def windy_days(share: pd.DataFrame) -> IntArray:
    """Return the row of the windiest day of each event, with events at least three days apart.

    A day's windiness is the 85th percentile of its stations' shares.
    """
    return np.asarray(find_peaks(share.quantile(0.85, axis=1).fillna(0), distance=3)[0])


def three_day_maxima(gusts: pd.DataFrame) -> pd.DataFrame:
    """Return the highest gust within a day either side, since a storm may span midnight."""
    return gusts.rolling(3, center=True, min_periods=1).max()


def _best_swath(footprints: FloatArray, plane: FloatArray) -> tuple[float, float]:
    """Return the heading and width with the least squared error, by a grid search."""

    def misfit(choice: tuple[float, float]) -> float:
        fit = _fit_swaths(footprints, left_km(plane, choice[0]), choice[1])
        return float(np.nansum(fit.residuals**2))

    # Widest first, so that stations too close to show a swath are not given a narrow one.
    return min(product(_HEADINGS_DEG, _WIDTHS_KM[::-1]), key=misfit)


def _fit_swaths(footprints: FloatArray, station_left_km: FloatArray, width_km: float) -> _SwathFit:
    """Fit each event's track and peak, for swaths of one heading and width.

    A track that passes outside the stations is put at their edge.
    """
    right_edge_km, left_edge_km = np.quantile(station_left_km, [0.03, 0.97])
    offsets_km = np.linspace(right_edge_km, left_edge_km, 25)
    swath = log_swath(station_left_km - offsets_km[:, None], width_km)
    reported, values = np.isfinite(footprints).astype(float), np.nan_to_num(footprints)
    count = reported.sum(axis=1, keepdims=True)
    log_peak = (values.sum(axis=1, keepdims=True) - reported @ swath.T) / count
    best = np.argmin(reported @ (swath**2).T - 2 * values @ swath.T - count * log_peak**2, axis=1)
    chosen = log_peak[np.arange(len(best)), best]
    return _SwathFit(offsets_km[best], footprints - chosen[:, None] - swath[best])


def _fit_peaks(peak: FloatArray, years: float) -> PeakDistribution:
    """Fit the truncated Weibull distribution by maximum likelihood, profiling out the scale."""

    def scale(shape: float) -> float:
        return float(np.mean(peak**shape) - LEAST_PEAK**shape)

    def deviance(shape: float) -> float:
        return float(np.log(scale(shape) / shape) - (shape - 1) * np.log(peak).mean())

    shape = round(minimize_scalar(deviance, bounds=(1, 10), method="bounded").x, 3)
    return PeakDistribution(
        storms_a_year=round(len(peak) / years, 2),
        least=LEAST_PEAK,
        shape=shape,
        scale=round(scale(shape), 6),
    )


def _fit_variogram(residuals: FloatArray, plane: FloatArray) -> tuple[float, float, float]:
    """Return `patch_sd`, `patch_km` and `local_sd`, from an exponential variogram with a nugget.

    The fit is by non-negative least squares, and a pair of stations weighs more if it is close and
    shares many storms. A variogram uses only differences between stations, so it does not matter
    that fitting a swath has taken out their mean.
    """
    reported, values = np.isfinite(residuals).astype(float), np.nan_to_num(residuals)
    shared = reported.T @ reported
    pairs = np.triu(shared, k=1) > 1
    sums, squares, count = values.T @ reported, (values**2).T @ reported, shared[pairs]
    squared = (squares + squares.T - 2 * values.T @ values)[pairs]
    # A steady difference is an error in a station's level, and not part of a storm.
    semivariance = (squared - (sums - sums.T)[pairs] ** 2 / count) / (count - 1) / 2
    apart_km = cdist(plane.T, plane.T)[pairs]
    weight = np.sqrt(count / np.maximum(apart_km, _PATCHES_KM[0]))  # Near pairs fix the nugget.

    def fit(patch_km: float) -> tuple[FloatArray, float]:
        terms = np.column_stack([-np.expm1(-apart_km / patch_km), np.ones(len(count))])
        variances, misfit = nnls(weight[:, None] * terms, weight * semivariance)
        return variances, misfit

    patch_km = min(_PATCHES_KM, key=lambda patch_km: fit(patch_km)[1])
    patch_sd, local_sd = np.sqrt(fit(patch_km)[0])
    return patch_sd, patch_km, local_sd


def _month_shares(share: pd.DataFrame, days: IntArray) -> tuple[float, ...]:
    """Return each month's share of the storms on these days, corrected for uneven coverage.

    Half a storm is added to every month, so that a month with none on record can still have one.
    """
    months = pd.DatetimeIndex(share.index).month.to_numpy() - 1
    observed = np.bincount(months[share.notna().any(axis=1)], minlength=12)
    rate = (np.bincount(months[days], minlength=12) + 0.5) / np.maximum(observed, YEAR_DAYS / 12)
    return tuple((rate / rate.sum()).round(4))


def _duration_hours(share: FloatArray, days: IntArray) -> float:
    """Estimate the median time for which a storm stays near its peak.

    A period of D hours crosses midnight D / 24 times on average, and daily maxima show a crossing
    as a neighbouring day that is near the peak too. That gives the mean of a lognormal duration.
    """
    padded = np.pad(share, ((2, 2), (0, 0)), constant_values=np.nan)
    windows = np.stack([padded[days + shift] for shift in range(5)], axis=-1).reshape(-1, 5)
    windows = windows[np.isfinite(windows).all(axis=1) & (windows[:, 1:4] > LEAST_PEAK).any(axis=1)]
    rows, top = np.arange(len(windows)), 1 + windows[:, 1:4].argmax(axis=1)
    near = windows >= NEAR_PEAK * windows[rows, top][:, None]
    crossings = near[rows, top - 1].sum() + near[rows, top + 1].sum()
    mean_hours = 24 * crossings / max(len(windows), 1)
    return round(max(float(mean_hours * np.exp(-(DURATION_LOG_SD**2) / 2)), 1.0), 1)


def _empty_lattice(records: DailyMaxima) -> LevelMap:
    """Return a map that spans the stations and a margin, with placeholders for its levels."""
    lat_margin = _MARGIN_KM / KM_PER_DEGREE
    lon_margin = lat_margin / longitude_scale(records.lat.mean())
    return LevelMap(
        west=max(round(records.lon.min() - lon_margin, 2), -180),
        east=min(round(records.lon.max() + lon_margin, 2), 180),
        south=max(round(records.lat.min() - lat_margin, 2), -90),
        north=min(round(records.lat.max() + lat_margin, 2), 90),
        gust_ms=((1, 1), (1, 1)),
    )


def _lattice_nodes(lattice: LevelMap) -> FloatArray:
    lon, lat = np.meshgrid(
        np.linspace(lattice.west, lattice.east, _LATTICE_SIDE),
        np.linspace(lattice.south, lattice.north, _LATTICE_SIDE),
    )
    return plane_km(lon.ravel(), lat.ravel(), lattice.middle)


def _even_places(plane: FloatArray) -> tuple[tuple[float, float], ...]:
    """Return the centres of the squares that hold stations, so that a cluster counts once."""
    side_km = max(np.ptp(plane, axis=1).max() / _SQUARES_ACROSS, 1)
    squares = side_km * np.unique(np.round(plane.T / side_km), axis=0)
    return tuple((round(east), round(north)) for east, north in squares)


def _model_annual_maximum(
    peaks: PeakDistribution, swaths: SwathModel, heading_deg: float, nodes: FloatArray
) -> FloatArray:
    """Return the model's mean annual maximum at each node, if every level were 1.

    It is simulated at the swath model's places, and smoothed by a parabola across the tracks.
    """
    places = np.transpose(swaths.places_km)
    gusts = RelativeGusts(peaks, swaths, places, np.arange(places.shape[1], dtype=np.uint64))
    total = np.zeros(places.shape[1])
    for year in range(_SIMULATED_YEARS):
        draws = Draws(seed=0, trial=year)
        rarity = draw_rarities(draws, (year + 0.5) / _SIMULATED_YEARS, peaks.storms_a_year)
        total += gusts(rarity, np.full(len(rarity), heading_deg), draws).max(axis=0, initial=0)
    across_km = left_km(places, heading_deg)
    # Outside the stations the maximum dies away, and dividing by it would invent gales.
    within_km = np.clip(left_km(nodes, heading_deg), across_km.min(), across_km.max())
    curve = np.linalg.lstsq(np.vander(across_km, 3), total / _SIMULATED_YEARS)[0]
    return np.asarray(np.polyval(curve, within_km))
