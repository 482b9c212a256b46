"""Order a tree so that every node comes after its parent, and sum over its subtrees."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from galegrid.arrays import FloatArray, IntArray


def breadth_first_tree(root: int, start: IntArray, end: IntArray) -> tuple[IntArray, IntArray]:
    """Search breadth first from the root, along undirected links from `start` to `end`.

    The root must have the highest node number.

    Returns:
        The nodes reached, in breadth-first order, and for each of them the index of its parent in
        that order. The root comes first and is its own parent. Siblings are adjacent.
    """
    links = coo_array((np.ones(len(start)), (start, end)), shape=(root + 1, root + 1))
    nodes, predecessor = breadth_first_order(links.tocsr(), root, directed=False)
    index = np.zeros(root + 1, dtype=int)
    index[nodes] = np.arange(len(nodes))
    predecessor[root] = root
    return nodes, index[predecessor[nodes]]


def downstream_sums(parent: IntArray, values: FloatArray) -> FloatArray:
    """Return each node's value plus the values of all the nodes downstream of it.

    Every node must come after its parent. In a forest, the sum at each root but node 0 comes out
    doubled, because a root is its own parent.
    """
    sums, parents = values.tolist(), parent.tolist()
    for node in range(len(sums) - 1, 0, -1):
        sums[parents[node]] += sums[node]
    return np.array(sums)
