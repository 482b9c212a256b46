"""`InputError`, the one error that users see, and helpers for wording its messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import SupportsInt


class InputError(Exception):
    """A file, study or argument that galegrid cannot use.

    The message says where the problem is, what is wrong and how to fix it. It names a Python
    argument in backticks, as in `overwrite=True`. The command line shows the flag in its place,
    here `--overwrite`, and exits with status 2.

    Example:
        >>> try:
        ...     study = galegrid.load_study("no-such-study.toml")
        ... except galegrid.InputError as error:
        ...     message = str(error)
    """


def closest_hint(name: str, known: Iterable[str]) -> str:
    """Return a hint such as ` (closest: "Harker")` for a message, or "" if no name is similar."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    return f' (closest: "{by_folded[matches[0]]}")' if matches else ""


def format_list(items: Iterable[object], most: int = 5) -> str:
    """Join the first `most` items with commas, and count the rest: "a, b and 3 more"."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def pluralise(count: SupportsInt, noun: str) -> str:
    """Return a count with its noun, such as "1 line" or "2,000 buses"."""
    ending = "" if int(count) == 1 else "es" if noun.endswith(("s", "ch")) else "s"
    return f"{int(count):,} {noun}{ending}"
