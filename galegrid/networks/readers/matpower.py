"""Read a MATPOWER case from a .m or .mat file.

A case holds no positions, so the study gives them in `grid.coordinates`.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from galegrid.inputs.errors import InputError, format_list
from galegrid.networks.columns import append_rows
from galegrid.networks.injections import add_loads
from galegrid.networks.notes import count_note
from galegrid.networks.readers import matlab, net_builder
from galegrid.networks.readers.bus_lookup import find_buses
from galegrid.networks.readers.net_builder import ParsedGrid

_COLUMNS = {
    "bus": "id kind p_mw q_mvar gs_mw bs_mvar area vm va vn_kv",
    "gen": "bus p_mw q_mvar max_q_mvar min_q_mvar vm_pu mbase status max_p_mw min_p_mw",
    "branch": "start end r_pu x_pu b_pu rating_mva rate_b rate_c tap shift_degree status",
    "dcline": "start end status pf pt qf qt vf vt min_p_mw max_p_mw",
}
"""The leading columns of each matrix, in the order of MATPOWER's case format."""
_SLACK, _ISOLATED = 3, 4


def read_matpower(path: Path) -> ParsedGrid:
    """Read a case's buses, generators, branches and DC lines into a net."""
    case = matlab.read_mat_file(path) if path.suffix.lower() == ".mat" else matlab.read_script(path)
    if missing := [field for field in ("baseMVA", "bus", "gen", "branch") if field not in case]:
        raise InputError(
            f"{path.name} has no {format_list(missing)}. Give a complete MATPOWER case."
        )
    base_mva = _as_matrix(case["baseMVA"], f"{path.name}, baseMVA")
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise InputError(f"{path.name}: baseMVA must be one positive number, such as 100.")
    bus, gen, branch, dcline = (_case_table(case, field, path) for field in _COLUMNS)
    notes = ["The grid is read as a MATPOWER case. A branch's index is its row, counted from 1."]

    kv = net_builder.usual_kv(bus.vn_kv.to_numpy())
    notes += count_note((bus.vn_kv <= 0).sum(), "bus", f"with a baseKV of 0 (assumed: {kv:g} kV)")
    buses = bus[["name"]].assign(
        id=_ids(bus.id), vn_kv=bus.vn_kv.where(bus.vn_kv > 0, kv), in_service=bus.kind != _ISOLATED
    )
    net = net_builder.new_net(buses, f"{path.name}, bus", base_mva.item())
    _add_demand(net, bus.assign(bus=net.bus.index))
    gen["bus"] = find_buses(net, _ids(gen.bus), f"{path.name}, gen", "the bus table")
    _add_generators(net, gen, np.flatnonzero(bus.kind == _SLACK))

    net_builder.refuse_negative(branch.rating_mva, f"{path.name}, branch", "rating")
    branch = _with_end_buses(net, branch, f"{path.name}, branch")
    line_ids = branch.name.fillna(branch.index.to_series().astype(str))
    branch = branch.assign(line=line_ids, tap=branch.tap.replace(0, 1))  # A tap of 0 means none.
    notes += net_builder.add_branches(net, branch)
    dcline = _with_end_buses(net, dcline, f"{path.name}, dcline")
    dcline["rating_mva"] = np.maximum(dcline.max_p_mw, -dcline.min_p_mw)
    net_builder.add_dc_links(net, dcline)
    return ParsedGrid(net, notes)


def _as_matrix(value: Any, where: str) -> np.ndarray:
    try:
        return np.atleast_2d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{where} is not made of numbers. Give a MATPOWER case.") from None


def _case_table(case: dict[str, Any], field: str, path: Path) -> pd.DataFrame:
    """Return one of the case's matrices with named columns, indexed by row number from 1."""
    columns, where = _COLUMNS[field].split(), f"{path.name}, {field}"
    matrix = _as_matrix(case.get(field, []), where)
    if not matrix.size:
        matrix = np.empty((0, len(columns)))
    if matrix.shape[1] < len(columns):
        raise InputError(
            f"{where} has {matrix.shape[1]} columns, and needs at least {len(columns)}. "
            "See MATPOWER's case format."
        )
    table = pd.DataFrame(matrix[:, : len(columns)], np.arange(len(matrix)) + 1, columns)
    if (gaps := table.isna().any(axis=1)).any():
        raise InputError(f"{where}, row {format_list(table.index[gaps])} holds NaN. Give a number.")
    labels = {"name": f"{field}_name"} | ({"type": "genfuel"} if field == "gen" else {})
    for column, key in labels.items():
        words = np.atleast_1d(case.get(key, []))
        table[column] = [str(word) for word in words] if len(words) == len(table) else None
    return table


def _ids(numbers: pd.Series) -> pd.Series:
    return numbers.astype(object).map("{:.15g}".format).astype(str)


def _with_end_buses(net: pandapowerNet, table: pd.DataFrame, where: str) -> pd.DataFrame:
    return table.assign(
        from_bus=find_buses(net, _ids(table.start), where, "the bus table"),
        to_bus=find_buses(net, _ids(table.end), where, "the bus table"),
        in_service=table.status > 0,
    )


def _add_demand(net: pandapowerNet, bus: pd.DataFrame) -> None:
    add_loads(net, bus.loc[(bus.p_mw != 0) | (bus.q_mvar != 0), ["bus", "p_mw", "q_mvar"]])
    shunts = bus[(bus.gs_mw != 0) | (bus.bs_mvar != 0)]
    rows = shunts[["bus"]].assign(
        p_mw=shunts.gs_mw, q_mvar=-shunts.bs_mvar, vn_kv=net.bus.vn_kv.to_numpy()[shunts.bus]
    )
    append_rows(net, "shunt", rows.assign(step=1, max_step=1, in_service=True))


def _add_generators(net: pandapowerNet, gen: pd.DataFrame, slack_buses: np.ndarray) -> None:
    """Add the generators. The first that can supply power at a slack bus is its external grid."""
    rows = gen.drop(columns=["q_mvar", "mbase", "status"]).assign(
        in_service=gen.status > 0, vm_pu=gen.groupby("bus").vm_pu.transform("first")
    )
    at_slack = rows[rows.in_service & rows.bus.isin(slack_buses) & (rows.max_p_mw > 0)]
    slack = at_slack.drop_duplicates("bus")
    append_rows(net, "ext_grid", slack.drop(columns="p_mw").assign(va_degree=0.0, slack_weight=1.0))
    append_rows(net, "gen", rows.drop(slack.index).assign(scaling=1.0, slack_weight=0.0))
