"""Find where a NetCDF variable's points lie, and which of them are near the grid.

Positions may be true longitudes and latitudes, degrees about a rotated pole, or the x and y of a
projection; pyproj converts the last two. The points near the grid are returned as tiles, which are
rectangles of the file's indices, so that the rest of the file need never be read. On a lattice of
longitude and latitude the tiles follow from the two axes alone. Any other map is searched, block by
block, for the smallest rectangle that holds every near point.
"""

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
from galegrid.inputs.earth import describe_extent
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import SEARCHED_POINTS, WINDOW_POINTS
from galegrid.inputs.tables import name_key
from galegrid.inputs.units import conversion_factor, known_unit
from galegrid.storms.readers.window import Window, spacing_deg

# Each pair lists the labels of an east and a north coordinate. A label may be a variable's name,
# its standard name or its unit.
_GEOGRAPHIC = (
    (*LON_NAMES, "degrees_east", "degree_east", "lons", "nav_lon", "xlong", "lon_0"),
    (*LAT_NAMES, "degrees_north", "degree_north", "lats", "nav_lat", "xlat", "lat_0"),
)
_ROTATED = (("grid_longitude", "rlon"), ("grid_latitude", "rlat"))
_PROJECTED = ((*X_NAMES, "projection_x_coordinate"), (*Y_NAMES, "projection_y_coordinate"))
_BLOCK_POINTS = 500_000
_ROUND_THE_EARTH_KM = 40_000
_COARSER = "crop the file to the grid, or keep the highest gust of each block of points"

_Labels = tuple[tuple[str, ...], tuple[str, ...]]
Slices = dict[Hashable, slice]
Locate = Callable[[Slices], tuple[FloatArray, FloatArray]]
"""Returns the longitudes and latitudes of the points in a rectangle of indices."""


@dataclass(frozen=True)
class Tile:
    """A rectangle of a file's indices, and the points in it that are near the grid.

    Attributes:
        slices: The range of indices along each dimension of position.
        near: Which of the rectangle's points are near the grid.
        lon: The longitude of each near point.
        lat: The latitude of each near point.
    """

    slices: Slices
    near: BoolArray
    lon: FloatArray
    lat: FloatArray


def find_tiles(
    dataset: xr.Dataset, wind: xr.DataArray, window: Window, crs: str | None, where: str
) -> tuple[list[Tile], str]:
    """Return at least one tile, which may be empty, and the whole file's extent in words."""
    east, north, system = _find_axes(dataset, wind, crs, where)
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

    # A thinned sample of the points gives the extent, however large the file is.
    samples = int(_BLOCK_POINTS ** (1 / len(sizes)) / 2)
    lon, lat = locate({dim: slice(None, None, -(-size // samples)) for dim, size in sizes.items()})
    if np.isnan(lon).mean() > 0.9:
        raise InputError(f"{where}: its positions are not degrees; set storm.crs to their system")
    if len(sizes) > east.ndim and not transformer:
        return _lattice_tiles(east, north, window, locate, where), describe_extent(
            east.values, north.values
        )
    count = math.prod(sizes.values())
    SEARCHED_POINTS.check(count, where, _COARSER)
    spacing = spacing_deg(lon, lat, count)
    return [_bounding_tile(sizes, window, spacing, locate, where)], describe_extent(lon, lat)


def broadcast(axis: xr.Variable, sizes: dict[Hashable, int]) -> xr.Variable:
    """Repeat a coordinate along the dimensions that it lacks."""
    repeated: xr.Variable = axis.set_dims(sizes)  # type: ignore[no-untyped-call]
    return repeated.transpose(*sizes)


def _lattice_tiles(
    east: xr.Variable, north: xr.Variable, window: Window, locate: Locate, where: str
) -> list[Tile]:
    """Return one tile, or two if the grid lies across the file's seam, as Britain does at 0°."""
    lon, lat = east.values.astype(np.float64), north.values.astype(np.float64)
    near_lon = window.contains_lon(lon, _widest_step(lon))
    near_lat = window.contains_lat(lat, _widest_step(lat))
    WINDOW_POINTS.check(near_lon.sum() * near_lat.sum(), where, _COARSER)
    rows, columns = _runs(near_lat), _runs(near_lon)
    boxes = [{north.dims[0]: row, east.dims[0]: column} for row in rows for column in columns]
    return [_tile(slices, *locate(slices), np.True_) for slices in boxes]


def _widest_step(axis: FloatArray) -> float:
    """Return the widest step along an axis, ignoring the jump where longitudes wrap round."""
    steps = np.abs(np.diff(axis))
    return float(steps[steps < 90].max(initial=0))


def _runs(wanted: BoolArray) -> list[slice]:
    """Return the runs of true values, or else the first index alone, so that there is a tile."""
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
    return [slice(first, last) for first, last in edges.reshape(-1, 2)] or [slice(0, 1)]


def _bounding_tile(
    sizes: dict[Hashable, int], window: Window, spacing: float, locate: Locate, where: str
) -> Tile:
    """Search the whole map for the smallest rectangle that holds every point in the window."""
    outer, *inner = sizes
    length = max(1, _BLOCK_POINTS // (sizes[inner[0]] if inner else 1))
    corners = []
    for first in range(0, sizes[outer], length):
        lon, lat = locate({outer: slice(first, first + length)})
        found = np.argwhere(window.contains(lon, lat, spacing))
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


def _find_axes(
    dataset: xr.Dataset, wind: xr.DataArray, crs: str | None, where: str
) -> tuple[xr.Variable, xr.Variable, CRS | None]:
    """Return the east and north coordinates, and their system unless they are true degrees."""
    mapping = _grid_mapping(dataset, wind)
    rotated = "rotated" in str(mapping.get("grid_mapping_name", ""))
    degrees = _find_pair(dataset, wind, _GEOGRAPHIC, unless=_ROTATED)
    if degrees and not (rotated and degrees[0].dims != degrees[1].dims):
        return *degrees, None
    if axes := _find_pair(dataset, wind, _ROTATED) or degrees:
        if not rotated and crs is None:
            raise InputError(
                f"{where} is on a rotated pole, but does not say which; add its grid_mapping, "
                "or set storm.crs"
            )
        return *axes, _to_crs(mapping, crs, where)
    if axes := _find_pair(dataset, wind, _PROJECTED):
        unit = known_unit(str(axes[0].attrs.get("units", "")))
        east, north = (axis.to_base_variable() for axis in axes)
        if mapping or crs:
            system = _to_crs(_origin_in_metres(mapping) if unit == "km" else mapping, crs, where)
            if system.is_projected and unit in ("m", "km", "ft"):
                system_unit_m = system.axis_info[0].unit_conversion_factor
                scale = np.float64(conversion_factor(unit, "m", where) / system_unit_m)
                east, north = east * scale, north * scale
            return east, north, system if system.is_projected or rotated else None
        numbered = unit != "degrees" and all(map(_is_index, axes))
        if unit not in ("m", "km") and not numbered and np.abs(north.values).max() <= 90:
            return east, north, None
        raise InputError(
            f'{where} has x and y that are not degrees; set storm.crs, like "EPSG:27700", or add '
            'coordinates named "longitude" and "latitude"'
        )
    raise InputError(f'{where} has no positions; add coordinates named "longitude" and "latitude"')


def _origin_in_metres(mapping: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """Convert a projection's false origin from km to metres, as pyproj expects.

    The CF conventions give it in the axes' unit. A value too large to be km is in metres already.
    """
    origin = {key: np.ravel(v)[0] for key, v in mapping.items() if str(key).startswith("false_")}
    if all(isinstance(v, np.number) and abs(v) < _ROUND_THE_EARTH_KM for v in origin.values()):
        return mapping | {key: 1000 * float(km) for key, km in origin.items()}
    return mapping


def _is_index(axis: xr.Variable) -> bool:
    """Return whether an axis only counts from 0 or 1, which could pass for degrees in Europe."""
    return bool(axis.ndim == 1 and axis.values.min() in (0, 1) and (np.diff(axis) == 1).all())


def _find_pair(
    dataset: xr.Dataset, wind: xr.DataArray, names: _Labels, unless: _Labels = ((), ())
) -> tuple[xr.Variable, xr.Variable] | None:
    """Return the first east and north coordinates with a label in `names` and none in `unless`."""
    found = []
    for wanted, unwanted in zip(names, unless, strict=True):
        wanted_keys, unwanted_keys = set(map(name_key, wanted)), set(map(name_key, unwanted))
        for name, variable in dataset.variables.items():
            labels = (name, variable.attrs.get("standard_name"), variable.attrs.get("units"))
            keys = {name_key(str(label)) for label in labels}
            fits = variable.dims and set(variable.dims) <= set(wind.dims)
            if fits and keys & wanted_keys and not keys & unwanted_keys:
                # WRF repeats the positions for every time.
                found.append(variable[0] if variable.ndim == 3 else variable)
                break
    return (found[0], found[1]) if len(found) == 2 else None


def _grid_mapping(dataset: xr.Dataset, wind: xr.DataArray) -> dict[Hashable, object]:
    """Return the CF grid mapping that the variable names, or else the file's only one."""
    if (name := wind.attrs.get("grid_mapping")) in dataset.variables:
        return dict(dataset[name].attrs)
    mappings = [v.attrs for v in dataset.variables.values() if "grid_mapping_name" in v.attrs]
    return dict(mappings[0]) if len(mappings) == 1 else {}


def _to_crs(mapping: dict[Hashable, object], crs: str | None, where: str) -> CRS:
    try:
        return CRS.from_user_input(crs) if crs else CRS.from_cf(mapping)
    except (ProjError, KeyError) as error:
        raise InputError(
            f"{where}: its coordinate system is not understood ({error}); "
            'set storm.crs, like "EPSG:27700"'
        ) from None
