"""A result's geography: `map.gpkg`, which opens in QGIS, and the gusts to draw beneath it."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from galegrid.experiments.setup import Setup
from galegrid.networks.grid import Grid
from galegrid.results.draft import Draft

MAP = "map.gpkg"
_MESH_POINTS = 90
_MOST_MEMBERS_DRAWN = 50


def map_layers(
    grid: Grid,
    corridors: pd.DataFrame,
    buses: pd.DataFrame | None = None,
    regions: pd.DataFrame | None = None,
) -> dict[str, gpd.GeoDataFrame]:
    """Join the grid's shapes to tables that have a row for each corridor, bus and region."""
    if buses is None:
        buses = grid.buses[["name"]].rename(columns={"name": "bus"})
    layers = {
        "corridors": _layer(corridors, grid.corridors["route"].to_numpy()),
        "buses": _layer(buses, shapely.points(grid.buses[["lon", "lat"]].to_numpy())),
    }
    if grid.regions:
        table = pd.DataFrame({"region": list(grid.regions)})
        table = table if regions is None else table.merge(regions, how="left", on="region")
        layers["regions"] = _layer(table, list(grid.regions.values()))
    if grid.outline is not None:
        layers["outline"] = _layer(pd.DataFrame({"name": ["outline"]}), [grid.outline])
    return layers


def save_map(draft: Draft, layers: dict[str, gpd.GeoDataFrame]) -> None:
    """Write the layers into the result's `map.gpkg`."""
    for name, layer in layers.items():
        # Version 1.3 opens in older QGIS without a warning.
        layer.to_file(draft.path(MAP), layer=name, driver="GPKG", VERSION="1.3")


def peak_gusts(setup: Setup) -> pd.DataFrame:
    """Return the peak gust on a mesh around the grid, averaged over an ensemble's members."""
    buses, sites, field = setup.grid.buses, setup.sites, setup.storm.field
    axes = [_mesh_axis(np.append(buses[axis], getattr(sites, axis))) for axis in ("lon", "lat")]
    lon, lat = (values.ravel() for values in np.meshgrid(axes[0], axes[1].clip(-90, 90)))
    members = range(min(field.members, _MOST_MEMBERS_DRAWN))
    peaks_ms = [field.at(lon, lat, member).gust_ms.max(axis=0) for member in members]
    return pd.DataFrame({"lon": lon, "lat": lat, "peak_gust_ms": np.mean(peaks_ms, axis=0)})


def _mesh_axis(degrees: np.ndarray) -> np.ndarray:
    margin = np.clip(0.15 * np.ptp(degrees), 0.02, 1.0)
    return np.linspace(degrees.min() - margin, degrees.max() + margin, _MESH_POINTS)


def _layer(table: pd.DataFrame, shapes: Sequence[Any] | np.ndarray) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=list(shapes), crs="EPSG:4326")
