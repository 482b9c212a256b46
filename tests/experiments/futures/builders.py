from dataclasses import dataclass

import numpy as np
import pandapower as pp

import galegrid
from galegrid.experiments.futures.setup import YearlySetup
from galegrid.networks.assembly import assemble_grid
from galegrid.storms.climate.parameters import great_britain

LOAD_MW = 10.0
BRITTLE = {
    "fragility.tower": {"form": "table", "gust_ms": [40, 41], "probability": [0, 1]},
    "repair.model": "fixed",
}
"""Every tower falls in 50 m/s, and none in 30."""


def study(settings=None):
    return galegrid.load_study("gb-2050").with_settings(settings or {})


def line_net():
    """One short line, on one tower, from a plant of twice the load."""
    net = pp.create_empty_network()
    for lon in (-2.0, -1.999):
        pp.create_bus(net, 110, geodata=(lon, 53.0))
    pp.create_line(net, 0, 1, 0.1, "149-AL1/24-ST1A 110.0")
    pp.create_ext_grid(net, 0, max_p_mw=2 * LOAD_MW)
    pp.create_load(net, 1, LOAD_MW)
    return net


def line_setup(tower_hours=10, settings=None):
    settings = BRITTLE | {"repair.tower_hours": tower_hours} | (settings or {})
    return YearlySetup(study(settings), assemble_grid(line_net(), "line"))


@dataclass(frozen=True)
class Ladder:
    """A climate whose rarest storms bring 50 m/s everywhere, and whose others bring 30."""

    damaging_a_year: float
    storms_a_year = 5.0
    timing = great_britain().timing
    middle = (-2.0, 53.0)

    def footprint_sampler(self, cells):
        return lambda rarity, *_: np.outer(
            np.where(rarity < self.damaging_a_year, 50.0, 30.0), np.ones(len(cells.key))
        )
