"""Reporting regions and a map's outline, from boundary files."""

from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import extent
from galegrid.inputs.errors import InputError, listing, pluralise
from galegrid.networks.geometry import ObjectArray, points_along
from galegrid.networks.grid import Grid
from galegrid.networks.notes import count_note
from galegrid.networks.readers.layers import Layer, read_layer

ELSEWHERE = "Elsewhere"
_COAST_DEGREES = 0.1  # A substation on the shore often falls just outside a drawn boundary.
_DETAIL = 1 / 3000  # Of a map's width: finer than any figure shows.


def with_regions(grid: Grid, path: Path, column: str | None, crs: str | None) -> Grid:
    """A bus belongs to the region that it stands in, and a corridor to that of its middle."""
    layer = _boundaries(grid, path, crs)
    column = layer.table.require("the regions' names", column) if column else _names(layer)
    names = layer.table.text(column, blank_ok=False)
    count = len(grid.corridors)
    middles = points_along(grid.corridors.route.to_numpy(), np.arange(count), np.full(count, 0.5))
    of_bus = _region_of(grid.buses[["lon", "lat"]].to_numpy(), layer.shapes, names)
    of_corridor = _region_of(middles, layer.shapes, names)

    net = copy(grid.net)
    net["bus"] = net.bus.assign(region=of_bus)
    region = grid.circuits.corridor.map(pd.Series(of_corridor, dtype=object))
    for element, rows in grid.circuits.groupby("element"):
        net[element] = net[element].assign(region=region[rows.index].set_axis(rows.element_index))
    shapes = _simplified(layer.shapes)
    notes = [
        f'{path.name} gives {pluralise(len(set(names)), "region")}, named by "{column}".',
        *count_note((of_bus == ELSEWHERE).sum(), "bus", f'in no region, reported as "{ELSEWHERE}"'),
    ]
    return replace(
        grid,
        net=net,
        buses=grid.buses.assign(region=of_bus),
        corridors=grid.corridors.assign(region=of_corridor),
        regions={name: shapely.union_all(shapes[names == name]) for name in dict.fromkeys(names)},
        notes=(*grid.notes, *notes),
    )


def with_outline(grid: Grid, path: Path, crs: str | None) -> Grid:
    land = shapely.union_all(_boundaries(grid, path, crs).shapes)
    return replace(grid, outline=_simplified(np.array([land]))[0])


def _boundaries(grid: Grid, path: Path, crs: str | None) -> Layer:
    layer = read_layer(path, "Polygon", crs, "grid.crs")
    layer = replace(layer, shapes=shapely.make_valid(layer.shapes, method="structure"))
    lon, lat = grid.buses.lon.to_numpy(), grid.buses.lat.to_numpy()
    around = shapely.box(lon.min(), lat.min(), lon.max(), lat.max()).buffer(_COAST_DEGREES)
    if not shapely.intersects(layer.shapes, around).any():
        raise InputError(
            f"{path.name} covers {extent(*shapely.get_coordinates(layer.shapes).T)}, but the grid "
            f"lies at {extent(lon, lat)}. Check both files and their coordinate systems."
        )
    return layer


def _names(layer: Layer) -> str:
    """The column that reads most like names: of those called so, the one with the longest."""
    table = layer.table
    words = [column for column in table.columns if table.try_numbers(column).bad.all()]
    named = [column for column in words if "name" in column.casefold()] or words[: len(words) == 1]
    column = table.find("region") or max(
        named, key=lambda column: sum(map(len, set(table.text(column)))), default=None
    )
    if column is None:
        raise InputError(
            f"{table.path.name} does not show which column names the regions. Set "
            f"grid.region_column to one of {listing(table.columns, 12)}."
        )
    return column


def _region_of(points: FloatArray, shapes: ObjectArray, names: ObjectArray) -> ObjectArray:
    region = np.full(len(points), ELSEWHERE, dtype=object)
    places = shapely.points(points)
    shape, inside = shapely.STRtree(places).query(shapes, predicate="contains")
    region[inside] = names[shape]
    rest = np.setdiff1d(np.arange(len(points)), inside)
    near, shape = shapely.STRtree(shapes).query_nearest(places[rest], max_distance=_COAST_DEGREES)
    region[rest[near]] = names[shape]
    return region


def _simplified(shapes: ObjectArray) -> ObjectArray:
    west, south, east, north = shapely.total_bounds(shapes)
    return np.asarray(shapely.simplify(shapes, _DETAIL * max(east - west, north - south)))
