"""Word the notes that tell a user how their grid was read."""

from typing import SupportsInt

from galegrid.inputs.errors import pluralise


def count_note(count: SupportsInt, noun: str, which: str) -> list[str]:
    """Return a list of one note, such as "There are 4 lines with no rating.", or [] for none."""
    verb = "is" if int(count) == 1 else "are"
    return [f"There {verb} {pluralise(count, noun)} {which}."] if int(count) else []
