"""A pandapower net that has only a grid's buses and branches, and a way to keep it quiet."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy

import pandapower as pp

from galegrid.networks.grid import Grid


def bare_net(grid: Grid) -> pp.pandapowerNet:
    """Return a copy of the grid's net without its loads, sources, shunts or DC lines.

    It has one external grid of zero capacity, since pandapower will not convert a net that has no
    slack.
    """
    net = deepcopy(grid.net)
    for element in ("load", "gen", "sgen", "ext_grid", "dcline", "shunt"):
        net[element] = net[element].iloc[:0]
    pp.create_ext_grid(net, net.bus.index[0], min_p_mw=0.0, max_p_mw=0.0)
    return net


@contextmanager
def silence_pandapower() -> Iterator[None]:
    """Suppress pandapower's log and warnings. Failed solves are counted and reported instead."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
