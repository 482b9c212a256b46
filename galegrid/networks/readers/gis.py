"""A GIS layer of lines, which says where they run but not what joins what.

Line ends within `snap_km` of each other meet at a bus. A line that ends beside the middle of
another taps it there; lines that merely cross do not meet. Points in the same file name the buses,
unless their layer is called plants or loads.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.earth import LocalMap
from galegrid.inputs.errors import InputError
from galegrid.inputs.limits import BUSES
from galegrid.networks.circuits import TOWERS_FROM_KV
from galegrid.networks.columns import as_text, tally
from galegrid.networks.geometry import ObjectArray, route_km
from galegrid.networks.readers.building import (
    ASSUMED_KV,
    BASE_MVA,
    TYPICAL_OHM_PER_KM,
    Reading,
    add_branches,
    new_net,
)
from galegrid.networks.readers.fields import Fields
from galegrid.networks.readers.layers import PLACE_LAYERS, Layer, read_layers
from galegrid.networks.readers.tables import line_columns
from galegrid.networks.topology import island_of


def read_gis(path: Path, crs: str | None, snap_km: float) -> Reading:
    layers = read_layers(path, "LineString", crs, "grid.crs")
    if not layers:
        raise InputError(f"{path.name} holds no lines. Give the layer of power lines.")
    notes = [f"Read as GIS lines, whose ends meet within {snap_km:g} km."]
    lines = pd.concat([_lines(name, layer, notes) for name, layer in layers.items()])
    lines = lines[lines.in_service]
    if lines.empty:
        raise InputError(f"{path.name} has no line in service. Check its status column.")
    points = read_layers(path, "Point", crs, "grid.crs")
    plants, loads = (_take(points, PLACE_LAYERS[what]) for what in ("plants", "loads"))
    sites = _sites(list(points.values()))

    flat = LocalMap.around(*shapely.get_coordinates(lines.route.to_numpy()).T)
    lines = _cut_at_taps(_single(lines), sites, flat, snap_km)
    buses, ends = _snap(lines, sites, flat, snap_km)
    net = new_net(buses, path.name)
    # Voltages meet at a bus through an ideal transformer, so per-unit values stand as they are.
    lines = lines.assign(from_bus=ends[:, 0], to_bus=ends[:, 1], transformer=False)
    add_branches(net, lines.assign(geo=shapely.to_geojson(lines.route.to_numpy())))
    return Reading(net, notes, "EPSG:4326", plants=plants, loads=loads)


def _lines(name: str, layer: Layer, notes: list[str]) -> pd.DataFrame:
    fields = Fields(layer.table)
    kv = fields.voltage_kv()
    if unknown := np.isnan(kv).sum():
        usual = ASSUMED_KV if unknown == len(kv) else float(np.nanmedian(kv))
        notes += tally(f"Lines with no voltage (assumed: {usual:g} kV)", unknown)
        kv = np.nan_to_num(kv, nan=usual)
    parts, owner = shapely.get_parts(layer.shapes, return_index=True)
    mapped_km = np.bincount(owner, route_km(parts)).astype(float)
    lines = line_columns(fields, kv, mapped_km)
    km = lines.length_km.fillna(pd.Series(mapped_km, lines.index))
    unknown = lines.x_pu.isna().sum()
    notes += tally(f"Lines with no reactance (assumed: {TYPICAL_OHM_PER_KM} Ω/km)", unknown)
    notes += fields.unread()
    return lines.assign(
        line=np.where(lines.name == "", as_text(lines.index - 1), lines.name),
        kv=kv,
        on_towers=kv >= TOWERS_FROM_KV,
        overhead=lines.overhead & (name.casefold() not in ("cable", "cables")),
        x_pu=lines.x_pu.fillna(TYPICAL_OHM_PER_KM * km * BASE_MVA / kv**2),
        route=layer.shapes,
        mapped_km=mapped_km,
    )


def _take(points: dict[str, Layer], hints: tuple[str, ...]) -> Layer | None:
    names = [name for name in points if any(hint in name.casefold() for hint in hints)]
    return points.pop(names[0]) if names else None


def _sites(layers: list[Layer]) -> pd.DataFrame:
    names = [name for layer in layers for name in Fields(layer.table).names()]
    points = shapely.get_coordinates([point for layer in layers for point in layer.shapes])
    return pd.DataFrame(points, columns=["x", "y"]).assign(name=names)


def _pieces(lines: pd.DataFrame, owner: IntArray, routes: ObjectArray) -> pd.DataFrame:
    """Lines in pieces, each with its share of the length and impedance."""
    pieces = lines.iloc[owner].reset_index(drop=True)
    km = route_km(routes)
    share = km / pieces.mapped_km.where(pieces.mapped_km > 0, 1)
    shared = {column: pieces[column] * share for column in ("length_km", "x_pu", "r_pu")}
    return pieces.assign(route=routes, mapped_km=km, **shared)


def _single(lines: pd.DataFrame) -> pd.DataFrame:
    routes = lines.route.to_numpy(copy=True)
    several = shapely.get_num_geometries(routes) > 1
    routes[several] = shapely.line_merge(routes[several])
    parts, owner = shapely.get_parts(routes, return_index=True)
    BUSES.check(len(parts), "The lines' ends", "keep only the lines that are needed")
    return _pieces(lines, owner, parts)


def _ends(routes: ObjectArray) -> FloatArray:
    """The first and last point of each line in turn."""
    points = np.column_stack([shapely.get_point(routes, 0), shapely.get_point(routes, -1)])
    return np.asarray(shapely.get_coordinates(points.ravel()))


def _cut_at_taps(
    lines: pd.DataFrame, sites: pd.DataFrame, flat: LocalMap, snap_km: float
) -> pd.DataFrame:
    routes = lines.route.to_numpy()
    drawn = shapely.transform(routes, flat.to_km, interleaved=False)
    ends = _ends(drawn)
    loose = KDTree(ends).query_ball_point(ends, snap_km, return_length=True) == 1
    stations = np.column_stack(flat.to_km(sites.x.to_numpy(), sites.y.to_numpy()))
    taps = shapely.points(np.vstack([ends[loose], stations]))
    tap, line = shapely.STRtree(drawn).query(taps, "dwithin", snap_km)
    along = shapely.line_locate_point(drawn[line], taps[tap])
    inner = (along > snap_km) & (along < shapely.length(drawn[line]) - snap_km)

    pieces = [[route] for route in routes]
    for row, cuts in pd.Series(along[inner]).groupby(line[inner]):
        stops = np.sort(cuts.to_numpy())
        stops = np.r_[0, stops[np.diff(stops, prepend=0) > snap_km], drawn[row].length]
        cut = [substring(drawn[row], *pair) for pair in pairwise(stops)]
        pieces[row] = list(shapely.transform(cut, flat.to_degrees, interleaved=False))
    owner = np.repeat(np.arange(len(routes)), [len(parts) for parts in pieces])
    return _pieces(lines, owner, np.array([part for parts in pieces for part in parts]))


def _snap(
    lines: pd.DataFrame, sites: pd.DataFrame, flat: LocalMap, snap_km: float
) -> tuple[pd.DataFrame, IntArray]:
    """The buses, and the two of each line."""
    ends = pd.DataFrame(_ends(lines.route.to_numpy()), columns=["x", "y"])
    ends["vn_kv"] = np.repeat(lines.kv.to_numpy(), 2)
    points = pd.concat([ends, sites] if len(sites) else [ends.assign(name=None)], ignore_index=True)
    xy = np.column_stack(flat.to_km(points.x.to_numpy(), points.y.to_numpy()))
    near = KDTree(xy).query_pairs(snap_km, output_type="ndarray")
    bus = island_of(len(points), *near.T)
    count = (
        bus[: len(ends)].max() + 1
    )  # Labels rise with the rows, so sites with no line come last.
    buses = points.groupby(bus).agg({"x": "last", "y": "last", "vn_kv": "max", "name": "last"})
    buses = buses.iloc[:count].assign(id=as_text(range(1, count + 1)))
    return buses, bus[: len(ends)].reshape(-1, 2)
