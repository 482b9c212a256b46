"""Fit the built-in climate to the UK's station gusts, and cross-validate the method.

    python -m scripts.fit_gb_climate            # print the cross-validation
    python -m scripts.fit_gb_climate --write    # also rewrite the shipped parameters

The stations are sorted from south to north, and dealt alternately into two halves. The climate is
fitted to each half, and its simulated gusts are compared with the records of the other half. Both
halves recorded the same storms, so this tests the climate at new places, but not in new years.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks.common import real_data
from galegrid.draws import Draws
from galegrid.storms import climate
from galegrid.storms.climate.cells import GustCells, plane_km
from galegrid.storms.climate.daily_maxima import DailyMaxima, read_daily_maxima
from galegrid.storms.climate.fit import fit_climate, three_day_maxima, windy_days
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.year import FIRST_MONTH, YEAR_HOURS, Climate, LocalClimate

CREDIT = (
    "Met Office MIDAS Open gusts at {stations} UK stations, 1957 to 1969. Contains public sector "
    "information licensed under the Open Government Licence v3.0"
)
MIN_YEARS = 5
"""A station is scored only if it has an annual maximum for at least this many years."""
WIDESPREAD_MS, WIDESPREAD_SHARE = 25.0, 0.2
"""A storm counts as widespread if it brings this gust to this share of the stations."""
GUMBEL_50_YEAR_SDS = 2.592
"""The 50-year value of a Gumbel distribution, in standard deviations above its mean."""
DISTANCE_BINS_KM = (0, 100, 200, 400, 600, 1200)


def read_uk_records(data: Path) -> DailyMaxima:
    """Read the UK stations' daily maximum gusts from the folder of real data."""
    folder = data / "wind" / "stations"
    return read_daily_maxima(folder / "uk-gusts-1957-1969.csv.gz", folder / "uk-stations.csv")


def select_stations(records: DailyMaxima, stations: np.ndarray) -> DailyMaxima:
    """Return the records of the stations at the given indices."""
    gust_ms, lon, lat = records.gust_ms.iloc[:, stations], records.lon, records.lat
    return replace(records, gust_ms=gust_ms, lon=lon[stations], lat=lat[stations])


def split_stations(records: DailyMaxima) -> tuple[DailyMaxima, DailyMaxima]:
    """Deal the stations alternately into two halves, from south to north."""
    northward = np.argsort(records.lat, kind="stable")
    return select_stations(records, northward[0::2]), select_stations(records, northward[1::2])


def score_on_unseen(
    fitted_on: DailyMaxima, unseen: DailyMaxima, years: int = 1000
) -> dict[str, pd.DataFrame]:
    """Fit a climate to some stations, and compare its simulated gusts with the records of others.

    Args:
        fitted_on: The records that the climate is fitted to.
        unseen: The records that it is scored on. Stations with too few years are left out.
        years: The number of years to simulate.

    Returns:
        Two tables, in which "seen" means observed and "model" means simulated. `stations` has each
        station's mean, standard deviation and 50-year value of the annual maximum gust. Its column
        `national` is the baseline: one mean annual maximum for the whole country. `storms` has the
        rate, seasons and spatial correlation of widespread storms.
    """
    unseen = select_stations(unseen, np.flatnonzero(unseen.annual_maxima().count() >= MIN_YEARS))
    source = FittedClimate(fit_climate(fitted_on))
    keys = np.arange(len(unseen.lon), dtype=np.uint64)
    local = LocalClimate(Climate(source), GustCells(unseen.lon, unseen.lat, keys))
    draws = [Draws(1, year) for year in range(years)]
    simulated = [local.year(year, year.uniform("worst storm", 0)) for year in draws]
    maxima = np.array([year.peak_ms.max(axis=0, initial=0) for year in simulated])
    seen = unseen.annual_maxima()
    stations = pd.DataFrame(
        {
            "seen": seen.mean(),
            "model": maxima.mean(axis=0),
            "national": fitted_on.annual_maxima().mean().median(),
            "seen_sd": seen.std(),
            "model_sd": maxima.std(axis=0),
            "seen_50_year_gumbel": seen.mean() + GUMBEL_50_YEAR_SDS * seen.std(),
            "model_50_year": np.quantile(maxima, 0.98, axis=0),
        }
    )

    days = windy_days(unseen.gust_ms / seen.mean())
    hours = np.concatenate([year.hour for year in simulated])
    storms = {
        "seen": (
            three_day_maxima(unseen.gust_ms).to_numpy()[days],
            unseen.gust_ms.index.month.to_numpy()[days],
            unseen.years,
        ),
        "model": (
            np.concatenate([year.peak_ms for year in simulated]),
            (12 * hours // YEAR_HOURS + FIRST_MONTH - 1) % 12 + 1,
            years,
        ),
    }
    plane = plane_km(unseen.lon, unseen.lat, source.middle).T
    distance_km = cdist(plane, plane)
    figures = {name: _storm_statistics(*sample, distance_km) for name, sample in storms.items()}
    return {"stations": stations, "storms": pd.DataFrame(figures)}


def _storm_statistics(
    peak_ms: np.ndarray, month: np.ndarray, years: float, distance_km: np.ndarray
) -> dict[str, float]:
    """Return the rate, seasons and spatial correlation of the widespread storms.

    Args:
        peak_ms: The peak gusts, with a row for each storm and a column for each station.
        month: Each storm's month, from 1 to 12.
        years: The number of years that the storms cover.
        distance_km: The distance between each pair of stations.
    """
    stations_hit = (peak_ms >= WIDESPREAD_MS).sum(axis=1)
    widespread = stations_hit >= WIDESPREAD_SHARE * np.isfinite(peak_ms).sum(axis=1)
    figures = {"storms a year": widespread.sum() / years}
    for number, season in enumerate(("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")):
        figures[f"share in {season}"] = np.mean(month[widespread] % 12 // 3 == number)
    correlation = pd.DataFrame(peak_ms[widespread]).corr(min_periods=20).to_numpy()
    pairs = np.triu_indices(len(distance_km), k=1)
    distance_bins = pd.cut(distance_km[pairs], DISTANCE_BINS_KM)
    means = pd.Series(correlation[pairs]).groupby(distance_bins, observed=True).mean()
    return figures | {f"correlation at {bin_km} km": mean for bin_km, mean in means.items()}


def median_errors(stations: pd.DataFrame) -> pd.Series:
    """Return the median relative error in the mean annual maximum, for the model and baseline."""
    return stations[["model", "national"]].div(stations.seen, axis=0).sub(1).abs().median()


def main() -> None:
    """Print the cross-validation, and with `--write` refit the shipped climate to all stations."""
    if (data := real_data()) is None:
        return
    records = read_uk_records(data)
    first, second = split_stations(records)
    folds = [score_on_unseen(first, second), score_on_unseen(second, first)]
    for name, stations in {
        "the first half": folds[0]["stations"],
        "the second half": folds[1]["stations"],
        "each half in turn": pd.concat(fold["stations"] for fold in folds),
    }.items():
        errors = median_errors(stations)
        print(
            f"Fitted to {name}, the climate gives the mean annual maximum gust at {len(stations)} "
            f"other stations with a median error of {errors.model:.1%}. One figure for the whole "
            f"country has a median error of {errors.national:.1%}."
        )
    print("Annual maximum gust (m/s), as the median over the stations:")
    print(stations.median().round(1).to_string())
    print("Widespread storms, as the mean of the two halves:")
    print(((folds[0]["storms"] + folds[1]["storms"]) / 2).round(2).to_string())
    if "--write" in sys.argv:
        source = CREDIT.format(stations=len(records.lon))
        parameters = fit_climate(records).model_copy(update={"source": source})
        path = Path(climate.__file__).with_name("gb.json")
        path.write_text(parameters.model_dump_json() + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
