"""Building the repair-time model that a study's `[repair]` section names."""

import math

from galegrid.agents import repair, repair_fitted
from galegrid.agents.section import RepairSection


def repair_model(section: RepairSection) -> repair.RepairModel:
    """Return the model that `repair.model` names, with the section's settings."""
    base_hours, spread = section.base_hours(), section.spread
    match section.model:
        case "fixed":
            return repair.FixedRepair(base_hours)
        case "lognormal":
            return repair.LognormalRepair(base_hours, sigma=math.sqrt(math.log1p(spread**2)))
        case "levels":
            return repair.SeverityRepair(base_hours)
        case "wind":
            return repair.WindRepair(base_hours, spread, section.hours_per_ms, section.above_ms)
        case "weibull":
            return repair_fitted.WeibullRepair(section.weibull)
        case "aft":
            return repair_fitted.AftRepair(section.aft)
