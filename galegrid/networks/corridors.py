"""Group overhead circuits into corridors, and cut the corridors into spans.

Circuits between the same two buses share towers, unless a `corridor` column says otherwise or
their routes are drawn apart. A corridor is as long as its longest circuit, and has
ceil(km / span_km) equal spans, each of which meets the wind at its middle.
"""

import numpy as np
import pandas as pd
import shapely

from galegrid.arrays import IntArray
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.limits import TOWERS
from galegrid.networks.columns import texts
from galegrid.networks.geometry import ObjectArray, points_along
from galegrid.networks.grid import Spans

_APART_DEGREES = 0.01  # About a kilometre: more than a map's error, less than another valley.
_ASTRAY = 0.25  # Of a line's length: as far as its middle lies from a route 30° off its own.


def corridor_names(circuits: pd.DataFrame, shared_towers: bool) -> ObjectArray:
    """Each circuit's corridor; empty where it is not overhead."""
    default = _by_route(circuits) if shared_towers else circuits.name.to_numpy(dtype=object)
    return np.where(circuits.overhead, texts(circuits, "corridor", default), "")


def list_corridors(circuits: pd.DataFrame, source: str) -> tuple[pd.DataFrame, IntArray]:
    """The corridors in the order of their first circuits, and each circuit's corridor number."""
    number, _ = pd.factorize(circuits.corridor.where(circuits.overhead))
    overhead = circuits.assign(number=number)[number >= 0]
    longest = overhead.sort_values(
        ["number", "drawn", "length_km"], ascending=[True, False, False]
    ).drop_duplicates("number", ignore_index=True)
    _refuse_in_series(overhead, longest.iloc[overhead.number], source)
    corridors = longest[["corridor", "length_km", "route", "on_towers", "exposure", "region"]]
    return corridors.rename(columns={"corridor": "name", "length_km": "overhead_km"}), number


def cut_spans(corridors: pd.DataFrame, span_km: float, source: str) -> Spans:
    overhead_km = corridors.overhead_km.to_numpy(dtype=float)
    # 35 km holds 100 spans of 0.35 km, whichever way the division rounds.
    counts = np.maximum(np.ceil(overhead_km / span_km - 1e-9), 1)
    TOWERS.check(counts.sum(), source, "check that lengths are in km, or raise grid.span_km")
    corridor = np.repeat(np.arange(len(corridors)), counts.astype(int))
    place = np.arange(len(corridor)) - (np.cumsum(counts) - counts)[corridor]
    share = (place + 0.5) / counts[corridor]
    lon, lat = points_along(corridors.route.to_numpy(), corridor, share).T.copy()
    return Spans(lon, lat, (overhead_km / counts)[corridor], corridor)


def _refuse_in_series(circuits: pd.DataFrame, leaders: pd.DataFrame, source: str) -> None:
    """Of lines end to end under one corridor's name, only the longest would meet the wind."""
    others = circuits.ends.to_numpy() != leaders.ends.to_numpy()
    routes = circuits.route.to_numpy()[others]
    middles = shapely.line_interpolate_point(routes, 0.5, normalized=True)
    apart = shapely.distance(middles, leaders.route.to_numpy()[others])
    if len(astray := circuits[others][apart > _ASTRAY * shapely.length(routes)]):
        raise InputError(
            f"{source}, line {listing(astray.line)}: the rest of the corridor "
            f'"{astray.corridor.iloc[0]}" runs elsewhere. A corridor is for lines side by side on '
            "shared towers, so give each stretch a name of its own, or rename the column."
        )


def _by_route(circuits: pd.DataFrame) -> ObjectArray:
    names: ObjectArray = circuits.ends.to_numpy(dtype=object, copy=True)
    routes = circuits.route.to_numpy()
    drawn = circuits.ends[circuits.drawn & circuits.overhead]
    seen: dict[str, list[int]] = {}
    for row, ends in drawn[drawn.duplicated(keep=False)].items():
        leaders = seen.setdefault(ends, [])
        near = shapely.hausdorff_distance(routes[row], routes[leaders]) < _APART_DEGREES
        if near.any():
            names[row] = names[leaders[near.argmax()]]
        else:
            leaders.append(row)
            names[row] = ends if len(leaders) == 1 else f"{ends} route {len(leaders)}"
    return names
