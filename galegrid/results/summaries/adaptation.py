"""The summaries of `rank` and `adapt`. All money is in present value, in the study's currency."""

from typing import TypedDict

from galegrid.results.estimates import Estimate
from galegrid.results.summaries.common import StudySummary


class RankSummary(StudySummary):
    """The summary of `rank`. Its metrics weight the storm strengths by how often each comes.

    Attributes:
        trials_run: How many storms the ranking simulated, counting every strength and every rerun
            with a corridor that cannot fail.
    """

    trials_run: int


class Savings(TypedDict):
    """What some measures save, from paired trials with and without them.

    Attributes:
        saved_mwh: The fall in the energy not supplied in one storm.
        saved_percent: That fall as a percentage of the energy not supplied without the measures.
        benefit: The value of the energy saved over the measures' lifetime.
        benefit_cost_ratio: The benefit over the cost; NaN if there is no cost.
    """

    saved_mwh: Estimate
    saved_percent: Estimate
    benefit: Estimate
    benefit_cost_ratio: Estimate


class MixOutcome(Savings):
    """What the chosen mix saves in held-out trials.

    Attributes:
        cost: What the mix costs.
        unadapted_mwh: The energy not supplied in one storm without the mix.
        benefit_when_chosen: The benefit in the trials that chose the mix, which tend to flatter it.
    """

    cost: float
    unadapted_mwh: Estimate
    benefit_when_chosen: Estimate


class CostsUsed(TypedDict):
    """The study's `[costs]` section, whose keys `CostsSection` describes.

    Attributes:
        placeholders: The keys whose values are still as galegrid ships them.
    """

    currency: str
    lost_load_per_mwh: float
    storm_chance: float | list[float]
    lifetime_years: int
    discount_rate: float
    robust_per_km: float
    redundant_per_km: float
    underground_per_km: float
    responsive_per_km_year: float
    crew_per_year: float
    budget: float | None
    placeholders: list[str]


class AdaptSummary(RankSummary):
    """The summary of `adapt`, whose metrics are those of the grid without the mix.

    Attributes:
        mix: What the chosen mix costs and saves.
        costs: The prices that were used.
    """

    mix: MixOutcome
    costs: CostsUsed
