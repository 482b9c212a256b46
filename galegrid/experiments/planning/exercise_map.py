"""What an exercise's map is drawn from: the places that go dark, and the land and lines behind."""

import numpy as np
import pandas as pd
import shapely

from galegrid.networks.grid import Grid
from galegrid.results.draft import Draft
from galegrid.twin.supply.losses import NO_OUTAGES, Supply
from galegrid.twin.supply.radial.supply import RadialSupply
from galegrid.twin.trial import Timeline

_MOST_LINES_DRAWN = 20_000


def save_outage_map(draft: Draft, grid: Grid, supply: Supply, timeline: Timeline) -> None:
    draft.append("dark_places", _dark_places(grid, supply, timeline))
    draft.path("backdrop.geojson").write_text(shapely.to_geojson(_backdrop(grid)), encoding="utf-8")


def _dark_places(grid: Grid, supply: Supply, timeline: Timeline) -> pd.DataFrame:
    """Where and when a load is without supply. Only the radial engine knows."""
    spells = NO_OUTAGES
    if isinstance(supply, RadialSupply):
        end_hour = float(timeline.losses.hours[-1])
        spells = supply.dark_buses(timeline.circuits_out, timeline.sources_out, end_hour)
    places = grid.buses[["lon", "lat"]].iloc[spells.item]
    places = places.assign(start_hour=spells.start_hour, end_hour=spells.end_hour)
    return places[places.index.isin(grid.loads["bus"])]


def _backdrop(grid: Grid) -> shapely.Geometry:
    """Three parts: the grid's extent, the land or its regions, and the lines if they are few."""
    places = grid.buses[["lon", "lat"]]
    routes = np.empty(0, dtype=object)
    if len(grid.circuits) <= _MOST_LINES_DRAWN:
        ends = [places.loc[grid.circuits[side]].to_numpy() for side in ("from_bus", "to_bus")]
        routes = shapely.linestrings(np.stack(ends, axis=1))
        corridor = grid.circuits["corridor"].to_numpy()
        routes[corridor >= 0] = grid.corridors["route"].to_numpy()[corridor[corridor >= 0]]
    points = np.concatenate([places.to_numpy(), shapely.get_coordinates(routes)])
    land = list(grid.regions.values()) if grid.regions else [grid.outline]
    return shapely.GeometryCollection(
        [
            shapely.box(*points.min(axis=0), *points.max(axis=0)),
            shapely.GeometryCollection([shape for shape in land if shape is not None]),
            shapely.GeometryCollection(list(routes)),
        ]
    )
