"""The `[futures]` section of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from galegrid.inputs.section import Section
from galegrid.networks.growth.section import PRESETS, GrowthSection, Scenario
from galegrid.storms.climate.section import Frequency, Intensity

TODAY = "today"
"""The name under which the present grid stands beside the scenarios."""

ScenarioName = Annotated[str, StringConstraints(pattern=r"^\w[\w -]{0,39}$")]


class ClimateChange(Section):
    """One future climate, as multiples of the study's `[climate]`."""

    intensity: Intensity = 1.0
    """Multiplies every gust."""
    frequency: Frequency = 1.0
    """Multiplies the number of storms a year."""


class Costs(Section):
    """Network costs, in millions of any one currency. Power stations are not costed."""

    new_km: float = Field(2.0, ge=0, le=1e6)
    """A kilometre of new route. Assumed."""
    uprated_km: float = Field(0.8, ge=0, le=1e6)
    """A kilometre of existing route given a higher rating. Assumed."""
    substation: float = Field(40.0, ge=0, le=1e6)
    """A new substation. Assumed."""


class FuturesSection(Section):
    """What `galegrid futures` compares. Each grid meets `run.trials` years of each climate."""

    presets: tuple[Literal["I", "II", "III", "IV"], ...] = ("I", "II", "III", "IV")
    """Which of Fu's scenarios to run."""
    scenarios: dict[ScenarioName, Scenario] = Field({}, max_length=20)
    """Scenarios of your own, each as `[futures.scenarios.NAME]`."""
    grids: int = Field(10, ge=2, le=1000)
    """How many grids to grow for each scenario."""
    climates: tuple[ClimateChange, ...] = Field(
        tuple(ClimateChange(intensity=both, frequency=both) for both in (1.0, 1.1, 1.3, 1.5)),
        min_length=1,
        max_length=50,
    )
    """The climates, each as `{intensity = 1.3, frequency = 1.3}`."""
    growth: GrowthSection = GrowthSection()
    costs: Costs = Costs()

    @property
    def policies(self) -> dict[str, Scenario]:
        return {name: PRESETS[name] for name in self.presets} | self.scenarios

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        # Names become file names, and Windows ignores their case.
        names = [name.casefold() for name in (TODAY, *PRESETS, *self.scenarios)]
        for name in self.scenarios:
            if names.count(name.casefold()) > 1:
                raise ValueError(f'the scenario name "{name}" is taken; choose another')
        if not self.policies:
            raise ValueError("there is nothing to compare; give presets or scenarios")
        if len(set(self.climates)) < len(self.climates):
            raise ValueError("climates lists the same climate twice; remove one")
        return self
