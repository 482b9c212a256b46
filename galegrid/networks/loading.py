"""From the `[grid]` section of a study to a `Grid`."""

from dataclasses import replace

from galegrid.networks.assembly import assemble_grid
from galegrid.networks.gb29 import gb29_net
from galegrid.networks.grid import Grid
from galegrid.networks.outlines import outline
from galegrid.networks.section import GridSection


def load_grid(section: GridSection) -> Grid:
    if section.case != "gb29":
        raise NotImplementedError
    grid = assemble_grid(gb29_net(), "gb29", section.span_km)
    return replace(grid, outline=outline("great-britain"))
