"""From a study's `[repair]` section to its model."""

import math

from galegrid.agents.repair import (
    FixedRepair,
    LognormalRepair,
    RepairModel,
    SeverityRepair,
    WindRepair,
)
from galegrid.agents.repair_fitted import AftRepair, WeibullRepair
from galegrid.agents.section import RepairSection


def repair_model(section: RepairSection) -> RepairModel:
    base_hours = section.base_hours()
    match section.model:
        case "fixed":
            return FixedRepair(base_hours)
        case "lognormal":
            return LognormalRepair(base_hours, sigma=math.sqrt(math.log1p(section.spread**2)))
        case "levels":
            return SeverityRepair(base_hours)
        case "wind":
            return WindRepair(base_hours, section.spread, section.hours_per_ms, section.above_ms)
        case "weibull":
            return WeibullRepair(section.weibull)
        case "aft":
            return AftRepair(section.aft)
