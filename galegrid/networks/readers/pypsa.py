"""PyPSA networks, as NetCDF or a folder of CSV files. PyPSA itself is not needed.

PyPSA leaves out any column that holds only its default, so the defaults here are PyPSA's.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pandapower import pandapowerNet

from galegrid.arrays import BoolArray, FloatArray
from galegrid.inputs.errors import InputError, closest, listing
from galegrid.networks.columns import flags, numbers, texts
from galegrid.networks.demand import DemandSeries
from galegrid.networks.injections import add_loads, add_sources
from galegrid.networks.notes import tally
from galegrid.networks.readers.building import (
    Reading,
    add_branches,
    add_dc_links,
    base_ohm,
    new_net,
    refuse_negative,
)
from galegrid.networks.readers.matching import find_buses, refuse_repeats
from galegrid.networks.readers.pypsa_files import Components
from galegrid.networks.topology import MOST_PARALLEL

_TYPE_COLUMNS = ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]
# The types that PyPSA adds to pandapower's, most of them from Oeding and Oswald (2011).
_BUNDLES = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301, 12.5, 1.29),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265, 13.2, 1.935),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246, 13.8, 2.58),
    "Al/St 490/64 4-bundle 380.0": (0.015, 0.16, 16.5, 3.84),
    "Al/St 560/50 4-bundle 750.0": (0.013, 0.276, 13.13, 4.16),
    "HTLS 4-bundle 380.0": (0.02, 0.26, 13.9, 4.0),
}
_ELECTRIC = ("", "ac", "dc", "electricity", "electric", "low voltage")
_SHEDDING = r"(?i)^load$|shed|unserved|voll"


def read_pypsa(components: Components, path: Path) -> Reading:
    net, notes = _net_of_buses(components), ["Read as a PyPSA network."]
    notes += tally((~net.bus.in_service).sum(), "bus", "left out for carrying no electricity")

    lines = _branches(net, components, "lines", "s_nom")
    transformers = _branches(net, components, "transformers", "s_nom")
    notes += add_branches(net, _lines(net, lines, components))
    notes += add_branches(net, _transformers(net, transformers, components.where("transformers")))
    links = _branches(net, components, "links", "p_nom")
    if len(links):
        add_dc_links(net, _links(links))
        notes.append("Links are taken as lossless DC lines that run both ways.")
    notes += _add_generators(net, components)
    demand = _add_loads(net, components, path)
    return Reading(net, notes, components.crs, demand)


def _net_of_buses(components: Components) -> pandapowerNet:
    table = components.table("buses")
    placed = "x" in table or "y" in table
    x, y = (numbers(table, axis) if axis in table else 0.0 if placed else np.nan for axis in "xy")
    # An unplaced bus stands at PyPSA's default, which is 0, 0.
    unplaced = (x == 0) & (y == 0)
    kv = pd.Series(numbers(table, "v_nom", np.nan if "v_nom" in table else 1.0), table.index)
    buses = pd.DataFrame(
        {
            "id": table.name,
            "vn_kv": kv.fillna(kv.max()),  # DC buses often have none, and need none.
            "x": np.where(unplaced, np.nan, x),
            "y": np.where(unplaced, np.nan, y),
            "in_service": [word.lower() in _ELECTRIC for word in texts(table, "carrier")],
        }
    )
    return new_net(buses, components.where("buses"))


def _capacity(table: pd.DataFrame, column: str) -> FloatArray:
    """What was built, where the network was optimised; else what is there."""
    optimised = flags(table, f"{column}_extendable", False) & (numbers(table, f"{column}_opt") > 0)
    return np.where(optimised, numbers(table, f"{column}_opt"), numbers(table, column, 0))


def _live(table: pd.DataFrame) -> BoolArray:
    return flags(table, "active", True) & ~flags(table, "under_construction", False)


def _branches(net: pandapowerNet, components: Components, kind: str, size: str) -> pd.DataFrame:
    table, where = components.table(kind, ("bus0", "bus1")), components.where(kind)
    refuse_repeats(table.name, where, "name")
    rating = _capacity(table, size) * numbers(table, f"{size[0]}_max_pu", 1)
    length = pd.Series(numbers(table, "length"), table.index)
    refuse_negative(length, where, "length")
    refuse_negative(pd.Series(rating, table.index), where, size)
    # Among rated branches a zero means not yet built. With no ratings at all, none is limited.
    built = (rating > 0) | (kind != "links" and not rating.any()) | (kind == "transformers")
    return table.assign(
        from_bus=find_buses(net, table.bus0, where, "the buses"),
        to_bus=find_buses(net, table.bus1, where, "the buses"),
        rating_mva=rating,
        length_km=length,
        geo=shapely.to_geojson(shapely.from_wkt(texts(table, "geometry"), on_invalid="ignore")),
        in_service=_live(table) & built & (numbers(table, "num_parallel", 1) > 0),
    )


def _lines(net: pandapowerNet, lines: pd.DataFrame, components: Components) -> pd.DataFrame:
    known = pd.DataFrame(net.std_types["line"]).T
    own = components.table("line_types").set_index("name")
    own = own.reindex(columns=["r_per_length", "x_per_length", "c_per_length", "i_nom", "mounting"])
    own.columns = [*_TYPE_COLUMNS, "type"]
    library = known.T.to_dict() | own.T.to_dict()
    bundles = {name: dict(zip(_TYPE_COLUMNS, row, strict=True)) for name, row in _BUNDLES.items()}
    types = _look_up(lines, bundles | library, components.where("lines"))

    bundled, km = numbers(lines, "num_parallel", 1), numbers(lines, "length")
    circuits = np.clip(np.round(bundled), 1, MOST_PARALLEL)
    typed, ohm = texts(lines, "type") != "", base_ohm(net, lines.from_bus)
    # A type describes one circuit. Without one, r, x and b describe all of them together.
    single = np.where(bundled > 0, bundled, 1)
    r, x = (
        np.where(typed, numbers(types, f"{part}_ohm_per_km") * km / single, numbers(lines, part, 0))
        for part in "rx"
    )
    typed_b = numbers(types, "c_nf_per_km", 0) * 1e-9 * 2 * np.pi * net.f_hz * km * single
    return lines.assign(
        r_pu=r * circuits / ohm,
        x_pu=np.where(x != 0, x, np.nan) * circuits / ohm,
        b_pu=np.where(typed, typed_b, numbers(lines, "b", 0)) / circuits * ohm,
        rating_mva=lines.rating_mva / circuits,
        parallel=circuits,
        transformer=False,
        overhead=~flags(lines, "underground", False) & (texts(types, "type") != "cs"),
    )


def _transformers(net: pandapowerNet, table: pd.DataFrame, where: str) -> pd.DataFrame:
    types = _look_up(table, net.std_types["trafo"], where)
    typed_mva = numbers(types, "sn_mva") * numbers(table, "num_parallel", 1)
    own_mva = np.where(typed_mva > 0, typed_mva, numbers(table, "s_nom"))
    to_base = net.sn_mva / np.where(own_mva > 0, own_mva, np.nan)
    r = numbers(types, "vkr_percent", 100 * numbers(table, "r", 0)) / 100
    z = numbers(types, "vk_percent") / 100
    return table.assign(
        r_pu=r * to_base,
        x_pu=np.where(z > 0, np.sqrt(z**2 - r**2), numbers(table, "x")) * to_base,
        rating_mva=np.where(typed_mva > 0, typed_mva, table.rating_mva),
        tap=numbers(table, "tap_ratio", 1),
        shift_degree=numbers(table, "phase_shift", 0),
        transformer=True,
        overhead=False,
    )


def _look_up(
    table: pd.DataFrame, library: dict[str, dict[str, object]], where: str
) -> pd.DataFrame:
    names = texts(table, "type")
    for row, name in zip(table.index, names, strict=True):
        if name and name not in library:
            raise InputError(
                f'{where}, row {row}: the type "{name}" is not known{closest(name, library)}. '
                "Give its values in place of a type."
            )
    return pd.DataFrame([library.get(name, {}) for name in names], table.index)


def _links(links: pd.DataFrame) -> pd.DataFrame:
    on_land = numbers(links, "underwater_fraction") == 0
    return links.assign(
        overhead=on_land & ~flags(links, "underground", True),
        # PyPSA-Eur models a lossy link as a pair, one for each way.
        in_service=links.in_service & ~flags(links, "reversed", False),
    )


def _add_generators(net: pandapowerNet, components: Components) -> list[str]:
    notes = []
    for kind in ("generators", "storage_units"):
        table = components.table(kind, ("bus",))
        carrier = pd.Series(texts(table, "carrier"), table.index, dtype=object).astype(str)
        shedding = carrier.str.contains(_SHEDDING) | table.name.str.contains(r"(?i) load$|shedding")
        rows = table[["name"]].assign(
            bus=find_buses(net, table.bus, components.where(kind), "the buses"),
            type=carrier,
            max_p_mw=_capacity(table, "p_nom") * numbers(table, "p_max_pu", 1),
            in_service=_live(table),
        )
        add_sources(net, rows[~shedding])
        notes += tally(shedding.sum(), "generator", "left out for standing in for shed load")
    if len(net.sgen):
        notes.append(
            "Generators and storage units can give their full power throughout: series of "
            "availability and limits on stored energy are not read."
        )
    return notes


def _add_loads(net: pandapowerNet, components: Components, path: Path) -> DemandSeries | None:
    table = components.table("loads", ("bus",))
    rows = table[["name"]].assign(
        bus=find_buses(net, table.bus, components.where("loads"), "the buses"),
        p_mw=numbers(table, "p_set", 0),
        q_mvar=numbers(table, "q_set", 0),
        in_service=_live(table),
    )
    series = components.load_series
    if series.empty or rows.empty:
        add_loads(net, rows)
        return None
    if len(odd := series.columns[~series.columns.isin(rows.name) | series.isna().any()]):
        raise InputError(
            f"{components.where('loads')}: the series of {listing(odd)} has gaps, or belongs to no "
            "load. Correct it, and export the network again."
        )
    steady = dict(zip(rows.name, rows.p_mw, strict=True))
    demand_mw = pd.DataFrame(
        {name: series.get(name, mw) for name, mw in steady.items()}, series.index
    )
    electric = net.bus.in_service.to_numpy()[rows.bus] & rows.in_service.to_numpy()
    if len(series) == 1 or not isinstance(series.index, pd.DatetimeIndex):
        busiest = demand_mw.loc[:, electric].sum(axis=1).argmax()
        add_loads(net, rows.assign(p_mw=demand_mw.iloc[busiest].to_numpy()))
        return None
    peak_mw = demand_mw.max().to_numpy()
    add_loads(net, rows.assign(p_mw=peak_mw, demand_profile=np.arange(len(rows))))
    factor = demand_mw.clip(lower=0).to_numpy() / np.where(peak_mw > 0, peak_mw, 1)
    return DemandSeries(path.name, series.index.to_numpy(), factor, peak_mw * electric)
