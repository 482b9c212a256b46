"""The settings of network growth: what every future shares, and what a policy chooses."""

from typing import Literal, Self

from pydantic import Field, model_validator

from galegrid.inputs.section import InputPath, Section


class Scenario(Section):
    """A policy. Each grown grid draws its own counts from normal distributions."""

    generators: float = Field(15.0, ge=1, le=1000)
    """The mean number of new power stations. They share the new capacity equally."""
    generators_sd: float = Field(0.0, ge=0, le=200)
    """Its standard deviation."""
    substations: float = Field(0.0, ge=0, le=1000)
    """The mean number of new substations."""
    substations_sd: float = Field(0.0, ge=0, le=200)
    """Its standard deviation."""
    supply: Literal["periphery", "demand"] = "periphery"
    """Where new power stations go: to the coast and away from demand, or with demand."""
    links: int | None = Field(None, ge=1, le=10)
    """How many routes join each new power station or substation to the grid. By default as many
    as meet at one of today's buses, picked at random, which is assumed."""


PRESETS = {
    "I": Scenario(generators=15, generators_sd=5),
    "II": Scenario(generators=50, generators_sd=5, supply="demand"),
    "III": Scenario(generators=15, generators_sd=5, substations=100, substations_sd=20),
    "IV": Scenario(
        generators=50, generators_sd=5, substations=100, substations_sd=20, supply="demand"
    ),
}
"""Fu's Table I."""


class GrowthSection(Section):
    """What all scenarios share. The defaults keep the proportions of Fu's Britain in 2050."""

    demand_mw: float | None = Field(None, gt=0, le=1e7)
    """Future peak demand. By default today's × 95 / 52.5."""
    load_factor: float = Field(0.7, ge=0.1, le=1)
    """Future peak demand over future capacity."""
    wind_share: float = Field(25 / 135.7, ge=0, le=0.6)
    """The share of future capacity in new northern and coastal wind farms."""
    wind_farms: int = Field(10, ge=1, le=500)
    """How many of those there are. Assumed."""
    new_share: float = Field(45 / 135.7, gt=0, le=1)
    """The least share of future capacity in the scenario's new power stations. Today's plants
    keep the rest, and what is left over of them retires pro rata."""
    zones: InputPath | None = None
    """Demand zones as polygons (GeoJSON, GeoPackage or shapefile), which also mark the land. By
    default the grid's regions, or else the land nearest to each load."""
    zone_demand: str | None = None
    """The column of `zones` that holds future demand, in any unit. By default every zone keeps
    its share of today's."""
    gamma: float = Field(0.58, ge=0, le=5)
    """A power station lands at a place with chance ∝ (supply density)^gamma."""
    delta: float = Field(0.58, ge=0, le=5)
    """A substation lands at a place with chance ∝ (demand density)^delta."""
    alpha: float = Field(0.034, ge=0.001, le=10)
    """A new node links to an old one with chance ∝ exp(−d / alpha). Assumed: d is a share of the
    map's longer side."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.wind_share + self.new_share > 1:
            raise ValueError("wind_share and new_share add up to more than 1; lower one")
        if self.zone_demand and not self.zones:
            raise ValueError("zone_demand names a column of zones; give zones too")
        return self
