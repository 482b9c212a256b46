"""The square cells within which all assets meet the same gust, and distances between them.

The cells tile the globe, so a place keeps its cell, and its gusts, whatever grid is studied.
"""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray, IntArray, KeyArray
from galegrid.inputs.earth import KM_PER_DEGREE, LocalMap

_ROW_STRIDE = 2**20


@dataclass(frozen=True)
class GustCells:
    """A set of cells.

    Attributes:
        lon: The longitude of each cell's centre.
        lat: The latitude of each cell's centre.
        key: Each cell's number in the tiling of the globe, which keys its random draws.
    """

    lon: FloatArray
    lat: FloatArray
    key: KeyArray


def find_cells(lon: FloatArray, lat: FloatArray, cell_km: float) -> tuple[GustCells, IntArray]:
    """Return the cells that hold any of these places, and the index of each place's cell."""
    height = cell_km / KM_PER_DEGREE
    row = np.floor((lat + 90) / height)
    middle_lat = (row + 0.5) * height - 90
    width = height / np.cos(np.radians(middle_lat))
    column = np.floor((lon + 180) / width)
    keys = (row * _ROW_STRIDE + column).astype(np.uint64)
    key, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return GustCells(((column + 0.5) * width - 180)[first], middle_lat[first], key), cell


def plane_km(lon: FloatArray, lat: FloatArray, middle: tuple[float, float]) -> FloatArray:
    """Return how far each place lies east and north of a middle point, as 2 × places."""
    return np.stack(LocalMap(*middle).to_km(lon, lat))


def along_km(plane: FloatArray, heading_deg: FloatArray | float) -> FloatArray:
    """Return how far ahead of the middle each place lies on each heading, as headings × places."""
    angle = np.radians(heading_deg)
    return np.asarray(np.stack([np.sin(angle), np.cos(angle)], axis=-1) @ plane)


def left_km(plane: FloatArray, heading_deg: FloatArray | float) -> FloatArray:
    """Return how far to the left of each heading each place lies, as headings × places."""
    return along_km(plane, heading_deg - 90)
