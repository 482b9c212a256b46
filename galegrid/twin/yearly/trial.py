"""A trial that is a whole year: the clock jumps from storm to storm, and damage carries over.

The crews, the engines and each storm's `Damage` are those of a single storm.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from galegrid.agents.crew import Interval
from galegrid.agents.fault import Fault
from galegrid.draws import Draws
from galegrid.storms.climate.sampling import Strata
from galegrid.storms.climate.year import Climate, LocalClimate, YearOfStorms
from galegrid.twin.damage import Damage
from galegrid.twin.intervals import union
from galegrid.twin.trial import Operator, Timeline
from galegrid.twin.yearly.damage import YearlyAssets
from galegrid.twin.yearly.unlimited_crews import is_unhindered, respond_at_once


class YearlyFaults:
    """The storms' faults on one clock. What is still down when a storm comes cannot fall again."""

    def __init__(
        self, storms: YearOfStorms, damage: Iterable[Damage], ground: YearlyAssets
    ) -> None:
        self._storms, self._ground = storms, ground
        self._windy: dict[tuple[int, float], list[Interval]] = {}
        self._threats: dict[int, list[tuple[Fault, Damage]]] = defaultdict(list)
        """For each asset, the next fault that each storm holds for it, earliest first."""
        self._asset_of: dict[Fault, int] = {}
        """For a later failure. An asset's first in a storm has the asset's own key."""
        threats = [(fault, storm) for storm in damage for fault in storm.first_faults()]
        for threat in sorted(threats, key=_hour):
            self._threats[threat[0].key].append(threat)

    def first_faults(self) -> Sequence[Fault]:
        return [threats[0][0] for threats in self._threats.values()]

    def next_fault(self, mended: Fault) -> Fault | None:
        asset, threats = self._asset_of.get(mended, mended.key), []
        for fault, storm in self._threats[asset]:
            if fault.hour >= mended.mended_hour and fault is not mended:
                threats.append((fault, storm))
                continue
            fault.mended_hour = mended.mended_hour  # Its storm goes on from the repair.
            if again := storm.next_fault(fault):
                threats.append((again, storm))
                self._asset_of[again] = asset
        threats.sort(key=_hour)
        self._threats[asset] = threats
        return threats[0][0] if threats else None

    def windy_spells(self, fault: Fault, above_ms: float) -> Sequence[Interval]:
        cell = self._ground.cell_at[fault.lon, fault.lat]
        if (cell, above_ms) not in self._windy:
            _, starts, ends = self._storms.spells_above(np.array([cell]), above_ms)
            self._windy[cell, above_ms] = union(zip(starts.tolist(), ends.tolist(), strict=True))
        return self._windy[cell, above_ms]


@dataclass(frozen=True)
class Year:
    band: int
    storms: YearOfStorms
    timeline: Timeline


@dataclass(frozen=True)
class YearTwin:
    """Like a `Twin`, it holds no file or DataFrame, and a trial is a pure function."""

    seed: int
    climate: Climate
    bands: Strata
    ground: YearlyAssets
    operator: Operator

    def year(self, number: int) -> Year:
        band, chance = self.bands.draw(self.seed, number)
        storms, ground = self._local.year(Draws(self.seed, number), chance), self.ground
        hazard = YearlyFaults(storms, ground.damage(storms, self.seed, number), ground)
        cut_outs, operator = ground.cut_outs(storms), self.operator
        if is_unhindered(operator.roster):
            return Year(band, storms, respond_at_once(hazard, cut_outs, operator.supply))
        return Year(band, storms, operator.respond(hazard, cut_outs))

    @cached_property
    def _local(self) -> LocalClimate:
        return LocalClimate(self.climate, self.ground.cells)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_local"}


def _hour(threat: tuple[Fault, Damage]) -> float:
    return threat[0].hour
