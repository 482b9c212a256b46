"""Make a smooth map from values at stations, by universal kriging.

The values are modelled as a linear trend in east and north, plus a Gaussian field that is
correlated as exp(−distance / range), plus independent noise at each station, called the nugget. The
trend is fitted by generalised least squares; with few stations it is a constant. The range and the
nugget are chosen by maximum likelihood from a short list of each.

The nugget stands for a station's own exposure to the wind. The map leaves it out, and so does not
pass exactly through the stations' values.
"""

from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from galegrid.arrays import FloatArray

_RANGES_KM = (50.0, 100.0, 200.0, 400.0, 800.0)
_NUGGETS = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
_FEWEST_FOR_TREND = 12


def krige(stations: FloatArray, values: FloatArray, places: FloatArray) -> FloatArray:
    """Return the map's value at each place. Positions are in km, as 2 × points."""
    apart_km = cdist(stations.T, stations.T)
    terms = 3 if len(values) >= _FEWEST_FOR_TREND else 1
    trend = _trend_terms(stations)[:, :terms]
    fits = []
    for range_km, nugget in product(_RANGES_KM, _NUGGETS):
        correlation = np.exp(-apart_km / range_km) + nugget * np.eye(len(values))
        fits.append((*_solve(correlation, trend, values), range_km))
    _, slopes, weights, range_km = min(fits, key=lambda fit: fit[0])  # The least deviance.
    # The trend is not extrapolated outside the stations.
    within = np.clip(places.T, stations.min(axis=1), stations.max(axis=1)).T
    cross_correlation = np.exp(-cdist(places.T, stations.T) / range_km)
    return np.asarray(_trend_terms(within)[:, :terms] @ slopes + cross_correlation @ weights)


def _trend_terms(plane: FloatArray) -> FloatArray:
    return np.column_stack([np.ones(plane.shape[1]), plane.T])


def _solve(
    correlation: FloatArray, trend: FloatArray, values: FloatArray
) -> tuple[float, FloatArray, FloatArray]:
    """Return the deviance, the trend's coefficients and the stations' kriging weights."""
    factor = cho_factor(correlation)
    whitened = cho_solve(factor, trend)
    slopes = np.linalg.lstsq(trend.T @ whitened, whitened.T @ values)[0]
    residuals = values - trend @ slopes
    weights = cho_solve(factor, residuals)
    misfit = max(residuals @ weights, np.finfo(float).tiny)
    return len(values) * np.log(misfit) + 2 * np.log(np.diag(factor[0])).sum(), slopes, weights
