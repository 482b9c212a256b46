"""The restoration target, in words."""

from collections.abc import Mapping
from typing import Any


def goal(target: Mapping[str, Any]) -> str:
    """Such as "95% of the customers who lose supply"."""
    whole = "the customers who lose supply" if target["by_customers"] else "the peak of lost load"
    return f"{100 * target['restored_share']:g}% of {whole}"


def deadline(target: Mapping[str, Any]) -> str:
    return f"within {target['within_hours']:g} hours of {clock(target)}"


def clock(target: Mapping[str, Any]) -> str:
    return f"hour {target['from_hour']:g}" if target["from_hour"] else "the storm's hour 0"


def target_cautions(target: Mapping[str, Any]) -> list[str]:
    applies = {
        "The loads have no customer counts, so restoration is measured in lost load.": (
            not target["by_customers"]
        ),
        "run.hours is set aside here: every trial runs to its last repair.": (
            target["ignored_run_hours"]
        ),
    }
    return [words for words, holds in applies.items() if holds]
