"""The squares within which all assets meet one gust.

The squares tile the globe, so a place keeps its square, and its gusts, whatever grid is studied.
"""

from dataclasses import dataclass

import numpy as np

from galegrid.arrays import FloatArray, IntArray, KeyArray
from galegrid.inputs.earth import KM_PER_DEGREE, LocalMap

_ROW_STRIDE = 2**20


@dataclass(frozen=True)
class GustCells:
    lon: FloatArray
    lat: FloatArray
    key: KeyArray


def cells_of(lon: FloatArray, lat: FloatArray, cell_km: float) -> tuple[GustCells, IntArray]:
    """The squares that hold some of these places, and which square holds each place."""
    height = cell_km / KM_PER_DEGREE
    row = np.floor((lat + 90) / height)
    middle_lat = (row + 0.5) * height - 90
    width = height / np.cos(np.radians(middle_lat))
    column = np.floor((lon + 180) / width)
    keys = (row * _ROW_STRIDE + column).astype(np.uint64)
    key, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return GustCells(((column + 0.5) * width - 180)[first], middle_lat[first], key), cell


def plane_km(lon: FloatArray, lat: FloatArray, middle: tuple[float, float]) -> FloatArray:
    """East and north of a middle point, as 2 × places."""
    return np.stack(LocalMap(*middle).to_km(lon, lat))


def along_km(plane: FloatArray, heading_deg: FloatArray | float) -> FloatArray:
    """How far each place lies in the direction of each heading."""
    angle = np.radians(heading_deg)
    ahead: FloatArray = np.stack([np.sin(angle), np.cos(angle)], axis=-1) @ plane
    return ahead


def left_km(plane: FloatArray, heading_deg: FloatArray | float) -> FloatArray:
    return along_km(plane, heading_deg - 90)
