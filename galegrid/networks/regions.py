"""Read a grid's reporting regions, and the outline for its maps, from boundary files."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import describe_extent
from galegrid.inputs.errors import InputError, format_list, pluralise
from galegrid.networks.geometry import ObjectArray, points_along, polygon_of
from galegrid.networks.grid import Grid
from galegrid.networks.notes import count_note
from galegrid.networks.readers.layers import Layer, read_layer

ELSEWHERE = "Elsewhere"
_COAST_DEGREES = 0.1  # A substation on the shore often falls just outside a drawn boundary.
_DETAIL = 1 / 3000  # Shapes keep detail down to this share of the map, finer than any figure shows.


def with_regions(grid: Grid, path: Path, column: str | None, crs: str | None) -> Grid:
    """Return the grid with every bus and corridor assigned to one of a file's regions.

    A bus belongs to the region that it stands in, and a corridor to the one that holds its
    midpoint. Whatever lies in none, and is not just outside one, belongs to `ELSEWHERE`.

    Args:
        grid: The grid, which is left unchanged.
        path: A GIS file of polygons.
        column: The column that names the regions, or None to infer it.
        crs: The file's coordinate system, if it names none.
    """
    layer = _read_boundaries(grid, path, crs)
    column = layer.table.require("the regions' names", column) if column else _name_column(layer)
    names = layer.table.text(column, blank_ok=False)
    count = len(grid.corridors)
    midpoints = points_along(grid.corridors.route.to_numpy(), np.arange(count), np.full(count, 0.5))
    bus_region = _region_of(grid.buses[["lon", "lat"]].to_numpy(), layer.shapes, names)
    corridor_region = _region_of(midpoints, layer.shapes, names)

    net = copy(grid.net)
    net["bus"] = net.bus.assign(region=bus_region)
    region = grid.circuits.corridor.map(pd.Series(corridor_region, dtype=object))
    for element, rows in grid.circuits.groupby("element"):
        net[element] = net[element].assign(region=region[rows.index].set_axis(rows.element_index))
    shapes = _simplify_for_maps(layer.shapes)
    notes = [f'{path.name} gives {pluralise(len(set(names)), "region")}, from column "{column}".']
    outside = (bus_region == ELSEWHERE).sum()
    notes += count_note(outside, "bus", f'in no region, reported as "{ELSEWHERE}"')
    return replace(
        grid,
        net=net,
        buses=grid.buses.assign(region=bus_region),
        corridors=grid.corridors.assign(region=corridor_region),
        regions={name: shapely.union_all(shapes[names == name]) for name in dict.fromkeys(names)},
        notes=(*grid.notes, *notes),
    )


def with_outline(grid: Grid, path: Path, crs: str | None) -> Grid:
    """Return the grid with the union of a file's polygons as the land on its maps."""
    land = shapely.union_all(_read_boundaries(grid, path, crs).shapes)
    return replace(grid, outline=_simplify_for_maps(np.array([land]))[0])


def _read_boundaries(grid: Grid, path: Path, crs: str | None) -> Layer:
    """Read a file's polygons, and refuse them if they lie nowhere near the grid."""
    layer = read_layer(path, "Polygon", crs, "grid.crs")
    layer = replace(layer, shapes=shapely.make_valid(layer.shapes, method="structure"))
    lon, lat = grid.buses.lon.to_numpy(), grid.buses.lat.to_numpy()
    around = shapely.box(lon.min(), lat.min(), lon.max(), lat.max()).buffer(_COAST_DEGREES)
    if not shapely.intersects(layer.shapes, around).any():
        raise InputError(
            f"{path.name} covers {describe_extent(*shapely.get_coordinates(layer.shapes).T)}, but "
            f"the grid lies at {describe_extent(lon, lat)}. Check both files and their coordinate "
            "systems."
        )
    return layer


def _name_column(layer: Layer) -> str:
    """Infer which column names the regions.

    It is the column called "region". Failing that, it is the text column with "name" in its header
    whose distinct values are longest in total, since short ones are usually codes. Failing that,
    it is the only text column.
    """
    table = layer.table
    textual = [column for column in table.columns if table.try_numbers(column).bad.all()]
    named = [column for column in textual if "name" in column.casefold() or len(textual) == 1]
    column = table.find("region") or max(
        named, key=lambda column: sum(map(len, set(table.text(column)))), default=None
    )
    if column is None:
        raise InputError(
            f"{table.path.name} does not show which column names the regions. Set "
            f"grid.region_column to one of {format_list(table.columns, 12)}."
        )
    return column


def _region_of(points: FloatArray, shapes: ObjectArray, names: ObjectArray) -> ObjectArray:
    shape = polygon_of(points, shapes, _COAST_DEGREES)
    return np.where(shape >= 0, names[shape], ELSEWHERE)


def _simplify_for_maps(shapes: ObjectArray) -> ObjectArray:
    west, south, east, north = shapely.total_bounds(shapes)
    return np.asarray(shapely.simplify(shapes, _DETAIL * max(east - west, north - south)))
