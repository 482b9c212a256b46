"""Sums over a tree whose nodes are numbered so that each comes after its parent."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from galegrid.arrays import FloatArray, IntArray


def grow_from(root: int, start: IntArray, end: IntArray) -> tuple[IntArray, IntArray]:
    """The nodes that these links join to the root, level by level, and each one's parent's place.

    The root is the highest node. It comes first and is its own parent. Siblings are neighbours.
    """
    links = coo_array((np.ones(len(start)), (start, end)), shape=(root + 1, root + 1))
    nodes, before = breadth_first_order(links.tocsr(), root, directed=False)
    place = np.zeros(root + 1, dtype=int)
    place[nodes] = np.arange(len(nodes))
    before[root] = root
    return nodes, place[before[nodes]]


def downstream_sums(parent: IntArray, values: FloatArray) -> FloatArray:
    """Each node's value, plus those of all the nodes beyond it."""
    sums, parents = values.tolist(), parent.tolist()
    for node in range(len(sums) - 1, 0, -1):
        sums[parents[node]] += sums[node]
    return np.array(sums)
