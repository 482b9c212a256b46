"""Find the bus for each row of a list: the one that it names, or else the nearest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import BoolArray, FloatArray, IntArray
from galegrid.inputs.coordinates import read_positions
from galegrid.inputs.earth import distance_km, extent
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.inputs.tables import Table
from galegrid.networks.columns import as_text, flags, texts
from galegrid.networks.geometry import nearest, points_of
from galegrid.networks.notes import count_note
from galegrid.networks.outlines import landmass_of
from galegrid.networks.readers.bus_lookup import find_buses
from galegrid.networks.readers.fields import BUS_NAMES, Fields
from galegrid.networks.readers.layers import Layer, read_places
from galegrid.networks.section import ListSection

FAR_KM = 50.0
_WITHIN_KM = float(ListSection.model_fields["within_km"].default)


@dataclass(frozen=True)
class Listed:
    """A list, and how to read it."""

    fields: Fields
    points: FloatArray | None
    """Each row's longitude and latitude, if the list has them."""
    setting: str = "grid"
    column: str | None = None
    within_km: float = _WITHIN_KM
    replace: bool = False
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> Table:
        return self.fields.table

    @property
    def name(self) -> str:
        return self.table.path.name


def read_list(section: ListSection, key: str, crs: str | None) -> Listed:
    setting = f"grid.{key}"
    places = read_places(section.path, section.crs or crs, f"{setting}.crs", key)
    fields = Fields(places.table, places.used)
    points = _points(places, section.crs or crs, f"{setting}.crs")
    keep = ~_excluded(fields, section.exclude or {}, setting)
    keep[keep] = fields.take(keep).in_service(plants=key == "plants")
    blank = keep & _at_origin(fields)
    keep &= ~blank
    if not keep.any():
        raise InputError(f"{section.path.name} has no row to join. Check it and {setting}.exclude.")
    name, idle = section.path.name, (~keep & ~blank).sum()
    notes = count_note(idle, "row", f"of {name} left out as excluded or not in service")
    notes += count_note(
        blank.sum(), "row", f"of {name} left out at 0, 0, which stands for no position"
    )
    return Listed(
        fields.take(keep),
        None if points is None else points[keep],
        setting,
        section.column,
        section.within_km,
        section.replace,
        tuple(notes),
    )


def own_list(places: Layer, key: str, crs: str | None) -> Listed:
    """A list that came in the grid's own folder or file."""
    fields, points = Fields(places.table, places.used), _points(places, crs, "grid.crs")
    keep = fields.in_service(plants=key == "plants")
    idle = count_note(
        (~keep).sum(), "row", f"of {fields.table.path.name} left out as not in service"
    )
    return Listed(fields.take(keep), None if points is None else points[keep], notes=tuple(idle))


def locate(
    net: pandapowerNet, listed: Listed, open_buses: BoolArray, size: FloatArray, unit: str
) -> tuple[IntArray, BoolArray, list[str]]:
    """Each row's bus, whether the row is joined, and notes on those that are far or left out."""
    fields = listed.fields
    named = fields.find(*BUS_NAMES)
    if named is None and listed.points is None:
        named = fields.require("the bus, and none for a position", "bus", "name", "id")
    ids = fields.ids(named, blank_ok=listed.points is not None)
    given = (ids != "").to_numpy()
    bus, joined = np.zeros(len(ids), dtype=int), np.ones(len(ids), dtype=bool)
    bus[given] = find_buses(net, ids[given], listed.name)
    if listed.points is None or given.all():
        return bus, joined, []

    if (unplaced := ~given & np.isnan(listed.points).any(axis=1)).any():
        raise InputError(
            f"{listed.name}, row {listing(ids.index[unplaced])}: there is neither a bus nor a "
            "position. Give one, or remove the row."
        )
    points = listed.points[~given]
    bus[~given], at = _nearest_bus(net, open_buses, points)
    km = distance_km(points, at)
    too_far = km > listed.within_km
    if too_far.all():
        raise InputError(
            f"{listed.name} lies at {extent(*points.T)}, over {listed.within_km:g} km from the "
            f"grid at {extent(*points_of(net.bus.geo).T)}. Check its coordinate system, and that "
            "longitude and latitude are not swapped."
        )
    shore, far = landmass_of(points), ~too_far & (km > FAR_KM)
    overseas = far & (shore >= 0) & (shore != landmass_of(at)) & np.isfinite(listed.within_km)
    joined[~given] = ~too_far & ~overseas
    names = texts(fields.frame(name=fields.names()), "name", "row " + as_text(ids.index))
    rows = pd.DataFrame({"name": names[~given], "km": km, "size": size[~given]})
    groups = {
        f"left out, being over {listed.within_km:g} km from the grid": too_far,
        f"left out, being across the sea and over {FAR_KM:g} km from the grid": overseas,
        f"joined to a bus over {FAR_KM:g} km away": far & ~overseas,
    }
    notes = [
        note for what, rest in groups.items() for note in _told(rows[rest], listed.name, what, unit)
    ]
    return bus, joined, notes


def _told(rows: pd.DataFrame, name: str, what: str, unit: str) -> list[str]:
    largest = rows.sort_values("size", ascending=False)
    examples = listing((f"{row.name} at {row.km:,.0f} km" for row in largest.itertuples()), 4)
    total = f"{rows['size'].sum():,.0f} {unit}"
    return count_note(len(rows), "row", f"of {name} {what}, with {total} ({examples})")


def _nearest_bus(
    net: pandapowerNet, open_buses: BoolArray, points: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Of a site's buses it is the highest in voltage, so that no transformer is in the way."""
    x, y = points_of(net.bus.geo).T
    sites = net.bus[["vn_kv"]].assign(x=x, y=y)[flags(net.bus, "in_service", True)]
    if (chosen := sites.index.isin(net.bus.index[open_buses])).any():
        sites = sites[chosen]
    sites = sites.sort_values("vn_kv", ascending=False, kind="stable").dropna()
    sites = sites.drop_duplicates(["x", "y"])
    positions = sites[["x", "y"]].to_numpy()
    found = nearest(positions, points)
    return sites.index.to_numpy()[found], positions[found]


def _points(places: Layer, crs: str | None, setting: str) -> FloatArray | None:
    if len(places.shapes):
        return np.column_stack([shapely.get_x(places.shapes), shapely.get_y(places.shapes)])
    if Fields(places.table, places.used).position_columns() is None:
        return None
    return np.column_stack(read_positions(places.table, crs, setting=setting, blank_ok=True))


def _at_origin(fields: Fields) -> BoolArray:
    """Rows with no bus column and a position of 0, 0. A national grid's origin can be near land."""
    table, columns = fields.table, fields.position_columns()
    if columns is None or table.find(*BUS_NAMES):
        return np.zeros(len(table), dtype=bool)
    x, y = (table.numbers(column, blank_ok=True) for column in columns)
    return np.asarray((x == 0) & (y == 0))


def _excluded(fields: Fields, exclude: dict[str, list[str]], setting: str) -> BoolArray:
    table = fields.table
    excluded = np.zeros(len(table), dtype=bool)
    for name, words in exclude.items():
        cells = table.text(fields.require(f"{setting}.exclude", name))
        folded = np.array([cell.casefold() for cell in cells], dtype=object)
        for word in words:
            if not (matches := folded == word.strip().casefold()).any():
                raise InputError(
                    f'{setting}.exclude: no row of {table.path.name} has the {name} "{word}"'
                    f"{closest(word, set(cells))}. Correct it, or remove it."
                )
            excluded |= matches
    return excluded
