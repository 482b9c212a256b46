"""Where the transformers stand, and how many people each one serves.

Each area is a round town at its centre and the countryside about it. Transformers are shared out
so that their density grows more slowly than the people's, and are scattered evenly within each.
Every constant here is assumed.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.networks.geometry import ObjectArray

_TOWN_PEOPLE_PER_KM2 = 1_000
_DENSITY_EXPONENT = 0.6
_HALF_URBAN_PER_KM2 = 50
"""Half of an empty area's people live in its town, and three quarters at this density."""


@dataclass(frozen=True)
class TransformerSites:
    km: FloatArray
    """A row of east and north for each."""
    area: IntArray
    in_town: BoolArray


def town_share(people_per_km2: FloatArray) -> FloatArray:
    return 0.5 + 0.5 * people_per_km2 / (people_per_km2 + _HALF_URBAN_PER_KM2)


def scatter_sites(
    shapes: ObjectArray,
    centres: ObjectArray,
    population: FloatArray,
    count: int,
    random: np.random.Generator,
) -> TransformerSites:
    """`shapes` and `centres` are in km. Every peopled area gets a site, if there are enough."""
    townsfolk = population * town_share(population / shapely.area(shapes))
    radius_km = np.sqrt(np.maximum(townsfolk, 1) / _TOWN_PEOPLE_PER_KM2 / np.pi)
    towns = shapely.intersection(shapes, shapely.buffer(centres, radius_km, quad_segs=4))
    zones = np.concatenate([towns, shapes])
    people = np.concatenate([townsfolk, population - townsfolk])
    need = people**_DENSITY_EXPONENT * shapely.area(zones) ** (1 - _DENSITY_EXPONENT)
    least = np.concatenate([population > 0, np.zeros(len(shapes), dtype=bool)])
    zone = np.repeat(np.arange(len(zones)), apportion(count, need, least))
    return TransformerSites(_points_in(zones, zone, random), zone % len(shapes), zone < len(shapes))


def apportion(total: int, weights: FloatArray, least: BoolArray | None = None) -> IntArray:
    """Whole numbers that sum to `total`, each within one of its share.

    Those marked in `least` are given one each first, if there are enough to go round.
    """
    first = np.zeros(len(weights), dtype=int)
    if least is not None and least.sum() <= total:
        first += least
    if first.sum() == total:
        return first
    so_far = np.cumsum(weights)
    rounded = np.rint(so_far / so_far[-1] * (total - first.sum())).astype(int)
    return np.asarray(first + np.diff(rounded, prepend=0))


def _points_in(zones: ObjectArray, zone: IntArray, random: np.random.Generator) -> FloatArray:
    """A point anywhere in each named zone: a triangle by its area, then a point in the triangle."""
    triangles, owner = shapely.get_parts(
        shapely.constrained_delaunay_triangles(zones), return_index=True
    )
    area = shapely.area(triangles)
    position = np.cumsum(area / np.bincount(owner, area)[owner])
    first = np.searchsorted(owner, zone)
    last = np.searchsorted(owner, zone, side="right") - 1
    chosen = np.searchsorted(position, position[last] - random.random(len(zone)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[np.clip(chosen, first, last), :3]
    points: FloatArray = np.einsum("nc,ncx->nx", random.dirichlet([1, 1, 1], len(zone)), corners)
    return points
