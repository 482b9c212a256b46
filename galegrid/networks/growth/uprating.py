"""Raising ratings until the grown grid can carry its peak.

Every plant runs at the same share of its capacity, which is the load factor. Each branch must
carry its DC flow then, divided by the load factor, so that the network has the same margin over
the peak as the plants have. Impedances stay as they are, so one power flow settles it.
"""

import logging
from copy import copy

import numpy as np
import pandas as pd
from pandapower import create_impedance, pandapowerNet, rundcpp

from galegrid.arrays import BoolArray, FloatArray
from galegrid.networks.columns import numbers, texts
from galegrid.networks.injections import add_sources

_ROUNDING = 1.001
_DC_LINK_PU_PER_MVA = 1e-4
"""A DC link carries what it is told to. It is told what an AC line of this reactance would."""


def uprate(net: pandapowerNet, load_factor: float) -> None:
    line_mw, trafo_mw, link_mw = (
        _ROUNDING * np.abs(flow_mw) / load_factor for flow_mw in _flows_mw(net, load_factor)
    )
    line, trafo, link = net.line, net.trafo, net.dcline
    kv = net.bus.vn_kv.loc[line.from_bus].to_numpy()
    line["max_i_ka"] *= _raised(line, line_mw / (3**0.5 * kv * line.max_i_ka * _usable(line)))
    # A transformer's impedance is given against its rating, so the rating's allowance is raised.
    trafo["max_loading_percent"] *= _raised(trafo, trafo_mw / (trafo.sn_mva * _usable(trafo)))
    link["max_p_mw"] = np.where(_mark(link, link_mw > link.max_p_mw), link_mw, link.max_p_mw)


def _usable(table: pd.DataFrame) -> FloatArray:
    return numbers(table, "df", 1) * numbers(table, "max_loading_percent", 100) / 100


def _raised(table: pd.DataFrame, loading: FloatArray) -> FloatArray:
    return np.where(_mark(table, loading > 1), loading, 1.0)


def _mark(table: pd.DataFrame, short: BoolArray) -> BoolArray:
    grown = texts(table, "grown")
    table["grown"] = np.where(short & (grown == ""), "uprated", grown)
    return short


def _not_about_numba(record: logging.LogRecord) -> bool:
    """A DC power flow recommends numba on every call, and has no switch for that."""
    return "numba" not in record.getMessage()


def _flows_mw(net: pandapowerNet, load_factor: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """On a copy in which one slack has nothing to do, since supply already equals demand."""
    model = copy(net)
    for element in ("impedance", "sgen"):
        model[element] = net[element].copy()
    infeeds = net.ext_grid
    add_sources(model, infeeds[["bus"]].assign(p_mw=load_factor * infeeds.max_p_mw))
    model["ext_grid"], model["dcline"] = infeeds.iloc[:1], net.dcline.iloc[:0]
    model["gen"], model["shunt"] = net.gen.assign(slack=False), net.shunt.iloc[:0]
    links = [
        create_impedance(model, start, end, rft_pu=0, xft_pu=_DC_LINK_PU_PER_MVA, sn_mva=1)
        for start, end in zip(net.dcline.from_bus, net.dcline.to_bus, strict=True)
    ]
    logger = logging.getLogger("pandapower.auxiliary")
    logger.addFilter(_not_about_numba)
    try:
        rundcpp(model)
    finally:
        logger.removeFilter(_not_about_numba)
    return (
        model.res_line.p_from_mw.to_numpy(),
        model.res_trafo.p_hv_mw.to_numpy(),
        model.res_impedance.p_from_mw.loc[links].to_numpy(),
    )
