"""Counts in words, for the notes that say how a grid was read."""

from typing import SupportsInt


def counted(count: SupportsInt, noun: str) -> str:
    """Such as "1 line" or "2,000 buses"."""
    ending = "" if int(count) == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{int(count):,} {noun}{ending}"


def tally(count: SupportsInt, noun: str, which: str) -> list[str]:
    """A note such as "There are 4 lines with no rating.", or none if there are none."""
    verb = "is" if int(count) == 1 else "are"
    return [f"There {verb} {counted(count, noun)} {which}."] if int(count) else []
