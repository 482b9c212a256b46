"""The array types that pass between modules, and the idioms that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
KeyArray = NDArray[np.uint64]


def expand_ranges(first: IntArray, stop: IntArray) -> tuple[IntArray, IntArray]:
    """Every number in each of these ranges, after the range that it came from."""
    sizes = stop - first
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(sizes))[owner]


def areas_between(at: FloatArray, edges: FloatArray, values: FloatArray) -> FloatArray:
    """From one of `at` to the next, the area under steps × columns of values with these edges."""
    so_far = np.cumsum(np.pad(values * np.diff(edges)[:, None], ((1, 0), (0, 0))), axis=0)
    return np.diff([np.interp(at, edges, column) for column in so_far.T]).T
