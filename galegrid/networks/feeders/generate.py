"""A synthetic medium-voltage grid that matches given totals (after Jasiūnas et al. 2023).

A *segment* runs from one transformer to the next, and each transformer has a disconnector. Every
primary substation is an infeed that never fails, and the low-voltage lines are left out.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pandapower import create_empty_network, pandapowerNet

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.earth import distance_km
from galegrid.inputs.errors import InputError, closest
from galegrid.networks.assembly import assemble_grid
from galegrid.networks.columns import append_rows, as_text, numbers
from galegrid.networks.feeders.areas import read_areas
from galegrid.networks.feeders.consumption import SECTOR_SHARES, SectorDemand
from galegrid.networks.feeders.finland import finland_areas
from galegrid.networks.feeders.layout import Counts, FeederLayout, flat_map, lay_out, projected
from galegrid.networks.feeders.loads import transformer_loads
from galegrid.networks.feeders.section import (
    FEWEST_TRANSFORMERS,
    FINLAND_FOREST_SHARE,
    MOST_TRANSFORMERS,
    FeedersSection,
)
from galegrid.networks.feeders.trees import downstream_sums
from galegrid.networks.geometry import point_geo
from galegrid.networks.grid import Grid
from galegrid.networks.injections import add_loads
from galegrid.networks.section import GridSection

SEGMENT_SPAN_KM = 5.0
"""Most segments are then one span, which is as fine as any gust field."""

_FINLAND_PEOPLE = 5_500_000
_FINLAND_TOTALS = {"substations": 900, "transformers": 135_000, "customers": 3_500_000}
_FEEDERS_PER_SUBSTATION = 6
_DETOUR = 1.2
_BUILT_UP_PER_KM2 = 2_000
"""At this density of people, all but 1/e of the forest has gone."""
_LINE = {"r_ohm_per_km": 0.5, "x_ohm_per_km": 0.35, "c_nf_per_km": 0.0, "df": 1.0, "parallel": 1}
_KV = 20.0


def feeder_grid(section: GridSection) -> Grid:
    settings = section.feeders or FeedersSection()
    span_km = section.span_km or SEGMENT_SPAN_KM
    if settings.areas is None:
        if section.case is None:
            raise InputError('[grid.feeders] needs areas. Give them, or set grid.case = "finland".')
        if settings.region_column:
            raise InputError("grid.feeders.region_column needs areas. Give them, or remove it.")
        return synthetic_grid(finland_areas(), settings, "finland", span_km)
    areas = read_areas(settings.areas, settings.region_column, section.crs)
    return synthetic_grid(areas, settings, section.case or settings.areas.name, span_km)


def synthetic_grid(
    areas: pd.DataFrame, settings: FeedersSection, name: str, span_km: float = SEGMENT_SPAN_KM
) -> Grid:
    """`areas` is a table as `read_areas` gives it."""
    areas = _without(areas, settings.leave_out)
    shapes = areas.geometry.to_numpy()
    area_km2 = shapely.area(projected(shapes, flat_map(shapes).to_km))
    areas = areas.assign(density=areas.population / area_km2)
    people = float(areas.population.sum())
    counts = _counts(settings, people)
    layout = lay_out(areas, counts, settings.seed)
    customers = settings.customers or _per_head("customers", people)
    loads = transformer_loads(layout, areas, customers, settings.demand_mw)
    segments = _segments(layout, areas, loads, settings)
    grid = assemble_grid(_net(layout, areas, segments, loads), name, span_km)

    sector_mw = np.bincount(loads.demand_profile, loads.p_mw, minlength=len(SECTOR_SHARES))
    regions = areas.groupby("region").geometry.agg(lambda parts: _joined(parts.to_numpy()))
    return replace(
        grid,
        demand=SectorDemand(sector_mw.astype(float), float(np.median(layout.lon))),
        outline=_joined(regions.to_numpy()),
        regions={str(name): shape for name, shape in regions.items() if name} or None,
        notes=(
            *_describe(areas, counts, segments, loads, span_km),
            *(f"{region} is left out." for region in settings.leave_out),
        ),
    )


def _without(areas: pd.DataFrame, regions: tuple[str, ...]) -> pd.DataFrame:
    known = sorted(set(areas.region))
    for name in regions:
        if name not in known:
            raise InputError(
                f'grid.feeders.leave_out: there is no region "{name}"{closest(name, known)}.'
            )
    kept = areas[~areas.region.isin(regions)].reset_index(drop=True)
    if not kept.population.sum() > 0:
        raise InputError("grid.feeders.leave_out leaves nobody to supply. Keep a region.")
    return kept


def _per_head(total: str, people: float) -> int:
    return max(round(_FINLAND_TOTALS[total] * people / _FINLAND_PEOPLE), 1)


def _counts(settings: FeedersSection, people: float) -> Counts:
    transformers = settings.transformers or max(
        _per_head("transformers", people), FEWEST_TRANSFORMERS
    )
    if transformers > MOST_TRANSFORMERS:
        raise InputError(
            f"{people:,.0f} people would need {transformers:,} transformers, and the limit is "
            f"{MOST_TRANSFORMERS:,}. Set grid.feeders.transformers, or study a smaller region."
        )
    at_most = settings.feeders or transformers
    substations = settings.substations or min(_per_head("substations", people), at_most)
    feeders = settings.feeders or min(_FEEDERS_PER_SUBSTATION * substations, transformers)
    if not substations <= feeders <= transformers:
        raise InputError(
            f"grid.feeders has {substations:,} substations, {feeders:,} feeders and "
            f"{transformers:,} transformers. Each substation needs a feeder and each feeder a "
            "transformer, so give totals that rise in that order."
        )
    return Counts(substations, feeders, transformers)


def _segments(
    layout: FeederLayout, areas: pd.DataFrame, loads: pd.DataFrame, settings: FeedersSection
) -> pd.DataFrame:
    """The segment that feeds each transformer, in the columns of `net.line`."""
    bus = np.flatnonzero(layout.parent != np.arange(len(layout.parent)))
    sites = np.column_stack([layout.lon, layout.lat])
    straight_km = np.maximum(distance_km(sites[layout.parent[bus]], sites[bus]), 0.001)
    detour = settings.line_km / straight_km.sum() if settings.line_km else _DETOUR
    demand_mw = np.bincount(loads.bus, loads.p_mw, minlength=len(sites)).astype(float)
    carried_mw = downstream_sums(layout.parent, demand_mw)[bus]
    unbuilt = np.exp(-areas.density.to_numpy() / _BUILT_UP_PER_KM2)
    forest_share = numbers(areas, "forest_share", settings.forest_share * unbuilt)
    return pd.DataFrame(
        {
            "from_bus": layout.parent[bus],
            "to_bus": bus,
            "length_km": detour * straight_km,
            "type": np.where(_buried(straight_km, carried_mw, settings.cabling), "cs", "ol"),
            "exposure": forest_share[layout.area[bus]] / FINLAND_FOREST_SHARE,
            "detour": detour,
        }
    )


def _buried(length_km: FloatArray, carried_mw: FloatArray, cabling: float) -> BoolArray:
    """A segment carries at least as much as any beyond it, so cable spreads from substations."""
    order = np.argsort(-carried_mw, kind="stable")
    middle_km = np.cumsum(length_km[order]) - length_km[order] / 2
    buried = np.empty(len(order), dtype=bool)
    buried[order] = middle_km < cabling * length_km.sum()
    return buried


def _net(
    layout: FeederLayout, areas: pd.DataFrame, segments: pd.DataFrame, loads: pd.DataFrame
) -> pandapowerNet:
    net = create_empty_network()
    is_substation = layout.parent == np.arange(len(layout.parent))
    place = areas.name.to_numpy(dtype=object)[layout.area]
    number = as_text(pd.Series(place).groupby([place, is_substation]).cumcount() + 1)
    names = place + np.where(is_substation, " substation ", " ").astype(object) + number
    buses = {
        "name": names,
        "geo": point_geo(layout.lon, layout.lat),
        "region": areas.region.to_numpy(dtype=object)[layout.area],
    }
    append_rows(net, "bus", pd.DataFrame(buses).assign(vn_kv=_KV, type="b", in_service=True))
    line_names = "To " + names[segments.to_bus]
    lines = segments.drop(columns="detour").assign(name=line_names, corridor=line_names)
    append_rows(net, "line", lines.assign(**_LINE, in_service=True))
    infeeds = pd.DataFrame({"name": names[is_substation], "bus": np.flatnonzero(is_substation)})
    append_rows(net, "ext_grid", infeeds.assign(vm_pu=1.0, va_degree=0.0, in_service=True))
    add_loads(net, loads)
    return net


def _joined(shapes: np.ndarray) -> shapely.Geometry:
    """Without the slivers that rounding leaves between neighbours."""
    return shapely.buffer(
        shapely.union_all(shapely.buffer(shapes, 0.002, quad_segs=1)), -0.002, quad_segs=1
    )


def _describe(
    areas: pd.DataFrame, counts: Counts, segments: pd.DataFrame, loads: pd.DataFrame, span_km: float
) -> tuple[str, ...]:
    length_km, detour = segments.length_km, segments.detour.iloc[0]
    buried = length_km[segments.type == "cs"].sum() / length_km.sum()
    doubt = "" if 1 <= detour <= 2 else " That is implausible: check line_km and transformers."
    stated = int(np.isfinite(numbers(areas, "forest_share")).sum())
    return (
        f"The grid is synthetic, grown from {len(areas):,} areas with "
        f"{areas.population.sum():,.0f} people. It matches totals, and no real feeder.",
        f"Its {counts.substations:,} primary substations feed {counts.transformers:,} transformers "
        f"on {counts.feeders:,} feeders, with {loads.customers.sum():,.0f} customers and a mean "
        f"demand of {loads.p_mw.sum():,.1f} MW.",
        f"The segments are {length_km.sum():,.0f} km long, {detour:.2f} times the straight lines "
        f"between their ends.{doubt}",
        f"Of that length, {buried:.0%} is buried, starting with the segments that carry most "
        f"demand. The rest is on poles, and meets the wind in spans of up to {span_km:g} km.",
        f"Failure rates scale with an area's forest share over {FINLAND_FOREST_SHARE:.0%} "
        f"(assumed). The share is stated for {stated:,} of the areas.",
    )
