"""Mainland Finland as areas: each settlement has the land that is nearer to it than to any other.

The settlements are from GeoNames (geonames.org, CC BY 4.0), by way of scripts/derive_finland.py.
"""

from importlib.resources import files

import pandas as pd
import shapely

from galegrid.networks.feeders.layout import flat_map, projected
from galegrid.networks.outlines import outline

_ALAND_EAST_LON = 21.2
_SETTLED_KM = 2.0
"""The coastline is simplified, so this much ground about a settlement counts as land."""


def finland_areas() -> pd.DataFrame:
    table = files("galegrid.networks.feeders") / "finland-settlements.csv"
    with table.open(encoding="utf-8") as file:
        places = pd.read_csv(file)
    centres = shapely.points(places[["lon", "lat"]].to_numpy())
    parts = shapely.get_parts(outline("finland"))
    mainland = parts[shapely.bounds(parts)[:, 2] > _ALAND_EAST_LON]

    flat = flat_map(centres)
    sites = projected(centres, flat.to_km)
    land = shapely.union_all(
        [*projected(mainland, flat.to_km), *shapely.buffer(sites, _SETTLED_KM, quad_segs=2)]
    )
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=land, ordered=True)
    # Short edges stay straight in any projection, so neighbours still meet.
    shapes = shapely.segmentize(shapely.intersection(shapely.get_parts(cells), land), 20)
    return places[["name", "region", "population"]].assign(
        geometry=shapely.buffer(projected(shapes, flat.to_degrees), 0), centre=centres
    )
