"""How fast supply came back in one trial."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from galegrid.arrays import FloatArray
from galegrid.experiments.planning.section import PlanningSection
from galegrid.twin.supply.losses import NEGLIGIBLE_MW, Losses

RESTORED_PERCENTS = (50, 90, 95, 99)
BEYOND_HOURS = (6, 12, 24, 36)
_INSTANT_HOURS = 1e-9


@dataclass(frozen=True)
class Outage:
    """How much was out in each step, and the whole of which restoration is a share."""

    hours: FloatArray
    out: FloatArray
    whole: float

    @classmethod
    def of(cls, losses: Losses, customers: bool) -> "Outage":
        """The whole is all the customers who lost supply, or else the peak of lost load."""
        if customers:
            return cls(losses.hours, losses.customers_out, losses.customers_hit)
        return cls(losses.hours, losses.lost_mw, float(losses.lost_mw.max(initial=0)))

    @classmethod
    def of_regions(cls, losses: Losses, customers: bool) -> list["Outage"]:
        """A region's whole is its own peak."""
        out = losses.region_customers_out if customers else losses.region_lost_mw
        return [cls(losses.hours, own, float(own.max(initial=0))) for own in out.T]

    def restored_hour(self, share: float) -> float:
        """The hour from which no more than 1 − share of the whole is ever out; 0 if it never was.

        A second storm that cuts customers off again therefore moves it.
        """
        beyond = np.flatnonzero(self.out > (1 - share) * self.whole + NEGLIGIBLE_MW)
        return float(self.hours[beyond[-1] + 1]) if len(beyond) else 0.0

    def hours_to(self, share: float, from_hour: float) -> float:
        return max(self.restored_hour(share) - from_hour, 0.0)


def restoration_metrics(
    losses: Losses, target: PlanningSection, customers: bool
) -> dict[str, float]:
    """Times count from `target.from_hour`, and are 0 if supply was back before it."""
    hours_to = partial(Outage.of(losses, customers).hours_to, from_hour=target.from_hour)
    target_hours = hours_to(target.restored_share)
    return {
        "meets_target": float(target_hours <= target.within_hours + _INSTANT_HOURS),
        "restore_target_hours": target_hours,
        **{f"restore_{percent}_hours": hours_to(percent / 100) for percent in RESTORED_PERCENTS},
        **(_customers_beyond(losses) if customers else {}),
    }


def nearest_rank(trials: int, share: float) -> int:
    """The first place, from 0, in sorted trials that has at least this share at or below it."""
    return max(math.ceil(round(share * trials, 9)) - 1, 0)


def _customers_beyond(losses: Losses) -> dict[str, float]:
    """Those with an unbroken outage longer than each limit, if the engine follows customers."""
    if losses.longest_out is None:
        return {}
    longest_hours, customers = losses.longest_out
    return {
        f"customers_beyond_{hours}h": float(customers[longest_hours > hours + _INSTANT_HOURS].sum())
        for hours in BEYOND_HOURS
    }
