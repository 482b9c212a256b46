"""The `[futures.growth]` and `[futures.scenarios.NAME]` sections of a study."""

from typing import Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import InputPath, Section


class Scenario(Section):
    """A policy for growth. Each grown grid draws its own counts from normal distributions."""

    generators: float = Field(15.0, ge=1, le=1000)
    """This many power stations are built on average. They share the new capacity equally."""
    generators_sd: float = Field(0.0, ge=0, le=200)
    """The number of new power stations has this standard deviation."""
    substations: float = Field(0.0, ge=0, le=1000)
    """This many substations are built on average."""
    substations_sd: float = Field(0.0, ge=0, le=200)
    """The number of new substations has this standard deviation."""
    supply: Literal["periphery", "demand"] = "periphery"
    """New power stations go either to the periphery, which is near the coast and away from demand,
    or to where the demand is."""
    links: int | None = Field(None, ge=1, le=10)
    """This many routes join each new power station or substation to the grid. By default it is
    assumed to get as many as meet at one of today's buses, picked at random."""


PRESETS = {
    "I": Scenario(generators=15, generators_sd=5),
    "II": Scenario(generators=50, generators_sd=5, supply="demand"),
    "III": Scenario(generators=15, generators_sd=5, substations=100, substations_sd=20),
    "IV": Scenario(
        generators=50, generators_sd=5, substations=100, substations_sd=20, supply="demand"
    ),
}
"""The four scenarios of Fu et al. (2018), Table I."""


class GrowthSection(Section):
    """The settings that all scenarios share. The defaults follow Fu et al. (2018) for Britain."""

    demand_mw: float | None = Field(None, gt=0, le=1e7)
    """Every grown grid has this peak demand. By default it is today's demand × 95 / 52.5."""
    load_factor: float = Field(0.7, ge=0.1, le=1)
    """Future peak demand is this share of future generating capacity."""
    wind_share: float = Field(25 / 135.7, ge=0, le=0.6)
    """This share of future capacity is in new wind farms, on the coast or in the poleward half of
    the map."""
    wind_farms: int = Field(10, ge=1, le=500)
    """This many wind farms share that capacity equally. The default is assumed."""
    new_share: float = Field(45 / 135.7, gt=0, le=1)
    """At least this share of future capacity is in the scenario's new power stations. Today's
    plants provide the rest, and any surplus of theirs is retired pro rata."""
    zones: InputPath | None = None
    """These polygons (GeoJSON, GeoPackage or shapefile) are the demand zones, and also mark the
    land. By default the zones are the grid's regions, or else the land nearest to each load."""
    zone_demand: str | None = None
    """This column of `zones` holds future demand, in any unit. By default every zone keeps
    its share of today's."""
    gamma: float = Field(0.58, ge=0, le=5)
    """A power station or wind farm is placed with probability ∝ (supply density)^gamma."""
    delta: float = Field(0.58, ge=0, le=5)
    """A substation is placed with probability ∝ (demand density)^delta."""
    alpha: float = Field(0.034, ge=0.001, le=10)
    """A new node links to an existing one with probability ∝ exp(−d / alpha). The distance d is
    assumed to be a share of the map's longer side."""

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        if self.wind_share + self.new_share > 1:
            raise ValueError("wind_share and new_share add up to more than 1; lower one")
        if self.zone_demand and not self.zones:
            raise ValueError("zone_demand names a column of zones; give zones too")
        return self
