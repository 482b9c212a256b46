"""Building the `Supply` for a grid from the engine that a study names."""

from collections.abc import Callable

from galegrid.networks.grid import DemandSteps, Grid
from galegrid.twin.section import EngineName
from galegrid.twin.supply.losses import NEGLIGIBLE_MW, Supply
from galegrid.twin.supply.meshed.dc import DcEngine
from galegrid.twin.supply.meshed.injections import Injections
from galegrid.twin.supply.meshed.islands import IslandsEngine
from galegrid.twin.supply.meshed.model import Branches, SupplyEngine
from galegrid.twin.supply.meshed.supply import MeshedSupply
from galegrid.twin.supply.radial.supply import RadialSupply
from galegrid.twin.supply.radial.tree import radial_tree

EngineMaker = Callable[[Grid], SupplyEngine]
"""A function that builds an engine. One engine would not do, since measures change the grid."""


def supply_for(grid: Grid, demand: DemandSteps, engine: EngineName | EngineMaker) -> Supply:
    """Return the supply model for a built-in engine's name, or for a user's engine."""
    if engine == "radial":
        return RadialSupply(grid, demand)
    injections = Injections(grid, demand)
    branches = Branches.unlimited(len(grid.circuits)) if engine == "islands" else Branches.of(grid)
    dc_engine = DcEngine(branches, injections.intact())
    chosen: SupplyEngine = dc_engine
    if callable(engine):
        chosen = engine(grid)
    elif engine == "islands":
        chosen = IslandsEngine()
    elif engine.startswith("pandapower"):
        from galegrid.twin.supply.meshed.pandapower_opf import PandapowerEngine

        chosen = PandapowerEngine(grid, ac=engine == "pandapower-ac")
    return MeshedSupply(grid, injections, chosen, dc_engine)


def intact_lost_mw(grid: Grid, demand: DemandSteps, supply: Supply, step: int) -> float:
    """Return the load that the undamaged grid fails to serve at one step of demand."""
    if isinstance(supply, MeshedSupply):
        lost_mw = supply.intact_lost_mw(demand.hours[step])
    else:
        fed = grid.buses.index[radial_tree(grid).bus[1:]]
        unfed = grid.loads[~grid.loads["bus"].isin(fed)]
        lost_mw = float((unfed["demand_mw"] * demand.factor[step, unfed["profile"]]).sum())
    return lost_mw if lost_mw >= NEGLIGIBLE_MW else 0.0
