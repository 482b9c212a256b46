"""Build a pandapower net from the few things that every grid format says, a table at a time."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.arrays import FloatArray, IntArray
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.limits import BUSES
from galegrid.networks.circuits import PLACEHOLDER_KM
from galegrid.networks.columns import (
    UNLIMITED_MVA,
    append_rows,
    empty_net,
    flags,
    numbers,
    texts,
)
from galegrid.networks.geometry import point_geo
from galegrid.networks.grid import Demand
from galegrid.networks.notes import count_note
from galegrid.networks.readers.bus_lookup import refuse_repeats
from galegrid.networks.readers.layers import Layer

BASE_MVA = 100.0
_ASSUMED_KV = 230.0
"""Where a file gives no voltage. It puts the lines on towers."""
TYPICAL_OHM_PER_KM = 0.35
"""Assumed for a line with no reactance. Overhead lines of any voltage lie between 0.25 and 0.45."""
TYPICAL_TRANSFORMER_PU = 0.12
"""Assumed, on its own rating, for a transformer with no reactance."""

_CARRIED = ("name", "line", "geo", "length_km", "overhead", "on_towers", "corridor", "exposure")


@dataclass(frozen=True)
class ParsedGrid:
    """A file's net, with positions as the file has them."""

    net: pandapowerNet
    """`bus.id` holds what the file calls each bus, where that is not its index."""
    notes: list[str] = field(default_factory=list)
    crs: str | None = None
    """The coordinate system, if the file names one."""
    demand: Demand | None = None
    plants: Layer | None = None
    loads: Layer | None = None
    """Lists that came with the file, to be joined once the buses are placed."""


def new_net(buses: pd.DataFrame, where: str, base_mva: float = BASE_MVA) -> pandapowerNet:
    """A net from buses with id, vn_kv, and perhaps name, x and y, indexed by their row numbers."""
    BUSES.check(len(buses), where, "study a part of the grid")
    refuse_repeats(buses.id, where, "bus")
    net = empty_net()
    net["sn_mva"] = base_mva
    rows = buses.drop(columns=["x", "y"], errors="ignore").assign(
        name=texts(buses, "name", texts(buses, "id")),
        type="b",
        in_service=flags(buses, "in_service", True),
        geo=point_geo(numbers(buses, "x"), numbers(buses, "y")),
    )
    append_rows(net, "bus", rows)
    return net


def refuse_negative(values: pd.Series, where: str, what: str) -> None:
    if len(bad := values[values < 0]):
        raise InputError(
            f"{where}, row {listing(bad.index)}: the {what} is {listing(bad)}, but cannot be "
            "negative. Correct it."
        )


def usual_kv(kv: FloatArray) -> float:
    """The voltage for whatever has none: the commonest of the others."""
    known = pd.Series(kv[kv > 0])
    return float(known.mode().max()) if len(known) else _ASSUMED_KV


def base_ohm(net: pandapowerNet, buses: IntArray) -> FloatArray:
    return np.asarray(_kv(net, buses) ** 2 / net.sn_mva)


def add_branches(net: pandapowerNet, branches: pd.DataFrame) -> list[str]:
    """Add AC branches, given one circuit's values in per unit of the net's base, as MATPOWER does.

    The columns are from_bus and to_bus, and any of r_pu, x_pu, b_pu, rating_mva, tap,
    shift_degree, parallel, in_service and those that `assemble_grid` reads. Unless a `transformer`
    column says, a branch that changes the voltage or its angle is a transformer.
    """
    changes = (
        (_kv(net, branches.from_bus) != _kv(net, branches.to_bus))
        | (numbers(branches, "tap", 1) != 1)
        | (numbers(branches, "shift_degree", 0) != 0)
    )
    transformer = flags(branches, "transformer", changes)
    append_rows(net, "line", _lines(net, branches[~transformer]))
    append_rows(net, "trafo", _transformers(net, branches[transformer]))
    count = np.isnan(numbers(branches, "x_pu")).sum()
    assumed = (
        f"{TYPICAL_OHM_PER_KM} Ω/km for a line, {TYPICAL_TRANSFORMER_PU:.0%} for a transformer"
    )
    return count_note(count, "branch", f"with no reactance (assumed: {assumed})")


def add_dc_links(net: pandapowerNet, links: pd.DataFrame) -> None:
    """Add lossless DC links, from columns from_bus, to_bus and rating_mva."""
    idle = dict.fromkeys(("p_mw", "loss_percent", "loss_mw"), 0.0)
    no_reactive = {
        f"{limit}_q_{end}_mvar": 0.0 for limit in ("min", "max") for end in ("from", "to")
    }
    rows = _shared(links).assign(
        from_bus=links.from_bus,
        to_bus=links.to_bus,
        max_p_mw=numbers(links, "rating_mva"),
        vm_from_pu=1.0,
        vm_to_pu=1.0,
        **idle,
        **no_reactive,
    )
    append_rows(net, "dcline", rows)


def _kv(net: pandapowerNet, buses: IntArray) -> FloatArray:
    return np.asarray(net.bus.vn_kv.loc[buses], dtype=float)


def _shared(branches: pd.DataFrame) -> pd.DataFrame:
    carried = branches[[column for column in _CARRIED if column in branches]]
    return carried.assign(in_service=flags(branches, "in_service", True))


def _lines(net: pandapowerNet, lines: pd.DataFrame) -> pd.DataFrame:
    ohm = base_ohm(net, lines.from_bus)
    typical = np.isnan(numbers(lines, "x_pu"))
    stated = numbers(lines, "length_km") > 0
    km = np.where(stated, numbers(lines, "length_km"), PLACEHOLDER_KM)
    return _shared(lines).assign(
        from_bus=lines.from_bus,
        to_bus=lines.to_bus,
        length_km=np.where(typical & ~stated, np.nan, km),
        placeholder=~stated,
        r_ohm_per_km=np.where(typical, 0, numbers(lines, "r_pu", 0) * ohm / km),
        x_ohm_per_km=np.where(typical, TYPICAL_OHM_PER_KM, numbers(lines, "x_pu") * ohm / km),
        c_nf_per_km=numbers(lines, "b_pu", 0) / ohm / km / (2 * np.pi * net.f_hz) * 1e9,
        g_us_per_km=0.0,
        max_i_ka=numbers(lines, "rating_mva") / _kv(net, lines.from_bus) / 3**0.5,
        df=1.0,
        parallel=numbers(lines, "parallel", 1),
    )


def _transformers(net: pandapowerNet, rows: pd.DataFrame) -> pd.DataFrame:
    from_kv, to_kv = _kv(net, rows.from_bus), _kv(net, rows.to_bus)
    down = from_kv >= to_kv
    tapped_kv = from_kv * numbers(rows, "tap", 1)
    rated = (numbers(rows, "rating_mva") > 0) & np.isfinite(numbers(rows, "rating_mva"))
    sn_mva = np.where(rated, numbers(rows, "rating_mva"), net.sn_mva)
    to_own = sn_mva / net.sn_mva
    r = numbers(rows, "r_pu", 0) * to_own
    x = numbers(rows, "x_pu", TYPICAL_TRANSFORMER_PU / to_own) * to_own
    return _shared(rows).assign(
        hv_bus=np.where(down, rows.from_bus, rows.to_bus),
        lv_bus=np.where(down, rows.to_bus, rows.from_bus),
        vn_hv_kv=np.where(down, tapped_kv, to_kv),
        vn_lv_kv=np.where(down, to_kv, tapped_kv),
        sn_mva=sn_mva,
        vk_percent=100 * np.copysign(np.hypot(r, x), x),
        vkr_percent=100 * r,
        pfe_kw=0.0,
        i0_percent=-100 * numbers(rows, "b_pu", 0) / to_own,
        shift_degree=np.where(down, 1, -1) * numbers(rows, "shift_degree", 0),
        max_loading_percent=np.where(rated, 100, 100 * UNLIMITED_MVA / sn_mva),
        df=1.0,
        parallel=numbers(rows, "parallel", 1),
    )
