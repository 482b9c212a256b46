"""Put a net's buses and routes at true longitudes and latitudes, or say why that cannot be done.

Many grid files hold positions that are only a drawing. Taken as degrees they would put the grid
under the wrong wind, so they are checked against the lines' lengths and against the world's coasts.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.coordinates import read_positions, to_lon_lat
from galegrid.inputs.earth import distance_km, extent
from galegrid.inputs.errors import InputError, listing
from galegrid.networks.circuits import PLACEHOLDER_KM, SAME_SITE_KM
from galegrid.networks.columns import BRANCH_ENDS, flags, numbers, tally, texts
from galegrid.networks.geometry import point_geo, points_of, shapes_of
from galegrid.networks.outlines import landmass_of
from galegrid.networks.readers.building import Reading, refuse_repeats
from galegrid.networks.readers.fields import BUS_NAMES, Fields
from galegrid.networks.readers.layers import in_degrees, read_places
from galegrid.networks.section import GridSection
from galegrid.networks.topology import check_references, island_of

_GIVE = "Set grid.coordinates to a table of bus, lon and lat"
_INSIST = 'If they are right, set grid.crs = "EPSG:4326".'
_OFF_SCALE = 30
"""A drawing's units, taken as degrees, make its lines at least this many times too long."""
_OFF_ROUTE_KM = 25.0


def place_buses(reading: Reading, section: GridSection, name: str) -> list[str]:
    net, source = reading.net, name
    check_references(net, name)
    if section.coordinates is not None:
        source = section.coordinates.name
        points, notes = _from_table(net, section.coordinates, section.crs)
    else:
        crs = reading.crs or section.crs
        x, y = points_of(net.bus.geo).T
        points = np.column_stack(to_lon_lat(x, y, crs, name, "grid.crs"))
        notes = [f"Positions are converted from {crs}."] if crs not in (None, "EPSG:4326") else []
        for element in BRANCH_ENDS if crs else ():
            if "geo" in (table := net[element]):
                routes = in_degrees(shapes_of(table.geo), crs, name, "grid.crs")
                table["geo"] = shapely.to_geojson(routes)
    notes += _fill_within_sites(net, points)
    live = flags(net.bus, "in_service", True)
    if (unplaced := live & np.isnan(points[:, 0])).any():
        labels = texts(net.bus, "name", net.bus.index.astype(str).to_numpy())
        which = "any bus" if unplaced[live].all() else f"bus {listing(labels[unplaced])}"
        fix = "Add the missing rows" if section.coordinates else _GIVE
        raise InputError(f"{source} has no position for {which}. {fix}.")
    if live.any() and (section.crs or "").upper() != "EPSG:4326":
        _refuse_false_positions(net, points, source)
    net.bus["geo"] = point_geo(*points.T)
    _keep_routes_that_fit(net, points, notes)
    return notes


def _from_table(net: pandapowerNet, path: Path, crs: str | None) -> tuple[FloatArray, list[str]]:
    places = read_places(path, crs, "grid.crs", "buses")
    fields = Fields(places.table)
    if len(places.shapes):
        listed = shapely.get_coordinates(places.shapes)
    else:
        listed = np.column_stack(read_positions(places.table, crs, setting="grid.crs"))
    name = fields.find("name", "bus_name", "substation")
    column = fields.find(*(key for key in BUS_NAMES if key != "bus_name"), "id", "index")
    ids = fields.ids(column or name)
    if column:
        refuse_repeats(ids, path.name, "bus")
    row, how = _rows_of_buses(net, ids, path, by_id=column is not None)
    points = np.where((row >= 0)[:, None], listed[row], np.nan)
    if name and _only_numbered(net):
        names = np.where(row >= 0, fields.text(name)[row], "")
        net.bus["name"] = np.where(names != "", names, texts(net.bus, "name"))
    notes = [f"Positions are from {path.name}, matched {how}."]
    return points, notes + tally("Rows of it that match no bus", len(ids) - (row >= 0).sum())


def _rows_of_buses(
    net: pandapowerNet, ids: pd.Series, path: Path, *, by_id: bool
) -> tuple[IntArray, str]:
    """Each bus's row of the table, or -1, and how they were matched."""
    listed = pd.Series(np.arange(len(ids)), [cell.casefold() for cell in ids])
    own = {"id": texts(net.bus, "id", net.bus.index.astype(str).to_numpy())}
    own["name"] = texts(net.bus, "name")
    listed = listed[~listed.index.duplicated(keep=False) & (listed.index != "")]
    rows = {
        key: listed.reindex([label.casefold() for label in labels], fill_value=-1).to_numpy()
        for key, labels in own.items()
    }
    # pandapower's cases count their index from 0 and their names from 1: the better fit is meant.
    key = max(rows, key=lambda key: (rows[key] >= 0).sum())
    if (rows[key] >= 0).any():
        return rows[key], f"by {key}"
    if not by_id and len(ids) == len(net.bus) and (_only_numbered(net) or (ids == "").all()):
        return np.arange(len(ids)), "in the order of the buses, since it has no ids"
    raise InputError(
        f"{path.name} names none of the grid's buses, which are {listing(own['id'])}. "
        'Give it a column "bus" with their ids or names.'
    )


def _only_numbered(net: pandapowerNet) -> bool:
    return all(name.isdigit() or not name for name in texts(net.bus, "name"))


def _keep_routes_that_fit(net: pandapowerNet, points: FloatArray, notes: list[str]) -> None:
    """A route that does not run between its own buses belongs to a drawing, or to another line."""
    for element, sides in BRANCH_ENDS.items():
        table = net[element]
        if "geo" not in table:
            continue
        routes = shapes_of(table.geo)
        several = shapely.get_type_id(routes) == shapely.GeometryType.MULTILINESTRING
        routes[several] = shapely.line_merge(routes[several])
        rows = np.flatnonzero(shapely.get_type_id(routes) == shapely.GeometryType.LINESTRING)
        first, last = (shapely.get_coordinates(shapely.get_point(routes[rows], i)) for i in (0, -1))
        start, end = (points[net.bus.index.get_indexer(table[side])[rows]] for side in sides)
        gap_km = np.fmin(
            np.maximum(distance_km(first, start), distance_km(last, end)),
            np.maximum(distance_km(first, end), distance_km(last, start)),
        )
        fits = np.isin(np.arange(len(table)), rows[gap_km < _OFF_ROUTE_KM])
        table["geo"] = np.where(fits, shapely.to_geojson(routes), None)
        count = (~fits & ~shapely.is_missing(routes)).sum()
        notes += tally("Routes that do not join their buses, and so are drawn straight", count)


def _fill_within_sites(net: pandapowerNet, points: FloatArray) -> list[str]:
    """A bus with no position stands with one that a switch or a transformer joins it to."""
    couplers = net.switch[net.switch.et == "b"]
    # In a case with no lengths a transformer may stand for a long line, as only positions show.
    unmeasured = (numbers(net.line, "length_km") == PLACEHOLDER_KM).all()
    local = net.trafo[~(numbers(net.trafo, "length_km") > SAME_SITE_KM) & ~unmeasured]
    start = net.bus.index.get_indexer([*couplers.bus, *local.hv_bus])
    end = net.bus.index.get_indexer([*couplers.element, *local.lv_bus])
    known = (start >= 0) & (end >= 0)
    site = island_of(len(points), start[known], end[known])
    before = np.isnan(points[:, 0])
    points[before] = pd.DataFrame(points).groupby(site).transform("first").to_numpy()[before]
    count = (before & ~np.isnan(points[:, 0])).sum()
    return tally("Buses with no position, which take their substation's", count)


def _refuse_false_positions(net: pandapowerNet, points: FloatArray, source: str) -> None:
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
    elif 700 < 1 / scale < 2000:
        raise InputError(f"{source}: the lines' lengths seem to be in metres. Give them in km.")
    else:
        return
    raise InputError(f"{source}: the positions are only a drawing, as {cause}. {_GIVE}. {_INSIST}")


def _around_origin(points: FloatArray) -> bool:
    """Whether some bus lies in the open Gulf of Guinea, or the buses surround it."""
    return bool((points.min(axis=0) <= (5, 4)).all() and (points.max(axis=0) >= (-6, -6)).all())


def _scale(net: pandapowerNet, points: FloatArray) -> float:
    """The lines' median length on the map over that stated; NaN if none is stated."""
    stated_km = numbers(net.line, "length_km")
    start, end = (points[net.bus.index.get_indexer(net.line[s])] for s in BRANCH_ENDS["line"])
    mapped_km = distance_km(start, end)
    known = (stated_km > 0) & (stated_km != PLACEHOLDER_KM) & (mapped_km > 0)
    return float(np.median(mapped_km[known] / stated_km[known])) if known.any() else np.nan
