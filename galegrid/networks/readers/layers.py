"""GIS files: GeoPackage, shapefile (zipped or not), GeoJSON and TopoJSON."""

import json
import warnings
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from galegrid.inputs.coordinates import to_lon_lat
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.files import ZIP, explain_read_errors, first_bytes, packed_files, read_text
from galegrid.inputs.limits import FILE_BYTES
from galegrid.inputs.tables import Table, read_table
from galegrid.networks.geometry import ObjectArray

_JSON = (".geojson", ".json", ".topojson")
_BINARY = {".gpkg": b"SQLite f", ".shp": b"\x00\x00\x27\x0a"}
_DIMENSIONS = {"Point": 0, "LineString": 1, "Polygon": 2}
PLACE_LAYERS = {"plants": ("plant", "generator"), "loads": ("load", "demand", "customer")}


@dataclass(frozen=True)
class Layer:
    table: Table
    shapes: ObjectArray = field(default_factory=lambda: np.empty(0, dtype=object))
    """In longitude and latitude; empty for a plain table."""
    used: dict[str, str] = field(default_factory=dict)
    """As `Fields.used`, where the table has been read for something else already."""


def is_gis(path: Path) -> bool:
    if path.suffix.lower() == ".zip" and first_bytes(path).startswith(ZIP):
        with explain_read_errors(path), zipfile.ZipFile(path) as archive:
            return any(f.filename.lower().endswith(".shp") for f in packed_files(archive, path))
    return path.suffix.lower() in (*_JSON, *_BINARY)


def read_layers(path: Path, kind: str, crs: str | None, setting: str) -> dict[str, Layer]:
    """By layer name, the features of one kind: Point, LineString or Polygon, single or multi."""
    layers = {}
    for name, frame in _frames(path).items():
        shapes = np.asarray(frame.geometry.array, dtype=object)
        chosen = (shapely.get_dimensions(shapes) == _DIMENSIONS[kind]) & ~shapely.is_empty(shapes)
        if chosen.any():
            table = Table.of(frame.drop(columns=frame.geometry.name), path)
            corners, owner = shapely.get_coordinates(shapes, return_index=True)
            lost = shapely.is_missing(shapes) | shapely.is_empty(shapes)
            lost[owner[~np.isfinite(corners).all(axis=1)]] = True
            if lost.any():
                raise InputError(
                    f"{path.name}, feature {listing(table.rows[lost])} has no shape, or a broken "
                    "one. Draw it, or remove it."
                )
            shapes = shapely.centroid(shapes[chosen]) if kind == "Point" else shapes[chosen]
            system = _system(frame.crs, crs, shapes)
            layers[name] = Layer(table.take(chosen), in_degrees(shapes, system, path.name, setting))
    return layers


def read_layer(
    path: Path, kind: str, crs: str | None, setting: str, hints: tuple[str, ...] = ()
) -> Layer:
    """The file's one layer of a kind, or else the one with a hint in its name."""
    layers = read_layers(path, kind, crs, setting)
    hinted = [name for name in layers if any(hint in name.casefold() for hint in hints)]
    if len(names := hinted or list(layers)) != 1:
        found = f"the layers {listing(names)}" if names else "none"
        raise InputError(f"{path.name} should hold one {kind} layer, but has {found}. Export one.")
    return layers[names[0]]


def read_places(path: Path, crs: str | None, setting: str, what: str) -> Layer:
    """A table, or a layer of points."""
    if is_gis(path):
        return read_layer(path, "Point", crs, setting, PLACE_LAYERS.get(what, ("bus", "station")))
    return Layer(read_table(path))


def in_degrees(shapes: ObjectArray, crs: object, where: str, setting: str) -> ObjectArray:
    x, y = shapely.get_coordinates(shapes).T
    points = np.column_stack(to_lon_lat(x, y, crs, where, setting))
    return np.asarray(shapely.set_coordinates(shapely.force_2d(shapes), points))


def _system(stated: Any, setting: str | None, shapes: ObjectArray) -> object:
    """GeoJSON is taken for degrees whatever it holds, so the values have the last word."""
    if np.abs(shapely.total_bounds(shapes)).max() <= 360:
        return stated
    return stated if stated is not None and stated.is_projected else setting


def _frames(path: Path) -> dict[str, Any]:
    import geopandas as gpd
    from pyogrio.errors import DataLayerError, DataSourceError

    source = _checked(path)
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on field types.
            layers = gpd.list_layers(source).dropna()
            # By number, since GDAL names a GeoJSON with no name afresh each time that it opens it.
            frames = {
                name: gpd.read_file(source, layer=number, on_invalid="ignore")
                for number, name in layers.name.items()
            }
    except (DataLayerError, DataSourceError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as a GIS layer ({error}). Export it again; a shapefile "
            "needs its .shx and .dbf beside it."
        ) from None
    if isinstance(source, bytes):
        _refuse_skipped(source, sum(map(len, frames.values())), path)
    return frames


def _refuse_skipped(source: bytes, count: int, path: Path) -> None:
    """GDAL passes over a GeoJSON feature that is malformed, and says nothing."""
    try:
        features = json.loads(source).get("features") or []
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not whole JSON ({error}). Export it again.") from None
    if len(features) > count:
        raise InputError(
            f"{path.name} has {len(features):,} features, of which only {count:,} can be read. "
            'Give each one "type": "Feature", or export the layer again.'
        )


def _checked(path: Path) -> Path | bytes:
    """GDAL goes by content, and some of its formats point at other files or at servers."""
    suffix = path.suffix.lower()
    if suffix in _JSON:
        text = read_text(path).lstrip()
        if text.startswith("{") and "gdal_streamed_alg" not in text:
            return text.encode()
    elif is_gis(path) and first_bytes(path).startswith(_BINARY.get(suffix, ZIP)):
        FILE_BYTES.check(path.stat().st_size, path.name, "keep only the layers that are needed")
        return path
    raise InputError(f"{path.name} is not a GeoPackage, shapefile or GeoJSON. Export it as one.")
