"""Spells of time that overlap, in plain floats, since NumPy is slow on a few at a time."""

from collections.abc import Iterable


def union(spells: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """The starts and ends, in order, of the time that any of these covers."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spells):
        if not joined or start > joined[-1][1]:
            joined.append((start, end))
        elif end > joined[-1][1]:
            joined[-1] = joined[-1][0], end
    return joined
