"""Fit the built-in climate to the UK's station gusts, and test the method on unseen stations.

    python -m scripts.fit_gb_climate            # prints the test
    python -m scripts.fit_gb_climate --write    # also rewrites the shipped parameters

The test fits on every other station from south to north, simulates the rest, and then swaps the
halves. The halves saw the same storms, so it tests the map and the model's form, not the period.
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
from galegrid.storms.climate.fit import fit_climate, spell_maxima, windy_days
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.year import FIRST_MONTH, YEAR_HOURS, Climate, LocalClimate

CREDIT = (
    "Met Office MIDAS Open gusts at {stations} UK stations, 1957 to 1969. Contains public sector "
    "information licensed under the Open Government Licence v3.0"
)
FEWEST_YEARS = 5
"""A station is scored only if its mean annual maximum rests on this many years."""
GALE_MS, GALE_SHARE = 25.0, 0.2
"""A storm, for counting: this gust at this share of the stations."""
GUMBEL_50_YEAR_SDS = 2.592
DISTANCES_KM = (0, 100, 200, 400, 600, 1200)


def uk_records(data: Path) -> DailyMaxima:
    folder = data / "wind" / "stations"
    return read_daily_maxima(folder / "uk-gusts-1957-1969.csv.gz", folder / "uk-stations.csv")


def only(records: DailyMaxima, stations: np.ndarray) -> DailyMaxima:
    gust_ms, lon, lat = records.gust_ms.iloc[:, stations], records.lon, records.lat
    return replace(records, gust_ms=gust_ms, lon=lon[stations], lat=lat[stations])


def halves(records: DailyMaxima) -> tuple[DailyMaxima, DailyMaxima]:
    northward = np.argsort(records.lat, kind="stable")
    return only(records, northward[0::2]), only(records, northward[1::2])


def held_out(
    fitted_on: DailyMaxima, unseen: DailyMaxima, years: int = 1000
) -> dict[str, pd.DataFrame]:
    """What was seen at the unseen stations, beside what a climate fitted without them gives."""
    unseen = only(unseen, np.flatnonzero(unseen.annual_maxima().count() >= FEWEST_YEARS))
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
            spell_maxima(unseen.gust_ms).to_numpy()[days],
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
    figures = {name: _storm_figures(*each, cdist(plane, plane)) for name, each in storms.items()}
    return {"stations": stations, "storms": pd.DataFrame(figures)}


def _storm_figures(peak_ms, month, years, apart_km) -> dict[str, float]:
    gale = (peak_ms >= GALE_MS).sum(axis=1) >= GALE_SHARE * np.isfinite(peak_ms).sum(axis=1)
    figures = {"storms a year": gale.sum() / years}
    for number, season in enumerate(("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")):
        figures[f"share in {season}"] = np.mean(month[gale] % 12 // 3 == number)
    correlation = pd.DataFrame(peak_ms[gale]).corr(min_periods=20).to_numpy()
    pairs = np.triu_indices(len(apart_km), k=1)
    bands = pd.Series(correlation[pairs]).groupby(
        pd.cut(apart_km[pairs], DISTANCES_KM), observed=True
    )
    return figures | {f"correlation at {band} km": value for band, value in bands.mean().items()}


def median_errors(stations: pd.DataFrame) -> pd.Series:
    return stations[["model", "national"]].div(stations.seen, axis=0).sub(1).abs().median()


def main() -> None:
    if (data := real_data()) is None:
        return
    records = uk_records(data)
    first, second = halves(records)
    tests = [held_out(first, second), held_out(second, first)]
    for name, stations in {
        "first half": tests[0]["stations"],
        "second half": tests[1]["stations"],
        "both": pd.concat(test["stations"] for test in tests),
    }.items():
        errors = median_errors(stations)
        print(
            f"Fitted on {name}: median error in the mean annual maximum at {len(stations)} unseen "
            f"stations {errors.model:.1%}; of one national figure {errors.national:.1%}"
        )
    print(stations.median().round(1).to_string())
    print(((tests[0]["storms"] + tests[1]["storms"]) / 2).round(2).to_string())
    if "--write" in sys.argv:
        source = CREDIT.format(stations=len(records.lon))
        parameters = fit_climate(records).model_copy(update={"source": source})
        path = Path(climate.__file__).with_name("gb.json")
        path.write_text(parameters.model_dump_json() + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
