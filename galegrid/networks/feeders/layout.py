"""The shape of a synthetic grid: the slow part of building one, which is kept on disk.

The cache holds plain arrays, named for a hash of all that they depend on. It is in
`GALEGRID_CACHE`, or else the user's cache folder, and is safe to delete.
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

_Projection = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class Counts:
    substations: int
    feeders: int
    transformers: int


@dataclass(frozen=True)
class FeederLayout:
    """A row for each bus. The substations come first, and every bus comes after its parent."""

    lon: FloatArray
    lat: FloatArray
    parent: IntArray
    """A substation is its own parent."""
    area: IntArray
    in_town: BoolArray


def lay_out(areas: pd.DataFrame, counts: Counts, seed: int) -> FeederLayout:
    if counts.transformers < _CACHED_FROM_TRANSFORMERS:
        return _grow(areas, counts, seed)
    path = _cache_folder() / f"feeders-{_fingerprint(areas, counts, seed)}.npz"
    # A cache that is missing, damaged or read-only costs only time.
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        path.open("rb") as file,
    ):
        saved = np.load(file, allow_pickle=False)
        return FeederLayout(*(saved[field.name] for field in fields(FeederLayout)))
    layout = _grow(areas, counts, seed)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, **asdict(layout))
        partial.replace(path)
    return layout


def flat_map(shapes: ObjectArray) -> LocalMap:
    return LocalMap.around(*shapely.get_coordinates(shapes).T)


def projected(shapes: ObjectArray, onto: _Projection) -> ObjectArray:
    moved: ObjectArray = shapely.transform(shapes, onto, interleaved=False)
    return moved


def _grow(areas: pd.DataFrame, counts: Counts, seed: int) -> FeederLayout:
    random = Draws(seed, 0).generator("feeders")
    flat = flat_map(areas.geometry.to_numpy())
    sites = scatter_sites(
        shapely.buffer(projected(areas.geometry.to_numpy(), flat.to_km), 0),
        projected(areas.centre.to_numpy(), flat.to_km),
        areas.population.to_numpy(dtype=float),
        counts.substations + counts.transformers,
        random,
    )
    region = pd.factorize(areas.region)[0][sites.area]
    home = choose_substations(sites.km, region, counts.substations, random)
    order, parent = route_feeders(sites.km, home, counts.feeders)
    lon, lat = np.round(flat.to_degrees(*sites.km[order].T), 6)
    return FeederLayout(lon, lat, parent, sites.area[order], sites.in_town[order])


def _fingerprint(areas: pd.DataFrame, counts: Counts, seed: int) -> str:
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
