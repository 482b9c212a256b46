"""The highest gusts that a grid meets in a century of its climate, for `check` and the maps."""

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.draws import Draws
from galegrid.experiments.futures.setup import require_years
from galegrid.experiments.study.model import Study
from galegrid.networks.grid import Grid
from galegrid.storms.climate.cells import find_cells
from galegrid.storms.climate.load import load_climate
from galegrid.storms.climate.year import Climate, LocalClimate
from galegrid.twin.exposure import Sites

_YEARS = 100


def describe_climate(study: Study, grid: Grid) -> tuple[float, list[str]]:
    """Return the highest gust (m/s) at any site in a century, and notes on the climate."""
    require_years(study)
    sites = Sites(grid)
    climate, notes = load_climate(study.climate, sites.lon, sites.lat)
    notes.append(
        "A trial is a year, with demand at its peak throughout. The peak gust is the highest in "
        f"{_YEARS} years of storms."
    )
    return float(highest_gusts_ms(study, climate, sites).max()), notes


def highest_gusts_ms(study: Study, climate: Climate, sites: Sites) -> FloatArray:
    """Return the highest gust at each site in a typical century.

    Each year's worst storm is set at one of 100 evenly spaced quantiles, so the century is neither
    unusually calm nor unusually stormy.
    """
    cells, cell = find_cells(sites.lon, sites.lat, study.climate.cell_km)
    local, highest_ms = LocalClimate(climate, cells), np.zeros(len(cells.key))
    for year in range(_YEARS):
        storms = local.year(Draws(study.run.seed, year), chance=(year + 0.5) / _YEARS)
        highest_ms = np.maximum(highest_ms, storms.peak_ms.max(axis=0, initial=0))
    return highest_ms[cell]
