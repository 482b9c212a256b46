"""From a study's `[repair]` section to its model."""

import math

from galegrid.agents.fitted import Aft, Weibull
from galegrid.agents.repair import Fixed, Levels, Lognormal, RepairModel, Wind
from galegrid.agents.section import RepairSection


def repair_model(section: RepairSection) -> RepairModel:
    base_hours = section.base_hours()
    match section.model:
        case "fixed":
            return Fixed(base_hours)
        case "lognormal":
            return Lognormal(base_hours, sigma=math.sqrt(math.log1p(section.spread**2)))
        case "levels":
            return Levels(base_hours)
        case "wind":
            return Wind(base_hours, section.spread, section.hours_per_ms, section.above_ms)
        case "weibull":
            return Weibull(section.weibull)
        case "aft":
            return Aft(section.aft)
