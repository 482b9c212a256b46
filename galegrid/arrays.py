"""The array types that pass between modules, and two array operations that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
KeyArray = NDArray[np.uint64]


def expand_ranges(first: IntArray, stop: IntArray) -> tuple[IntArray, IntArray]:
    """List every number in the ranges `first[i]:stop[i]`, without a Python loop.

    Returns:
        Two arrays of one length: the index i of each number's range, and the number itself. The
        ranges 2:4 and 7:8 give [0, 0, 1] and [2, 3, 7].
    """
    sizes = stop - first
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(sizes))[owner]


def areas_between(at: FloatArray, edges: FloatArray, values: FloatArray) -> FloatArray:
    """Integrate step functions from each of the points `at` to the next.

    Args:
        at: The limits of integration, rising.
        edges: The edges of the steps, rising. The functions are zero outside them.
        values: The height of each function in each step, as steps × functions.

    Returns:
        The areas, with a row for each pair of neighbouring limits and a column for each function.
    """
    cumulative = np.cumsum(np.pad(values * np.diff(edges)[:, None], ((1, 0), (0, 0))), axis=0)
    return np.diff([np.interp(at, edges, column) for column in cumulative.T]).T
