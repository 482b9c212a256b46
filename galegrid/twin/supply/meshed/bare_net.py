"""A grid's buses and branches alone, on which pandapower can be asked about one state."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy

import pandapower as pp

from galegrid.networks.grid import Grid


def bare_net(grid: Grid) -> pp.pandapowerNet:
    """With one external grid, since pandapower converts no net that lacks a slack."""
    net = deepcopy(grid.net)
    for element in ("load", "gen", "sgen", "ext_grid", "dcline", "shunt"):
        net[element] = net[element].iloc[:0]
    pp.create_ext_grid(net, net.bus.index[0], min_p_mw=0.0, max_p_mw=0.0)
    return net


@contextmanager
def silence_pandapower() -> Iterator[None]:
    """pandapower logs and warns as it solves. A failure is counted and reported instead."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
