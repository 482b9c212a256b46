"""From values at stations to a smooth map: kriging about a linear trend."""

from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from galegrid.arrays import FloatArray

_RANGES_KM = (50.0, 100.0, 200.0, 400.0, 800.0)
_NUGGETS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_FEWEST_FOR_TREND = 12


def krige(stations: FloatArray, values: FloatArray, places: FloatArray) -> FloatArray:
    """Positions are 2 × points, in km. The range and nugget are the most likely of a few.

    The nugget is a station's own exposure, which the map leaves out: it does not pass through the
    stations' values.
    """
    apart_km = cdist(stations.T, stations.T)
    terms = 3 if len(values) >= _FEWEST_FOR_TREND else 1
    trend = _trend(stations)[:, :terms]
    fits = {
        (range_km, nugget): _solve(
            np.exp(-apart_km / range_km) + nugget * np.eye(len(values)), trend, values
        )
        for range_km, nugget in product(_RANGES_KM, _NUGGETS)
    }
    (range_km, _), (_, slopes, weights) = min(fits.items(), key=lambda fit: fit[1][0])
    # A trend is not carried beyond the stations that show it.
    within = np.clip(places.T, stations.min(axis=1), stations.max(axis=1)).T
    nearness = np.exp(-cdist(places.T, stations.T) / range_km)
    mapped: FloatArray = _trend(within)[:, :terms] @ slopes + nearness @ weights
    return mapped


def _trend(plane: FloatArray) -> FloatArray:
    return np.column_stack([np.ones(plane.shape[1]), plane.T])


def _solve(
    correlation: FloatArray, trend: FloatArray, values: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """The deviance, the trend's coefficients and the stations' weights."""
    factor = cho_factor(correlation)
    whitened = cho_solve(factor, trend)
    slopes = np.linalg.lstsq(trend.T @ whitened, whitened.T @ values)[0]
    residuals = values - trend @ slopes
    weights = cho_solve(factor, residuals)
    misfit = max(residuals @ weights, np.finfo(float).tiny)
    return len(values) * np.log(misfit) + 2 * np.log(np.diag(factor[0])).sum(), slopes, weights
