import numpy as np

from galegrid.draws import Draws
from galegrid.storms.climate.cells import GustCells
from galegrid.storms.climate.model import FittedClimate
from galegrid.storms.climate.parameters import great_britain
from galegrid.storms.climate.year import Climate, LocalClimate


def places(*positions):
    lon, lat = np.array(positions, dtype=float).T
    return GustCells(lon, lat, np.arange(len(lon), dtype=np.uint64))


def years(cells, count, source=None, **change):
    """Plain random years, of the built-in climate unless another source is given."""
    climate = LocalClimate(Climate(source or FittedClimate(great_britain()), **change), cells)
    draws = [Draws(1, year) for year in range(count)]
    return [climate.year(year, year.uniform("worst storm", 0)) for year in draws]
