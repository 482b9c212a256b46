"""Read the areas from which feeders are grown: polygons, with the people who live in each."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from galegrid.arrays import FloatArray
from galegrid.inputs.errors import InputError
from galegrid.inputs.tables import Table
from galegrid.networks.columns import as_text
from galegrid.networks.feeders.loads import SECTOR_COLUMNS
from galegrid.networks.geometry import ObjectArray
from galegrid.networks.readers.layers import read_layer

_POPULATION = ("population", "pop", "people", "inhabitants", "residents")
_NAME = ("name", "area_name", "municipality", "nimi")
_MOST_OVERLAP = 1.02


def read_areas(path: Path, region_column: str | None, crs: str | None) -> pd.DataFrame:
    """name, region, population, geometry and centre; and forest and consumption if given."""
    layer = read_layer(path, "Polygon", crs, "grid.crs")
    table = layer.table
    people = table.require("the population", *_POPULATION)
    population = _amounts(table, people, whole=True)
    if not population.sum() >= 1:
        raise InputError(f"{path.name}: nobody lives in these areas. Check the {people} column.")
    shapes = shapely.make_valid(layer.shapes, method="structure", keep_collapsed=False)
    table.refuse(~(shapely.area(shapes) > 0), people, "has no land; correct the boundary")
    if shapely.area(shapes).sum() > _MOST_OVERLAP * shapely.union_all(shapes).area:
        raise InputError(
            f"{path.name}: the areas overlap, so people would count twice. Remove repeats, and "
            "any area that holds others."
        )
    region = table.require("the regions", region_column) if region_column else table.find("region")
    middles = shapely.centroid(shapes)
    inside = np.where(shapely.contains(shapes, middles), middles, shapely.point_on_surface(shapes))
    return pd.DataFrame(
        {
            "name": _names(table),
            "region": table.text(region, blank_ok=False) if region else "",
            "population": population,
            "geometry": shapes,
            "centre": inside,
            **_forest(table),
            **_consumption(table, people, population),
        }
    )


def _names(table: Table) -> ObjectArray:
    numbered: ObjectArray = "Area " + as_text(table.rows)
    column = table.find(*_NAME)
    return np.where(table.text(column) == "", numbered, table.text(column)) if column else numbered


def _amounts(table: Table, column: str, **options: bool) -> FloatArray:
    values = table.numbers(column, **options)
    table.refuse(values < 0, column, "is negative; correct it")
    return values


def _forest(table: Table) -> dict[str, FloatArray]:
    if not (column := table.find("forest_share", "forest")):
        return {}
    share = _amounts(table, column, blank_ok=True)
    table.refuse(share > 1, column, "is above 1; give a share such as 0.7, not a percentage")
    return {"forest_share": share}


def _consumption(table: Table, people: str, population: FloatArray) -> dict[str, FloatArray]:
    if not table.find(*SECTOR_COLUMNS):
        return {}
    mwh = {
        sector: _amounts(table, table.require("every sector's consumption", sector))
        for sector in SECTOR_COLUMNS
    }
    consuming = np.sum(list(mwh.values()), axis=0) > 0
    table.refuse(~consuming & (population > 0), people, "has no consumption; fill it in")
    cause = "gets no transformer for its consumption; merge the area with a neighbour"
    table.refuse(consuming & (population == 0), people, cause)
    return mwh
