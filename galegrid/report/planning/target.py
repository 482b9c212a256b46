"""The restoration target and the crews who are to meet it, in words."""

from collections.abc import Mapping
from typing import Any

from galegrid.inputs.errors import pluralise


def share(target: Mapping[str, Any]) -> str:
    return f"{100 * target['restored_share']:g}%"


def goal(target: Mapping[str, Any]) -> str:
    """Such as "95% of the customers who lose supply"."""
    whole = "the customers who lose supply" if target["by_customers"] else "the peak of lost load"
    return f"{share(target)} of {whole}"


def clock(target: Mapping[str, Any]) -> str:
    return f"hour {target['from_hour']:g}"


def workforce(exercise: Mapping[str, Any]) -> str:
    """Such as "6 crews and 2 more from mutual aid"."""
    if exercise["crews"] is None:
        return "unlimited crews"
    aid = f" and {exercise['aid_crews']:,} more from mutual aid" if exercise["aid_crews"] else ""
    return pluralise(exercise["crews"], "crew") + aid


def target_cautions(summary: Mapping[str, Any], met: bool) -> list[str]:
    target, storm_hours = summary["target"], summary["study"]["storm_hours"]
    deadline_hour = target["from_hour"] + target["within_hours"]
    applies = {
        "The loads have no customer counts, so restoration is measured in lost load.": (
            not target["by_customers"]
        ),
        f"The deadline is hour {deadline_hour:g}, and the weather runs from hour 0 to "
        f"{storm_hours:g}. Set planning.from_hour to when your own clock would start.": (
            not met and deadline_hour < storm_hours
        ),
    }
    return [words for words, holds in applies.items() if holds]
