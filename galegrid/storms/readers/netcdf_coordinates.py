"""Where a NetCDF variable's points truly lie, and which of them are near the grid."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.coordinates import LAT_NAMES, LON_NAMES, X_NAMES, Y_NAMES
from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import SEARCHED_POINTS, WINDOW_POINTS
from galegrid.inputs.tables import name_key
from galegrid.inputs.units import conversion_factor, known_unit
from galegrid.storms.readers.window import Window, spacing_deg

# Each pair is east and north: a standard name, a unit, or a variable's own name.
_TRUE = (
    (*LON_NAMES, "degrees_east", "degree_east", "lons", "nav_lon", "xlong", "lon_0"),
    (*LAT_NAMES, "degrees_north", "degree_north", "lats", "nav_lat", "xlat", "lat_0"),
)
_ROTATED = (("grid_longitude", "rlon"), ("grid_latitude", "rlat"))
_PLANE = ((*X_NAMES, "projection_x_coordinate"), (*Y_NAMES, "projection_y_coordinate"))
_BLOCK_POINTS = 500_000
_ROUND_THE_EARTH_KM = 40_000
_COARSER = "crop the file to the grid, or keep the highest gust of each block of points"

Slices = dict[Hashable, slice]
Locate = Callable[[Slices], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class Tile:
    """A rectangle of a file's indices, and the points in it that are near the grid."""

    slices: Slices
    near: BoolArray
    lon: FloatArray
    lat: FloatArray


def find_tiles(
    dataset: xr.Dataset, wind: xr.DataArray, window: Window, crs: str | None, where: str
) -> tuple[list[Tile], str]:
    """At least one tile, which may be empty; and the extent of the whole file, in words."""
    east, north, system = _axes(dataset, wind, crs, where)
    sizes = {**north.sizes, **east.sizes}
    transformer = system and Transformer.from_crs(system, "EPSG:4326", always_xy=True)

    def locate(slices: Slices) -> tuple[FloatArray, FloatArray]:
        parts = [axis.isel(slices, missing_dims="ignore").load() for axis in (east, north)]
        shape = {**parts[1].sizes, **parts[0].sizes}
        x, y = (broadcast(part, shape).values.astype(np.float64) for part in parts)
        if transformer:
            x, y = transformer.transform(x, y)
        known = (np.abs(x) <= 720) & (np.abs(y) <= 90.001)
        return np.where(known, x, np.nan), np.where(known, y, np.nan)

    # A thinned copy gives the extent at any size of file.
    most = int(_BLOCK_POINTS ** (1 / len(sizes)) / 2)
    lon, lat = locate({dim: slice(None, None, -(-size // most)) for dim, size in sizes.items()})
    if np.isnan(lon).mean() > 0.9:
        raise InputError(f"{where}: its positions are not degrees; set storm.crs to their system")
    if len(sizes) > east.ndim and not transformer:
        return _lattice_tiles(east, north, window, locate, where), extent(east.values, north.values)
    count = math.prod(sizes.values())
    SEARCHED_POINTS.check(count, where, _COARSER)
    spacing = spacing_deg(lon, lat, count)
    return [_bounding_tile(sizes, window, spacing, locate, where)], extent(lon, lat)


def broadcast(axis: xr.Variable, sizes: dict[Hashable, int]) -> xr.Variable:
    """A coordinate repeated along the dimensions that it lacks."""
    repeated: xr.Variable = axis.set_dims(sizes)  # type: ignore[no-untyped-call]
    return repeated.transpose(*sizes)


def _lattice_tiles(
    east: xr.Variable, north: xr.Variable, window: Window, locate: Locate, where: str
) -> list[Tile]:
    """Two tiles where the grid lies across the file's seam, as Britain does in 0 to 360."""
    lon, lat = east.values.astype(np.float64), north.values.astype(np.float64)
    near_lon, near_lat = window.contains_lon(lon, _step(lon)), window.contains_lat(lat, _step(lat))
    WINDOW_POINTS.check(near_lon.sum() * near_lat.sum(), where, _COARSER)
    tiles = []
    for rows in _runs(near_lat):
        for columns in _runs(near_lon):
            slices = {north.dims[0]: rows, east.dims[0]: columns}
            tiles.append(_tile(slices, *locate(slices), np.True_))
    return tiles


def _step(axis: FloatArray) -> float:
    steps = np.abs(np.diff(axis))
    return float(steps[steps < 90].max(initial=0))


def _runs(wanted: BoolArray) -> list[slice]:
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
    return [slice(first, last) for first, last in edges.reshape(-1, 2)] or [slice(0, 1)]


def _bounding_tile(
    sizes: dict[Hashable, int], window: Window, spacing: float, locate: Locate, where: str
) -> Tile:
    outer, *inner = sizes
    length = max(1, _BLOCK_POINTS // (sizes[inner[0]] if inner else 1))
    corners = []
    for first in range(0, sizes[outer], length):
        found = np.argwhere(
            window.contains(*locate({outer: slice(first, first + length)}), spacing)
        )
        found[:, 0] += first
        corners += [found.min(axis=0), found.max(axis=0)] if len(found) else []
    box = np.array(corners or [[0] * len(sizes)]).T
    slices = {dim: slice(ends.min(), ends.max() + 1) for dim, ends in zip(sizes, box, strict=True)}
    WINDOW_POINTS.check((np.ptp(box, axis=1) + 1).prod(), where, _COARSER)
    lon, lat = locate(slices)
    return _tile(slices, lon, lat, window.contains(lon, lat, spacing))


def _tile(slices: Slices, lon: FloatArray, lat: FloatArray, near: BoolArray | np.bool_) -> Tile:
    near = near & np.isfinite(lon)
    return Tile(slices, near, lon[near], lat[near])


def _axes(
    dataset: xr.Dataset, wind: xr.DataArray, crs: str | None, where: str
) -> tuple[xr.Variable, xr.Variable, CRS | None]:
    """The east and north coordinates, and their system unless they are true degrees."""
    mapping = _mapping(dataset, wind)
    rotated = "rotated" in str(mapping.get("grid_mapping_name", ""))
    true = _pair(dataset, wind, _TRUE, but=_ROTATED)
    if true and not (rotated and true[0].dims != true[1].dims):
        return *true, None
    if axes := _pair(dataset, wind, _ROTATED) or true:
        if not rotated and crs is None:
            raise InputError(
                f"{where} is on a rotated pole, but does not say which; add its grid_mapping, "
                "or set storm.crs"
            )
        return *axes, _system(mapping, crs, where)
    if axes := _pair(dataset, wind, _PLANE):
        unit = known_unit(str(axes[0].attrs.get("units", "")))
        east, north = (axis.to_base_variable() for axis in axes)
        if mapping or crs:
            system = _system(_origin_in_metres(mapping) if unit == "km" else mapping, crs, where)
            if system.is_projected and unit in ("m", "km", "ft"):
                to_own = (
                    conversion_factor(unit, "m", where) / system.axis_info[0].unit_conversion_factor
                )
                east, north = east * np.float64(to_own), north * np.float64(to_own)
            return east, north, system if system.is_projected or rotated else None
        numbered = unit != "degrees" and all(map(_merely_counts, axes))
        if unit not in ("m", "km") and not numbered and np.abs(north.values).max() <= 90:
            return east, north, None
        raise InputError(
            f'{where} has x and y that are not degrees; set storm.crs, like "EPSG:27700", or add '
            'coordinates named "longitude" and "latitude"'
        )
    raise InputError(
        f'{where} has no positions; it needs coordinates named "longitude" and "latitude"'
    )


def _origin_in_metres(mapping: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """CF gives a false origin in the axes' unit, here km. One too large for that is in metres."""
    origin = {key: np.ravel(v)[0] for key, v in mapping.items() if str(key).startswith("false_")}
    if all(isinstance(v, np.number) and abs(v) < _ROUND_THE_EARTH_KM for v in origin.values()):
        return mapping | {key: 1000 * float(km) for key, km in origin.items()}
    return mapping


def _merely_counts(axis: xr.Variable) -> bool:
    """Rows and columns numbered from 0 or 1 would, as degrees, cover most of Europe."""
    return bool(axis.ndim == 1 and axis.values.min() in (0, 1) and (np.diff(axis) == 1).all())


def _pair(
    dataset: xr.Dataset,
    wind: xr.DataArray,
    names: tuple[tuple[str, ...], ...],
    but: tuple[tuple[str, ...], ...] = ((), ()),
) -> tuple[xr.Variable, xr.Variable] | None:
    found = []
    for wanted, unwanted in zip(names, but, strict=True):
        for name, variable in dataset.variables.items():
            labels = (name, variable.attrs.get("standard_name"), variable.attrs.get("units"))
            keys = {name_key(str(label)) for label in labels}
            fits = variable.dims and set(variable.dims) <= set(wind.dims)
            if (
                fits
                and keys & set(map(name_key, wanted))
                and not keys & set(map(name_key, unwanted))
            ):
                found.append(variable[0] if variable.ndim == 3 else variable)  # WRF repeats them.
                break
    return (found[0], found[1]) if len(found) == 2 else None


def _mapping(dataset: xr.Dataset, wind: xr.DataArray) -> dict[Hashable, object]:
    if (name := wind.attrs.get("grid_mapping")) in dataset.variables:
        return dict(dataset[name].attrs)
    mappings = [v.attrs for v in dataset.variables.values() if "grid_mapping_name" in v.attrs]
    return dict(mappings[0]) if len(mappings) == 1 else {}


def _system(mapping: dict[Hashable, object], crs: str | None, where: str) -> CRS:
    try:
        return CRS.from_user_input(crs) if crs else CRS.from_cf(mapping)
    except (ProjError, KeyError) as error:
        raise InputError(
            f"{where}: its coordinate system is not understood ({error}); "
            'set storm.crs, like "EPSG:27700"'
        ) from None
