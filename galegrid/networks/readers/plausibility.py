"""Tell true positions from a drawing, a swap or a slip of the keys.

Taken as degrees, any of those would put the grid under the wrong wind. Positions are therefore
checked against the lines' stated lengths, against each other and against the world's coasts.
"""

import numpy as np
from pandapower import pandapowerNet

from galegrid.arrays import FloatArray
from galegrid.inputs.earth import LocalMap, distance_km, extent, great_circle_km, wrap_longitude
from galegrid.inputs.errors import InputError, listing
from galegrid.networks.circuits import PLACEHOLDER_KM
from galegrid.networks.columns import BRANCH_ENDS, as_text, numbers, texts
from galegrid.networks.outlines import landmass_of

GIVE_POSITIONS = "Set grid.coordinates to a table of bus, lon and lat"
_INSIST = 'If they are right, set grid.crs = "EPSG:4326".'
_OFF_SCALE = 30
"""A drawing's units, taken as degrees, make its lines at least this many times too long."""
_ASTRAY_KM = 1000.0


def refuse_false_positions(net: pandapowerNet, points: FloatArray, source: str) -> None:
    _refuse_strays(net, points, source)
    placed = points[~np.isnan(points[:, 0])]
    where, scale = extent(*placed.T), _scale(net, points)
    lengths_agree = 0.5 < scale < 1.2
    at_sea = (landmass_of(placed) >= 0).mean() < 0.2
    if len(placed) > 1 and not np.ptp(placed, axis=0).any():
        cause = "all buses are at one point"
    elif _around_origin(placed) and not lengths_agree:
        cause = f"they lie around 0, 0 ({where}), which is in the Atlantic"
    elif scale > _OFF_SCALE:
        cause = f"the lines are {scale:,.0f} times as long on the map as their lengths say"
    elif at_sea and (landmass_of(placed[:, ::-1]) >= 0).mean() > 0.8:
        raise InputError(
            f"{source}: the buses lie at sea, at {where}, but on land if longitude and latitude "
            f"are swapped. Swap them back. {_INSIST}"
        )
    else:
        return
    raise InputError(
        f"{source}: the positions are only a drawing, as {cause}. {GIVE_POSITIONS}. {_INSIST}"
    )


def check_scale(net: pandapowerNet, points: FloatArray, source: str) -> list[str]:
    """No line is shorter than the way between its ends, and metres make it 1,000 times as long."""
    scale = _scale(net, points)
    if scale < 1 / 500:
        raise InputError(
            f"{source}: the lines are {1 / scale:,.0f} times as long as on the map, so their "
            "lengths seem to be in metres or feet. Give them in km, or name the unit: length_m."
        )
    note = (
        f"The lines are typically {scale:.1f} times as long on the map as their lengths say. "
        "Check that lengths are in km, and that longitude and latitude are not swapped."
    )
    return [note] if scale > 1.3 else []


def _refuse_strays(net: pandapowerNet, points: FloatArray, source: str) -> None:
    """A bus far from all the others, at the end of an AC line that is longer than any built."""
    lon, lat = points.T
    lon = wrap_longitude(lon, LocalMap.around(lon, lat).lon)
    out_km = great_circle_km(lon, lat, float(np.nanmedian(lon)), float(np.nanmedian(lat)))
    overlong = net.line[_mapped_km(net, points) > _ASTRAY_KM]
    astray = out_km > max(_ASTRAY_KM, 10 * float(np.nanmedian(out_km)))
    astray &= net.bus.index.isin([*overlong.from_bus, *overlong.to_bus])
    if astray.any():
        names = texts(net.bus, "name", as_text(net.bus.index))
        raise InputError(
            f"{source}: bus {listing(names[astray])} lies {out_km[astray].min():,.0f} km from the "
            f"rest, at {extent(*points[astray].T)}. Correct the positions. {_INSIST}"
        )


def _around_origin(points: FloatArray) -> bool:
    """Whether some bus lies in the open Gulf of Guinea, or the buses surround it."""
    return bool((points.min(axis=0) <= (5, 4)).all() and (points.max(axis=0) >= (-6, -6)).all())


def _scale(net: pandapowerNet, points: FloatArray) -> float:
    """The lines' median length on the map over that stated; NaN if none is stated."""
    stated_km = numbers(net.line, "length_km")
    mapped_km = _mapped_km(net, points)
    known = (stated_km > 0) & (stated_km != PLACEHOLDER_KM) & (mapped_km > 0)
    return float(np.median(mapped_km[known] / stated_km[known])) if known.any() else np.nan


def _mapped_km(net: pandapowerNet, points: FloatArray) -> FloatArray:
    start, end = (points[net.bus.index.get_indexer(net.line[s])] for s in BRANCH_ENDS["line"])
    return distance_km(start, end)
