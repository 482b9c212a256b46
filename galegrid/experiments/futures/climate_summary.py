"""The climate as a grid meets it, told by the highest gusts of a century."""

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.experiments.futures.setup import require_years
from galegrid.experiments.study.model import Study
from galegrid.networks.grid import Grid
from galegrid.storms.climate.cells import cells_of
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.year import Climate, LocalClimate
from galegrid.twin.exposure import Sites

_YEARS = 100


def describe_climate(study: Study, grid: Grid) -> tuple[float, list[str]]:
    """The highest gust at any asset in a century of the climate, and notes on it."""
    require_years(study)
    sites = Sites(grid)
    climate, notes = load_climate(study.climate, sites.lon, sites.lat)
    notes.append(
        f"A trial is a year, with demand at its peak throughout. The peak gust is the highest in "
        f"{_YEARS} years of storms."
    )
    return float(highest_gusts_ms(study, climate, sites).max()), notes


def highest_gusts_ms(study: Study, climate: Climate, sites: Sites) -> FloatArray:
    """At each site, in a century whose worst storms are spread evenly over their chances."""
    cells, cell = cells_of(sites.lon, sites.lat, study.climate.cell_km)
    local, highest_ms = LocalClimate(climate, cells), np.zeros(len(cells.key))
    for year in range(_YEARS):
        storms = local.year(Draws(study.run.seed, year), chance=(year + 0.5) / _YEARS)
        highest_ms = np.maximum(highest_ms, storms.peak_ms.max(axis=0, initial=0))
    return highest_ms[cell]
