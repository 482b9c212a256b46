"""The `[grid]` section of a study."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import InputPath, PositiveOrInf, Section
from galegrid.networks.feeders.section import FeedersSection


class ListSection(Section):
    """A list whose rows each name a bus, or have a position and join the nearest."""

    path: InputPath
    """A table, or a GIS file of points."""
    column: str | None = None
    """The column with each row's size, where its name does not show it."""
    crs: str | None = None
    """The coordinate system of the positions, if it is not `grid.crs`."""
    within_km: PositiveOrInf = 200.0
    """A row farther than this from every bus is left out, and reported. Assumed."""
    exclude: dict[str, list[str]] | None = None
    """Rows to leave out, by column, such as `{ technology = ["Solar"] }`."""
    replace: bool = False
    """Whether the list takes the place of the grid's own, rather than adding to them."""


class PlantsSection(ListSection):
    """Power stations, each with a capacity. A technology with "wind" in it marks a wind farm."""


class LoadsSection(ListSection):
    """Where demand is: in MW or as weights, and with a count of customers if known."""

    total_mw: Annotated[float, Field(gt=0, le=10**7)] | None = None
    """The demand to share out. Weights otherwise share the grid's own, or the series' peak."""


class DemandSection(Section):
    """Demand that varies in time. All loads rise and fall together."""

    path: InputPath | None = None
    """A table of total demand by time, or by date and settlement period."""
    column: str | None = None
    """The column with the demand, where its name does not show it."""
    timezone: str | None = None
    """The zone of times with no offset. UTC, or Europe/London for settlement periods."""
    day_first: bool | None = None
    """Whether dates put the day before the month, where the table cannot show it."""
    shape_only: bool = False
    """Whether to scale the series so that its peak is the grid's own demand."""
    date: dt.date | None = None
    """The day of the series on which the storm starts. By default it is the storm's own, or else
    the same weekday and season, or for a storm with no date the day of peak demand."""

    @model_validator(mode="after")
    def _has_table(self) -> Self:
        idle = self.changed(("column", "timezone", "day_first", "shape_only"))
        if idle and self.path is None:
            raise ValueError(f"{idle[0]} describes a table of demand; give its path")
        return self


class GridSection(Section):
    """The grid that meets the storm."""

    path: InputPath | None = None
    """A pandapower, MATPOWER, PyPSA or GIS file, or a folder or workbook of tables."""
    case: Literal["gb29", "finland"] | None = None
    """A built-in grid, in place of `path`."""
    coordinates: InputPath | None = None
    """A table of bus positions, where the grid file has no true ones."""
    crs: str | None = None
    """The coordinate system of the positions, such as "EPSG:27700", where the file names none."""
    span_km: Annotated[float, Field(ge=0.02, le=1000)] | None = None
    """The distance between towers. Assumed: 0.35, or 5 for synthetic feeders."""
    shared_towers: bool = True
    """Whether lines between the same two buses share towers. Assumed."""
    snap_km: Annotated[float, Field(gt=0, le=50)] = 0.1
    """In a GIS layer, line ends this close together meet at one bus. Assumed."""
    cut_out_ms: PositiveOrInf = 30.0
    """The gust at 10 m above which a wind farm stops; inf for never. Assumed: about what comes with
    the usual limit, a mean wind of 25 m/s at the hub."""
    regions: InputPath | None = None
    """Polygons by which results are reported."""
    region_column: str | None = None
    """The column of `regions` with their names, where that is not plain."""
    outline: InputPath | None = None
    """Polygons of the land, for maps."""
    plants: PlantsSection | None = None
    """A list of power stations to join to the grid."""
    loads: LoadsSection | None = None
    """A list of demand or customers to join to the grid."""
    demand: DemandSection | None = None
    """Demand that varies in time."""
    feeders: FeedersSection | None = None
    """A synthetic distribution grid, over the `finland` case or areas of your own."""

    @property
    def synthetic(self) -> bool:
        return self.case == "finland" or self.feeders is not None

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        given = [self.path is not None, self.case == "gb29", self.synthetic]
        if sum(given) != 1:
            raise ValueError("give one of path, case and [grid.feeders]")
        if self.synthetic and (self.plants or self.loads or self.coordinates):
            raise ValueError("synthetic feeders take no plants, loads or coordinates; remove them")
        if self.synthetic and (idle := self.changed(("shared_towers", "cut_out_ms"))):
            raise ValueError(f"{idle[0]} does not apply to synthetic feeders; remove it")
        if self.path is None and self.changed(("snap_km",)):
            raise ValueError("snap_km applies only to a GIS layer of lines; remove it")
        if self.region_column and not self.regions:
            raise ValueError("region_column describes a file of regions; give it as regions")
        return self
