"""The yearly results for each corridor and bus: the highest gusts, the faults and the losses."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from galegrid.experiments.futures.climate_summary import highest_gusts_ms
from galegrid.experiments.futures.risk import Risk
from galegrid.experiments.outputs import geopackage
from galegrid.experiments.outputs.by_location import bus_table, corridor_table
from galegrid.experiments.setup import Setup
from galegrid.results.draft import Draft
from galegrid.storms.climate.year import Climate


def save_locations(
    draft: Draft, setup: Setup, climate: Climate, risks: Sequence[Risk]
) -> dict[str, gpd.GeoDataFrame]:
    """Save the tables of corridors and buses, averaged over the risks, and return map layers."""
    grid, first_site = setup.grid, setup.sites.first_site
    gust_ms = highest_gusts_ms(setup.study, climate, setup.sites)[: first_site[-1]]
    corridors = corridor_table(grid)
    corridors = corridors.join(_mean_over_climates(risks, "corridors", "faults", len(corridors)))
    corridors["century_gust_ms"] = np.maximum.reduceat(gust_ms, first_site[:-1])[
        setup.adapted.route
    ]
    buses = bus_table(grid).reset_index(drop=True)
    buses = buses.join(_mean_over_climates(risks, "buses", "ens_mwh", len(buses)))
    draft.table("corridors", corridors)
    draft.table("buses", buses)
    return geopackage.map_layers(grid, corridors, buses)


def _mean_over_climates(risks: Sequence[Risk], table: str, column: str, items: int) -> pd.DataFrame:
    # The climates share their random draws, so averaging does not shrink the standard error.
    parts = [pd.DataFrame(risk.by_location(table, column, items)) for risk in risks]
    mean = pd.concat(parts).groupby(level=0).mean()
    mean.loc[mean[column] == 0, f"{column}_se"] = np.nan
    return mean.assign(vulnerability=mean[column] / (mean[column].max() or 1))
