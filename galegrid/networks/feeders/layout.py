"""Lay out a synthetic grid's buses and feeders, and cache large layouts on disk.

The layout is the slow part of generating a grid. The cache holds plain arrays, in a file named
after a hash of all that they depend on, including the code that makes them. It is in
`GALEGRID_CACHE`, or else in the user's cache folder, and is safe to delete.
"""

import hashlib
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.draws import Draws
from galegrid.inputs.earth import LocalMap
from galegrid.networks.feeders.routing import choose_substations, route_feeders
from galegrid.networks.feeders.sites import scatter_sites
from galegrid.networks.geometry import ObjectArray

_CACHED_FROM_TRANSFORMERS = 20_000
_RECIPE = ("layout.py", "routing.py", "sites.py", "trees.py")
"""The source files that decide a layout. A change to any of them invalidates the cache."""
_CACHE_READ_ERRORS = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)

_Projection = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class FeederCounts:
    """How many primary substations, feeders and distribution transformers a grid has."""

    substations: int
    feeders: int
    transformers: int


@dataclass(frozen=True)
class FeederLayout:
    """The buses of a synthetic grid, as a forest with one tree for each primary substation.

    Each array has an entry for each bus. The substations come first, and every other bus is a
    distribution transformer that comes after its parent.

    Attributes:
        lon: The bus's longitude.
        lat: The bus's latitude.
        parent: The bus that feeds it. A substation is its own parent.
        area: The row of the area that it stands in.
        in_town: Whether it serves that area's town, and not its countryside.
    """

    lon: FloatArray
    lat: FloatArray
    parent: IntArray
    area: IntArray
    in_town: BoolArray

    @property
    def is_substation(self) -> BoolArray:
        """Whether each bus is a primary substation, and not a transformer."""
        return np.asarray(self.parent == np.arange(len(self.parent)))


def lay_out(areas: pd.DataFrame, counts: FeederCounts, seed: int) -> FeederLayout:
    """Return the layout for these areas, counts and seed, from the cache if it is there."""
    if counts.transformers < _CACHED_FROM_TRANSFORMERS:
        return _compute_layout(areas, counts, seed)
    path = _cache_folder() / f"feeders-{_fingerprint(areas, counts, seed)}.npz"
    # A cache that is missing, damaged or read-only costs only time.
    with suppress(*_CACHE_READ_ERRORS), path.open("rb") as file:
        saved = np.load(file, allow_pickle=False)
        return FeederLayout(*(saved[field.name] for field in fields(FeederLayout)))
    layout = _compute_layout(areas, counts, seed)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, **asdict(layout))
        partial.replace(path)
    return layout


def local_map(shapes: ObjectArray) -> LocalMap:
    """Return a flat map, in km, around shapes that are in longitude and latitude."""
    return LocalMap.around(*shapely.get_coordinates(shapes).T)


def project(shapes: ObjectArray, projection: _Projection) -> ObjectArray:
    """Return the shapes with a projection, such as `LocalMap.to_km`, applied to every vertex."""
    return np.asarray(shapely.transform(shapes, projection, interleaved=False))


def _compute_layout(areas: pd.DataFrame, counts: FeederCounts, seed: int) -> FeederLayout:
    rng = Draws(seed, 0).generator("feeders")
    local = local_map(areas.geometry.to_numpy())
    shapes_km = shapely.buffer(project(areas.geometry.to_numpy(), local.to_km), 0)
    centres_km = project(areas.centre.to_numpy(), local.to_km)
    population = areas.population.to_numpy(dtype=float)
    site_count = counts.substations + counts.transformers
    sites = scatter_sites(shapes_km, centres_km, population, site_count, rng)
    region = pd.factorize(areas.region)[0][sites.area]
    substation = choose_substations(sites.km, region, counts.substations, rng)
    order, parent = route_feeders(sites.km, substation, counts.feeders)
    lon, lat = np.round(local.to_degrees(*sites.km[order].T), 6)
    return FeederLayout(lon, lat, parent, sites.area[order], sites.in_town[order])


def _fingerprint(areas: pd.DataFrame, counts: FeederCounts, seed: int) -> str:
    digest = hashlib.sha256(repr((counts, seed, np.__version__, shapely.__version__)).encode())
    digest.update(areas[["region", "population"]].to_csv().encode())
    digest.update(b"".join(shapely.to_wkb([*areas.geometry, *areas.centre])))
    for name in _RECIPE:
        digest.update(Path(__file__).with_name(name).read_bytes())
    return digest.hexdigest()[:20]


def _cache_folder() -> Path:
    if chosen := os.environ.get("GALEGRID_CACHE"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(os.path.expanduser(home), "galegrid")  # noqa: PTH111 (Path's raises with no home)
