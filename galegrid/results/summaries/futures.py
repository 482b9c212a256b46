"""The summaries of the commands whose trials are years: `run` on a climate, and `futures`."""

from typing import Any

from galegrid.results.estimates import Estimate
from galegrid.results.summaries.common import StudySummary


class YearsSummary(StudySummary):
    """The keys that both commands share. The metrics are yearly means.

    Attributes:
        sampling: "weighted" if severe years were oversampled and weighted back, or else "plain".
        chance_of_loss: The probability that a year loses any load.
        years_with_loss: How many simulated years lost load.
        late_share: The share of the energy not supplied that falls after the end of its own year.
            In `futures`, it is the largest share of any scenario in any climate.
        unseen_hours: The length of the blackout that the upper bounds assume, where no simulated
            year had a loss.
    """

    sampling: str
    chance_of_loss: Estimate
    years_with_loss: int
    late_share: float
    unseen_hours: float


class YearlyRunSummary(YearsSummary):
    """The summary of `run` on a climate.

    Attributes:
        yearly: Always true. It tells this summary from that of `run` on one storm.
    """

    yearly: bool


class FuturesSummary(YearsSummary):
    """The summary of `futures`, whose metrics are those of today's grid in the first climate.

    Its `trials` are the years that each grid meets in each climate.

    Attributes:
        grids: How many grids were grown for each scenario.
        scenarios: Each scenario's settings by its name, as in `[futures.scenarios.NAME]`.
    """

    grids: int
    scenarios: dict[str, dict[str, Any]]
