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
    """A future climate is given as multiples of the study's `[climate]`."""

    intensity: Intensity = 1.0
    """Every gust is multiplied by this."""
    frequency: Frequency = 1.0
    """The number of storms a year is multiplied by this."""


class NetworkCosts(Section):
    """Network costs are in millions of any one currency. Power stations are not costed."""

    new_km: float = Field(2.0, ge=0, le=1e6)
    """A kilometre of new route costs this much. The default is an assumption."""
    uprated_km: float = Field(0.8, ge=0, le=1e6)
    """Uprating a kilometre of existing route costs this much. The default is an assumption."""
    substation: float = Field(40.0, ge=0, le=1e6)
    """A new substation costs this much. The default is an assumption."""


class FuturesSection(Section):
    """This section says what `galegrid futures` compares.

    Each grown grid meets `run.trials` years of each climate.
    """

    presets: tuple[Literal["I", "II", "III", "IV"], ...] = ("I", "II", "III", "IV")
    """These scenarios from Fu et al. (2018) are run."""
    scenarios: dict[ScenarioName, Scenario] = Field({}, max_length=20)
    """Add each scenario of your own as a table `[futures.scenarios.NAME]`."""
    grids: int = Field(10, ge=2, le=1000)
    """This many grids are grown for each scenario. More grids give narrower intervals."""
    climates: tuple[ClimateChange, ...] = Field(
        tuple(ClimateChange(intensity=both, frequency=both) for both in (1.0, 1.1, 1.3, 1.5)),
        min_length=1,
        max_length=50,
    )
    """Every grid meets these climates, each written as `{intensity = 1.3, frequency = 1.3}`."""
    growth: GrowthSection = GrowthSection()
    costs: NetworkCosts = NetworkCosts()

    @property
    def policies(self) -> dict[str, Scenario]:
        """Every scenario to run by its name: the presets, and then the study's own."""
        return {name: PRESETS[name] for name in self.presets} | self.scenarios

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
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
