"""Join scattered sites into radial feeders.

1. **Clustering.** Lloyd's algorithm (k-means, with each centre moved onto a site) spreads the
   primary substations through each region. Every other site is a transformer, and belongs to the
   nearest substation of its region.
2. **Sweep.** A substation's transformers are sorted by bearing and cut into wedges that hold equal
   numbers. Each wedge is a feeder, and its *head* is its transformer nearest the substation.
3. **Minimum spanning tree.** Each feeder is the shortest tree that joins its transformers. One call
   finds them all: a virtual root is linked to every head, more cheaply than any real link, so the
   spanning tree of the whole falls into one tree for each head when that root is removed.

Throughout, `km` has a row for each site, with its distances east and north on a flat map, and
`infeed` holds the site of each site's substation.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.networks.feeders.sites import apportion
from galegrid.networks.feeders.trees import breadth_first_tree

_LLOYD_ROUNDS = 5


def choose_substations(
    km: FloatArray, region: IntArray, count: int, rng: np.random.Generator
) -> IntArray:
    """Choose `count` sites as substations, and return the site of each site's substation.

    Each region gets at least one. If there are too few for that, regions are ignored.
    """
    sizes = np.bincount(region)
    if count < np.count_nonzero(sizes):
        return _cluster(km, count, rng)
    infeed = np.empty(len(km), dtype=int)
    for number, share in enumerate(apportion(count, np.maximum(sizes - 1.0, 0), sizes > 0)):
        if share:
            members = np.flatnonzero(region == number)
            infeed[members] = members[_cluster(km[members], share, rng)]
    return infeed


def route_feeders(km: FloatArray, infeed: IntArray, feeders: int) -> tuple[IntArray, IntArray]:
    """Join the transformers into the given total number of radial feeders.

    Returns:
        The sites in breadth-first order from the substations, and for each of them the index of
        its parent in that order. A substation is its own parent.
    """
    root = len(km)
    served = np.flatnonzero(infeed != np.arange(root))
    feeder = _sweep_feeders(km, infeed, served, feeders)
    reach_km = np.hypot(*(km[served] - km[infeed[served]]).T)
    by_reach = np.lexsort((reach_km, feeder))
    heads = served[by_reach[np.unique(feeder[by_reach], return_index=True)[1]]]

    near, far = _delaunay_edges(km[served])
    length_km = np.hypot(*(km[served[near]] - km[served[far]]).T)
    # A link between feeders is a last resort, for a transformer that its own feeder cannot reach.
    penalty = (feeder[near] != feeder[far]) + 1.0 * (infeed[served[near]] != infeed[served[far]])
    cost = np.concatenate([np.ones(len(heads)), 2 + length_km + penalty * length_km.max()])
    start = np.concatenate([np.full(len(heads), root), served[near]])
    end = np.concatenate([heads, served[far]])
    ends = start.astype(np.int32), end.astype(np.int32)  # SciPy 1.15 takes only int32.
    tree = minimum_spanning_tree(coo_array((cost, ends), shape=(root + 1,) * 2)).tocoo()

    substations, inner = np.unique(infeed), np.maximum(tree.row, tree.col) < root
    # To order the sites, hang the substations from the root and each head from its substation.
    start = np.concatenate([np.full(len(substations), root), infeed[heads], tree.row[inner]])
    end = np.concatenate([substations, heads, tree.col[inner]])
    nodes, parent = breadth_first_tree(root, start, end)
    return nodes[1:], np.where(parent[1:] == 0, np.arange(root), parent[1:] - 1)


def _cluster(km: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    """Return each site's centre. In each round, a centre moves to the member nearest the mean."""
    centres = rng.choice(len(km), count, replace=False)
    for _ in range(_LLOYD_ROUNDS):
        group = KDTree(km[centres]).query(km)[1]
        means = np.column_stack([np.bincount(group, axis) for axis in km.T])
        offset_km = np.hypot(*(km - (means / np.bincount(group)[:, None])[group]).T)
        order = np.lexsort((offset_km, group))
        centres = order[np.searchsorted(group[order], np.arange(count))]
    return np.asarray(centres[KDTree(km[centres]).query(km)[1]])


def _sweep_feeders(km: FloatArray, infeed: IntArray, served: IntArray, feeders: int) -> IntArray:
    """Return the number of each served site's feeder."""
    _, substation, sizes = np.unique(infeed[served], return_inverse=True, return_counts=True)
    counts = apportion(feeders, sizes - 1.0, sizes > 0)
    bearing = np.arctan2(*(km[served] - km[infeed[served]]).T)
    rank = np.argsort(np.lexsort((bearing, substation))) - (np.cumsum(sizes) - sizes)[substation]
    first = np.cumsum(counts) - counts
    return np.asarray(first[substation] + rank * counts[substation] // sizes[substation])


def _delaunay_edges(km: FloatArray) -> tuple[IntArray, IntArray]:
    """Return the edges of the Delaunay triangulation, which contain the minimum spanning tree."""
    pointers, far = Delaunay(km, qhull_options="QJ Qbb").vertex_neighbor_vertices
    near = np.repeat(np.arange(len(km)), np.diff(pointers))
    return near[near < far], far[near < far]
