"""The one error that users see, and the phrases that messages to them are made of."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import SupportsInt


class InputError(Exception):
    """Bad input. The message names the file, the place, the cause and the fix."""


def closest(name: str, known: Iterable[str]) -> str:
    """A hint to append to a message, such as ` (closest: "Harker")`; empty if nothing is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f' (closest: "{by_folded[matches[0]]}")' if matches else ""


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few of many things, and a count of the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def pluralise(count: SupportsInt, noun: str) -> str:
    """Such as "1 line" or "2,000 buses"."""
    ending = "" if int(count) == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{int(count):,} {noun}{ending}"
