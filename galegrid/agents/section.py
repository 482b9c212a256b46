"""The `[crews]` and `[repair]` sections of a study."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from galegrid.agents.repair_fitted_section import AftSection, Hours, WeibullSection
from galegrid.inputs.section import NonNegative, Positive, PositiveOrInf, Section

MOST_CREWS = 100_000

HourOrNever = Annotated[float, Field(ge=0, allow_inf_nan=True)]


class DepotSection(Section):
    """Where crews start. Give `bus`, or `lon` and `lat`."""

    name: str | None = None
    """What reports and scripts call it. By default, its bus."""
    bus: str | int | None = None
    """The bus at which it stands, by name or index."""
    lon: float | None = Field(None, ge=-180, le=180)
    """Its longitude."""
    lat: float | None = Field(None, ge=-90, le=90)
    """Its latitude."""
    share: Positive = 1.0
    """Its part of `crews.count`, relative to the other depots' shares."""
    region: str = ""
    """The region to which its crews keep. By default they go anywhere."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        given = (self.bus is not None, self.lon is not None, self.lat is not None)
        if given not in {(True, False, False), (False, True, True)}:
            raise ValueError("give a depot either bus, or lon and lat")
        return self


class AidSection(Section):
    """Mutual aid: crews beyond `crews.count`, who arrive late."""

    count: int = Field(ge=1, le=MOST_CREWS)
    """How many crews come."""
    hour: NonNegative
    """When they arrive."""
    depot: str | None = None
    """The depot that they join. By default they are shared among open depots, and go anywhere."""


class LostDepotSection(Section):
    """A depot put out of action. Its crews finish the job in hand and take no more."""

    depot: str
    """The depot's name."""
    hour: NonNegative = 0.0
    """When it is lost."""
    until_hour: HourOrNever = math.inf
    """When it is back."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.until_hour <= self.hour:
            raise ValueError("until_hour must be later than hour")
        return self


class CrewsSection(Section):
    """Who mends the faults, and by what rules."""

    count: PositiveOrInf = 20
    """How many crews; inf gives every fault a crew at once. Assumed."""
    policy: Literal["load", "fifo", "nearest"] = "load"
    """Which fault comes next: most load back per hour of work, the oldest, or the nearest."""
    speed_kmh: float = Field(50.0, ge=1, allow_inf_nan=True)
    """Travel speed in a straight line; inf for no travel. Assumed."""
    shift_hours: float = Field(16.0, ge=1, allow_inf_nan=True)
    """Hours on duty in each 24; inf for no rest."""
    callout_hours: float = Field(0.0, ge=0, le=1000)
    """The delay before an idle crew sets off. Assumed."""
    assess_hours: float = Field(0.0, ge=0, le=1000)
    """Time on site to find and assess a fault before mending it. Assumed."""
    stop_above_ms: PositiveOrInf = 15.0
    """Work stops while the gust at the site is above this; inf to work in any wind."""
    depots: tuple[DepotSection, ...] = ()
    """By default there is one, at the bus nearest the middle of the overhead lines."""
    regional: bool = False
    """In place of `depots`, one in each region, with crews in proportion to its overhead km."""
    help_after_hours: HourOrNever = math.inf
    """From this hour, crews with nothing to do in their own region help the others."""
    aid: tuple[AidSection, ...] = ()
    """Crews that arrive late."""
    lost_depots: tuple[LostDepotSection, ...] = ()
    """Depots that go out of action."""

    @field_validator("count")
    @classmethod
    def _whole(cls, count: float) -> float:
        if count != math.inf and (count % 1 or count > MOST_CREWS):
            raise ValueError(f"give a whole number up to {MOST_CREWS:,}, or inf")
        return count

    @field_validator("shift_hours")
    @classmethod
    def _within_a_day(cls, hours: float) -> float:
        if 24 < hours < math.inf:
            raise ValueError("give at most 24, or inf for no rest")
        return hours

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.regional and self.depots:
            raise ValueError("regional places its own depots; remove it or the depots")
        if self.count == math.inf and self.lost_depots:
            raise ValueError("a lost depot means nothing with unlimited crews; set a count")
        return self


class RepairSection(Section):
    """How long a repair takes."""

    model: Literal["wind", "levels", "lognormal", "fixed", "weibull", "aft"] = "wind"
    """The repair-time model. `weibull` and `aft` have their own tables."""
    line_hours: Hours = 10.0
    """Mean hours to mend a conductor in calm weather. Assumed for `wind`."""
    tower_hours: Hours | None = None
    """Mean hours to rebuild a tower in calm weather: by default 48 for `wind`, otherwise 50."""
    spread: float = Field(0.2, ge=0, le=10)
    """For `wind` and `lognormal`: the standard deviation over the mean. Assumed."""
    hours_per_ms: float = Field(2.0, ge=0, le=1000)
    """For `wind`: the hours added by each m/s of gust above `above_ms` (Fu's k)."""
    above_ms: NonNegative = 20.0
    """For `wind`: the gust above which repairs lengthen."""
    weibull: WeibullSection = WeibullSection()
    aft: AftSection = AftSection()

    def base_hours(self) -> dict[Literal["line", "tower"], float]:
        usual_tower_hours = 48.0 if self.model == "wind" else 50.0
        return {"line": self.line_hours, "tower": self.tower_hours or usual_tower_hours}
