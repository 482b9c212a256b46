"""Divide mainland Finland into areas, as the Voronoi cells of its settlements.

Each settlement gets the land that is nearer to it than to any other. The settlements are from
GeoNames (geonames.org, CC BY 4.0), by way of scripts/derive_finland.py.
"""

from importlib.resources import files

import pandas as pd
import shapely

from galegrid.networks.feeders.layout import local_map, project
from galegrid.networks.outlines import outline

_ALAND_EAST_LON = 21.2
_SETTLEMENT_RADIUS_KM = 2.0
"""The coastline is simplified, so this much ground around a settlement counts as land."""


def finland_areas() -> pd.DataFrame:
    """Return Finland's areas without Åland, in the columns that `read_areas` gives."""
    table = files("galegrid.networks.feeders") / "finland-settlements.csv"
    with table.open(encoding="utf-8") as file:
        settlements = pd.read_csv(file)
    centres = shapely.points(settlements[["lon", "lat"]].to_numpy())
    parts = shapely.get_parts(outline("finland"))
    mainland = parts[shapely.bounds(parts)[:, 2] > _ALAND_EAST_LON]

    local = local_map(centres)
    sites = project(centres, local.to_km)
    settled = shapely.buffer(sites, _SETTLEMENT_RADIUS_KM, quad_segs=2)
    land = shapely.union_all([*project(mainland, local.to_km), *settled])
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=land, ordered=True)
    # Short edges stay straight in any projection, so neighbours still meet.
    shapes = shapely.segmentize(shapely.intersection(shapely.get_parts(cells), land), 20)
    shapes = shapely.buffer(project(shapes, local.to_degrees), 0)
    return settlements[["name", "region", "population"]].assign(geometry=shapes, centre=centres)
