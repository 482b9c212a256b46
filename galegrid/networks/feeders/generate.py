"""Generate a synthetic medium-voltage grid that matches given totals.

The model follows Jasiūnas et al. (2023). Each primary substation feeds several radial feeders. A
*segment* is the line that feeds one transformer, from the next transformer upstream or from the
substation:

    substation ━━━ T ━━━ T ─── T ─── T        ━━━  a buried segment
                         └──── T              ───  an overhead segment

Once layout.py has placed the buses and loads.py has shared out the demand, the segments are scaled
to the total line length. They are then buried, in order of the demand that they carry, until the
cabled share is reached. An overhead segment's failure rate scales with its area's forest share.

Each transformer has a disconnector. Every primary substation is an infeed that never fails, and the
low-voltage lines are left out.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pandapower import create_empty_network, pandapowerNet

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.earth import geodesic_km
from galegrid.inputs.errors import InputError, closest_hint
from galegrid.networks.assembly import assemble_grid
from galegrid.networks.columns import append_rows, as_text, numbers
from galegrid.networks.feeders import section
from galegrid.networks.feeders.areas import read_areas
from galegrid.networks.feeders.consumption import SECTOR_SHARES, SectorDemand
from galegrid.networks.feeders.finland import finland_areas
from galegrid.networks.feeders.layout import FeederCounts, FeederLayout, lay_out, local_map, project
from galegrid.networks.feeders.loads import transformer_loads
from galegrid.networks.feeders.section import FeedersSection
from galegrid.networks.feeders.trees import downstream_sums
from galegrid.networks.geometry import point_geo
from galegrid.networks.grid import Grid
from galegrid.networks.injections import add_loads
from galegrid.networks.section import GridSection

_SPAN_KM = 5.0
"""The default span. Most segments are then one span, which is as fine as any gust field."""

_FINLAND_PEOPLE = 5_500_000
_FINLAND_TOTALS = {"substations": 900, "transformers": 135_000, "customers": 3_500_000}
_FEEDERS_PER_SUBSTATION = 6
_DETOUR = 1.2
"""A segment's assumed length over the straight line between its ends."""
_BUILT_UP_PER_KM2 = 2_000
"""At this density of people, all but 1/e of the forest has gone."""
_LINE = {"r_ohm_per_km": 0.5, "x_ohm_per_km": 0.35, "c_nf_per_km": 0.0, "df": 1.0, "parallel": 1}
_KV = 20.0


def feeder_grid(grid_section: GridSection) -> Grid:
    """Generate the synthetic grid that a study describes, over its own areas or Finland's."""
    settings = grid_section.feeders or FeedersSection()
    span_km = grid_section.span_km or _SPAN_KM
    if settings.areas is None:
        if grid_section.case is None:
            raise InputError('[grid.feeders] needs areas. Give them, or set grid.case = "finland".')
        if settings.region_column:
            raise InputError("grid.feeders.region_column needs areas. Give them, or remove it.")
        return _generate(finland_areas(), settings, "finland", span_km)
    areas = read_areas(settings.areas, settings.region_column, grid_section.crs)
    return _generate(areas, settings, grid_section.case or settings.areas.name, span_km)


def _generate(areas: pd.DataFrame, settings: FeedersSection, name: str, span_km: float) -> Grid:
    areas = _without_regions(areas, settings.leave_out)
    shapes = areas.geometry.to_numpy()
    area_km2 = shapely.area(project(shapes, local_map(shapes).to_km))
    areas = areas.assign(density=areas.population / area_km2)
    people = float(areas.population.sum())
    counts = _choose_counts(settings, people)
    layout = lay_out(areas, counts, settings.seed)
    customers = settings.customers or _scale_from_finland("customers", people)
    loads = transformer_loads(layout, areas, customers, settings.demand_mw)
    segments = _list_segments(layout, areas, loads, settings)
    grid = assemble_grid(_build_net(layout, areas, segments, loads), name, span_km)

    sector_mw = np.bincount(loads.demand_profile, loads.p_mw, minlength=len(SECTOR_SHARES))
    regions = areas.groupby("region").geometry.agg(lambda parts: _dissolve(parts.to_numpy()))
    left_out = [f"{region} is left out." for region in settings.leave_out]
    return replace(
        grid,
        demand=SectorDemand(sector_mw.astype(float), float(np.median(layout.lon))),
        outline=_dissolve(regions.to_numpy()),
        regions={str(name): shape for name, shape in regions.items() if name} or None,
        notes=(*_describe(areas, counts, segments, loads, span_km), *left_out),
    )


def _without_regions(areas: pd.DataFrame, regions: tuple[str, ...]) -> pd.DataFrame:
    known = sorted(set(areas.region))
    for name in regions:
        if name not in known:
            hint = closest_hint(name, known)
            raise InputError(f'grid.feeders.leave_out: there is no region "{name}"{hint}.')
    kept = areas[~areas.region.isin(regions)].reset_index(drop=True)
    if not kept.population.sum() > 0:
        raise InputError("grid.feeders.leave_out leaves nobody to supply. Keep a region.")
    return kept


def _scale_from_finland(total: str, people: float) -> int:
    return max(round(_FINLAND_TOTALS[total] * people / _FINLAND_PEOPLE), 1)


def _choose_counts(settings: FeedersSection, people: float) -> FeederCounts:
    """Return the study's counts, with defaults for those that it leaves out, and check them."""
    by_population = _scale_from_finland("transformers", people)
    transformers = settings.transformers or max(by_population, section.MIN_TRANSFORMERS)
    if transformers > section.MAX_TRANSFORMERS:
        raise InputError(
            f"{people:,.0f} people would need {transformers:,} transformers, and the limit is "
            f"{section.MAX_TRANSFORMERS:,}. Set grid.feeders.transformers, or study fewer areas."
        )
    at_most = settings.feeders or transformers
    substations = settings.substations or min(_scale_from_finland("substations", people), at_most)
    feeders = settings.feeders or min(_FEEDERS_PER_SUBSTATION * substations, transformers)
    if not substations <= feeders <= transformers:
        raise InputError(
            f"grid.feeders has {substations:,} substations, {feeders:,} feeders and "
            f"{transformers:,} transformers. Each substation needs a feeder and each feeder a "
            "transformer, so give totals that rise in that order."
        )
    return FeederCounts(substations, feeders, transformers)


def _list_segments(
    layout: FeederLayout, areas: pd.DataFrame, loads: pd.DataFrame, settings: FeedersSection
) -> pd.DataFrame:
    """Return the segment that feeds each transformer, as rows of `net.line` with a `detour`."""
    bus = np.flatnonzero(~layout.is_substation)
    sites = np.column_stack([layout.lon, layout.lat])
    straight_km = np.maximum(geodesic_km(sites[layout.parent[bus]], sites[bus]), 0.001)
    detour = settings.line_km / straight_km.sum() if settings.line_km else _DETOUR
    demand_mw = np.bincount(loads.bus, loads.p_mw, minlength=len(sites)).astype(float)
    carried_mw = downstream_sums(layout.parent, demand_mw)[bus]
    unbuilt = np.exp(-areas.density.to_numpy() / _BUILT_UP_PER_KM2)
    forest_share = numbers(areas, "forest_share", settings.forest_share * unbuilt)
    columns = {
        "from_bus": layout.parent[bus],
        "to_bus": bus,
        "length_km": detour * straight_km,
        "type": np.where(_choose_buried(straight_km, carried_mw, settings.cabling), "cs", "ol"),
        "exposure": forest_share[layout.area[bus]] / section.FINLAND_FOREST_SHARE,
        "detour": detour,
    }
    return pd.DataFrame(columns)


def _choose_buried(length_km: FloatArray, carried_mw: FloatArray, cabling: float) -> BoolArray:
    """Choose the segments that carry most demand, until they make up `cabling` of the length.

    A segment carries at least as much as any downstream of it, so cable spreads from substations.
    """
    order = np.argsort(-carried_mw, kind="stable")
    midpoint_km = np.cumsum(length_km[order]) - length_km[order] / 2
    buried = np.empty(len(order), dtype=bool)
    buried[order] = midpoint_km < cabling * length_km.sum()
    return buried


def _build_net(
    layout: FeederLayout, areas: pd.DataFrame, segments: pd.DataFrame, loads: pd.DataFrame
) -> pandapowerNet:
    net = create_empty_network()
    is_substation = layout.is_substation
    area_name = areas.name.to_numpy(dtype=object)[layout.area]
    number = as_text(pd.Series(area_name).groupby([area_name, is_substation]).cumcount() + 1)
    names = area_name + np.where(is_substation, " substation ", " ").astype(object) + number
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


def _dissolve(shapes: np.ndarray) -> shapely.Geometry:
    """Return the union of the shapes, without the slivers that rounding leaves between them."""
    swollen = shapely.union_all(shapely.buffer(shapes, 0.002, quad_segs=1))
    return shapely.buffer(swollen, -0.002, quad_segs=1)


def _describe(
    areas: pd.DataFrame,
    counts: FeederCounts,
    segments: pd.DataFrame,
    loads: pd.DataFrame,
    span_km: float,
) -> tuple[str, ...]:
    length_km, detour = segments.length_km, segments.detour.iloc[0]
    buried = length_km[segments.type == "cs"].sum() / length_km.sum()
    warning = "" if 1 <= detour <= 2 else " That is implausible: check line_km and transformers."
    stated = int(np.isfinite(numbers(areas, "forest_share")).sum())
    return (
        f"The grid is synthetic, generated from {len(areas):,} areas with "
        f"{areas.population.sum():,.0f} people. It matches totals, not real feeders.",
        f"Its {counts.substations:,} primary substations feed {counts.transformers:,} transformers "
        f"on {counts.feeders:,} feeders, with {loads.customers.sum():,.0f} customers and a mean "
        f"demand of {loads.p_mw.sum():,.1f} MW.",
        f"The segments are {length_km.sum():,.0f} km long, {detour:.2f} times the straight lines "
        f"between their ends.{warning}",
        f"Of that length, {buried:.0%} is buried, starting with the segments that carry most "
        f"demand. The rest is overhead on poles, in spans of up to {span_km:g} km.",
        f"Failure rates are multiplied by an area's forest share ÷ {section.FINLAND_FOREST_SHARE} "
        f"(assumed). The share is stated for {stated:,} of the areas.",
    )
