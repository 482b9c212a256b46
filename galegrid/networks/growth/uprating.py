"""Raise the ratings of a grown grid's branches until it can carry its peak demand.

Every plant runs at the same share of its capacity, which is the load factor, and one DC power flow
gives the flow on each branch. A branch is then uprated, if it needs to be, so that

    rating ≥ |flow| / load factor

which gives the network the same margin over the peak as the plants have. Impedances stay as they
are, so the flows do not change and there is no need to iterate.
"""

import logging
from copy import copy

import numpy as np
import pandas as pd
from pandapower import create_impedance, pandapowerNet, rundcpp

from galegrid.arrays import BoolArray, FloatArray
from galegrid.networks.columns import numbers, texts
from galegrid.networks.injections import add_sources

_ROUNDING_MARGIN = 1.001
_DC_LINK_PU_PER_MVA = 1e-4
"""A DC link's flow is a set point, so it is taken as that of an AC line with this reactance."""


def uprate(net: pandapowerNet, load_factor: float) -> None:
    """Raise each rating that is too low, in place, and mark the branch in its `grown` column."""
    flows_mw = _peak_flows_mw(net, load_factor)
    line_mw, trafo_mw, link_mw = (_ROUNDING_MARGIN * np.abs(mw) / load_factor for mw in flows_mw)
    line, trafo, link = net.line, net.trafo, net.dcline
    kv = net.bus.vn_kv.loc[line.from_bus].to_numpy()
    line_loading = line_mw / (3**0.5 * kv * line.max_i_ka * _usable_share(line))
    trafo_loading = trafo_mw / (trafo.sn_mva * _usable_share(trafo))
    _raise_rating(line, "max_i_ka", line_loading > 1, line.max_i_ka * line_loading)
    # A transformer's impedance is stated against sn_mva, so its loading limit is raised instead.
    percent = trafo.max_loading_percent * trafo_loading
    _raise_rating(trafo, "max_loading_percent", trafo_loading > 1, percent)
    _raise_rating(link, "max_p_mw", link_mw > link.max_p_mw, link_mw)


def _usable_share(table: pd.DataFrame) -> FloatArray:
    """Return the share of each branch's nominal rating that it may carry."""
    return numbers(table, "df", 1) * numbers(table, "max_loading_percent", 100) / 100


def _raise_rating(table: pd.DataFrame, column: str, too_low: BoolArray, needed: FloatArray) -> None:
    """Set the ratings that are too low to those needed. A new branch stays marked as new."""
    table[column] = np.where(too_low, needed, table[column])
    grown = texts(table, "grown")
    table["grown"] = np.where(too_low & (grown == ""), "uprated", grown)


def _is_not_about_numba(record: logging.LogRecord) -> bool:
    """Filter out the advice to install numba, which pandapower gives on every DC power flow."""
    return "numba" not in record.getMessage()


def _peak_flows_mw(net: pandapowerNet, load_factor: float) -> tuple[FloatArray, ...]:
    """Return the DC flows on the lines, the transformers and the DC links at peak demand.

    The flow is solved on a copy of the net, in which every infeed is a fixed injection. One slack
    remains as the angle reference, and it carries nothing because supply already equals demand.
    """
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
    logger.addFilter(_is_not_about_numba)
    try:
        rundcpp(model)
    finally:
        logger.removeFilter(_is_not_about_numba)
    return (
        model.res_line.p_from_mw.to_numpy(),
        model.res_trafo.p_hv_mw.to_numpy(),
        model.res_impedance.p_from_mw.loc[links].to_numpy(),
    )
