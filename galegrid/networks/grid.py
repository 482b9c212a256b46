"""The grid: a pandapower net, and beside it the tables that say what stands in the wind.

A *circuit* is one branch of the net. A *corridor* is a route on which one or more circuits share
towers. A *span* is a short stretch of a corridor, with one tower. Random draws are keyed by the
names of circuits and corridors, so those names are unique and do not depend on the other rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Protocol

from galegrid.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    import pandas as pd
    from pandapower import pandapowerNet
    from shapely import Geometry


@dataclass(frozen=True)
class Spans:
    """Every overhead span, sorted by corridor. Each corridor has at least one."""

    lon: FloatArray
    lat: FloatArray
    length_km: FloatArray
    corridor: IntArray


@dataclass(frozen=True)
class DemandSteps:
    """Demand as a multiple of each load's `demand_mw`."""

    hours: FloatArray
    """When each step starts, rising from 0. The last step holds for ever."""
    factor: FloatArray
    """Steps × profiles."""
    notes: tuple[str, ...] = ()


class Demand(Protocol):
    def steps(self, storm_start: datetime | None) -> DemandSteps:
        """Demand from the storm's hour 0 on."""
        ...


@dataclass(frozen=True)
class Grid:
    name: str
    net: pandapowerNet
    """No branch has `parallel` above 1: each circuit is a row of its own."""
    buses: pd.DataFrame
    """Indexed as `net.bus`: name, lon, lat, region ("" where there are no regions)."""
    circuits: pd.DataFrame
    """Each line, transformer and DC line in service, numbered from 0: name, line (the name or
    index that the user's file gave it), element (its table in the net), element_index, from_bus,
    to_bus, corridor (-1 where nothing is overhead)."""
    corridors: pd.DataFrame
    """Numbered from 0: name, overhead_km, route (a line in lon and lat), on_towers (False for pole
    lines), exposure (a multiplier of the conductors' failure rate, such as for forest), region."""
    spans: Spans
    sources: pd.DataFrame
    """All that can supply power: name, element, element_index, bus, capacity_mw (inf for an
    unlimited infeed), lon, lat, cut_out_ms (inf unless it is a wind farm)."""
    loads: pd.DataFrame
    """Each load in service: bus, demand_mw (never negative), demand_mvar, customers (NaN where
    unknown), profile (its column of `DemandSteps.factor`)."""
    demand: Demand | None = None
    """None where demand is constant."""
    outline: Geometry | None = None
    """The land, in lon and lat, for maps."""
    regions: dict[str, Geometry] | None = None
    """Each region's shape, in lon and lat, where known."""
    notes: tuple[str, ...] = ()
    """What was read, in which units, and what was assumed or left out, in plain sentences."""
