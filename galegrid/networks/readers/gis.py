"""A GIS layer of lines, which says where they run but not what joins what.

Points in the same file name the buses, unless their layer is called plants or loads.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from galegrid.inputs.errors import InputError
from galegrid.networks.circuits import TOWERS_FROM_KV
from galegrid.networks.columns import as_text
from galegrid.networks.geometry import route_km
from galegrid.networks.notes import count_note
from galegrid.networks.readers.fields import Fields
from galegrid.networks.readers.layers import PLACE_LAYERS, Layer, read_layers
from galegrid.networks.readers.net_builder import (
    BASE_MVA,
    TYPICAL_OHM_PER_KM,
    ParsedGrid,
    add_branches,
    new_net,
    usual_kv,
)
from galegrid.networks.readers.snapping import connect
from galegrid.networks.readers.tables import line_columns


def read_gis(path: Path, crs: str | None, snap_km: float) -> ParsedGrid:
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

    buses, lines = connect(lines, sites, snap_km)
    net = new_net(buses, path.name)
    within = lines.from_bus == lines.to_bus
    which = f"with both ends at one bus ({lines.mapped_km[within].sum():,.1f} km in all)"
    notes += count_note(within.sum(), "line", which)
    # Voltages meet at a bus through an ideal transformer, so per-unit values stand as they are.
    lines = lines.assign(transformer=False)
    add_branches(net, lines.assign(geo=shapely.to_geojson(lines.route.to_numpy())))
    return ParsedGrid(net, notes, "EPSG:4326", plants=plants, loads=loads)


def _lines(name: str, layer: Layer, notes: list[str]) -> pd.DataFrame:
    fields = Fields(layer.table)
    kv = fields.voltage_kv()
    usual = usual_kv(kv)
    notes += count_note(np.isnan(kv).sum(), "line", f"with no voltage (assumed: {usual:g} kV)")
    kv = np.nan_to_num(kv, nan=usual)
    parts, owner = shapely.get_parts(layer.shapes, return_index=True)
    mapped_km = np.bincount(owner, route_km(parts)).astype(float)
    lines = line_columns(fields, kv, mapped_km)
    km = lines.length_km.fillna(pd.Series(mapped_km, lines.index))
    unknown = lines.x_pu.isna().sum()
    notes += count_note(unknown, "line", f"with no reactance (assumed: {TYPICAL_OHM_PER_KM} Ω/km)")
    notes += fields.notes()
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
