"""Find what joins what among lines that are only drawn.

Line ends within `snap_km` of each other meet at a bus. A line that ends beside the middle of
another taps it there; lines that merely cross do not meet.

Some layers have a feature for each span, or a point for each pole, closer together than `snap_km`.
Snapping those would shrink a whole feeder to one bus. An end therefore reaches no further than a
third of its own line, and a point no further than a third of the way to the next.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.earth import LocalMap
from galegrid.inputs.limits import BUSES
from galegrid.networks.columns import as_text
from galegrid.networks.geometry import ObjectArray, route_km
from galegrid.networks.topology import island_of

_SAME_KM = 0.001
"""Points this close are one, however short their lines."""


def connect(
    lines: pd.DataFrame, sites: pd.DataFrame, snap_km: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The buses, and the lines in pieces that each run from one bus to another.

    Lines have a route, kv, mapped_km, length_km, x_pu and r_pu. Sites have x, y and a name.
    """
    flat = LocalMap.around(*shapely.get_coordinates(lines.route.to_numpy()).T)
    lines = _single(lines)
    sites = sites.assign(reach=_reach(_gaps_km(_on_map(sites, flat)), snap_km))
    ends = _ends(lines, snap_km)
    taps = pd.concat([ends[_loose(ends, flat)], *[sites] * bool(len(sites))], ignore_index=True)
    lines = _cut_at(taps, lines, flat)

    ends = _ends(lines, snap_km)
    points = pd.concat([ends, taps], ignore_index=True).reindex(columns=[*ends, "name"])
    bus = island_of(len(points), *_within_reach(points, flat))
    buses = points.groupby(bus).agg({"x": "last", "y": "last", "vn_kv": "max", "name": "last"})
    # Labels rise with the rows, so sites with no line come last.
    count = bus[: len(ends)].max() + 1
    buses = buses.iloc[:count].assign(id=as_text(range(1, count + 1)))
    return buses, lines.assign(from_bus=bus[: len(ends) : 2], to_bus=bus[1 : len(ends) : 2])


def _reach(room_km: FloatArray, snap_km: float) -> FloatArray:
    return np.asarray(np.minimum(np.maximum(room_km / 3, _SAME_KM), snap_km))


def _on_map(points: pd.DataFrame, flat: LocalMap) -> FloatArray:
    return np.column_stack(flat.to_km(points.x.to_numpy(), points.y.to_numpy()))


def _gaps_km(xy: FloatArray) -> FloatArray:
    """From each point to the next that is not at the same place."""
    places = np.unique(xy, axis=0)
    return np.asarray(KDTree(places).query(xy, k=2)[0][:, 1])


def _ends(lines: pd.DataFrame, snap_km: float) -> pd.DataFrame:
    """The first and last point of each line in turn."""
    routes = lines.route.to_numpy()
    points = np.column_stack([shapely.get_point(routes, 0), shapely.get_point(routes, -1)])
    return pd.DataFrame(shapely.get_coordinates(points.ravel()), columns=["x", "y"]).assign(
        vn_kv=np.repeat(lines.kv.to_numpy(), 2),
        reach=np.repeat(_reach(lines.mapped_km.to_numpy(), snap_km), 2),
    )


def _within_reach(points: pd.DataFrame, flat: LocalMap) -> tuple[IntArray, IntArray]:
    """Each point, paired with each that it reaches, itself included."""
    xy = _on_map(points, flat)
    reached = KDTree(xy).query_ball_point(xy, points.reach.to_numpy())
    return np.repeat(np.arange(len(xy)), list(map(len, reached))), np.concatenate(reached)


def _loose(ends: pd.DataFrame, flat: LocalMap) -> BoolArray:
    """The ends that meet no other, unless of a line that runs beside their own."""
    bus = island_of(len(ends), *_within_reach(ends, flat))
    far_bus = pd.Series(bus.reshape(-1, 2)[:, ::-1].ravel())
    return np.asarray(far_bus.groupby(bus).transform("nunique") == 1)


def _cut_at(taps: pd.DataFrame, lines: pd.DataFrame, flat: LocalMap) -> pd.DataFrame:
    routes = lines.route.to_numpy()
    drawn = shapely.transform(routes, flat.to_km, interleaved=False)
    places, reach = shapely.points(_on_map(taps, flat)), taps.reach.to_numpy()
    tap, line = shapely.STRtree(drawn).query(places, "dwithin", reach)
    to_ends = [shapely.distance(shapely.get_point(drawn[line], i), places[tap]) for i in (0, -1)]
    # A feeder that ends under a transmission line is not joined to it, unless a site stands there.
    kv = taps.vn_kv.to_numpy()[tap]
    cuts = (np.minimum(*to_ends) > reach[tap]) & (np.isnan(kv) | (kv == lines.kv.to_numpy()[line]))
    along = shapely.line_locate_point(drawn[line[cuts]], places[tap[cuts]])

    pieces = [[route] for route in routes]
    for row, at in pd.Series(along).groupby(line[cuts]):
        stops = np.sort(at.to_numpy())
        stops = np.r_[0, stops[np.diff(stops, prepend=0) > 1e-6], drawn[row].length]
        cut = [substring(drawn[row], *pair) for pair in pairwise(stops)]
        pieces[row] = list(shapely.transform(cut, flat.to_degrees, interleaved=False))
    owner = np.repeat(np.arange(len(routes)), [len(parts) for parts in pieces])
    return _pieces(lines, owner, np.array([part for parts in pieces for part in parts]))


def _single(lines: pd.DataFrame) -> pd.DataFrame:
    routes = lines.route.to_numpy(copy=True)
    several = shapely.get_num_geometries(routes) > 1
    routes[several] = shapely.line_merge(routes[several])
    parts, owner = shapely.get_parts(routes, return_index=True)
    BUSES.check(len(parts), "The lines' ends", "keep only the lines that are needed")
    return _pieces(lines, owner, parts)


def _pieces(lines: pd.DataFrame, owner: IntArray, routes: ObjectArray) -> pd.DataFrame:
    """Lines in pieces, each with its share of the length and impedance."""
    pieces = lines.iloc[owner].reset_index(drop=True)
    km = route_km(routes)
    share = km / pieces.mapped_km.where(pieces.mapped_km > 0, 1)
    shared = {column: pieces[column] * share for column in ("length_km", "x_pu", "r_pu")}
    return pieces.assign(route=routes, mapped_km=km, **shared)
