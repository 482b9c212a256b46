"""Join scattered sites into radial feeders.

Some sites become primary substations, spread evenly through each region's sites. The transformers
nearest to a substation are dealt by bearing into feeders of equal size, and each feeder is the
shortest tree that joins its transformers.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from galegrid.arrays import FloatArray, IntArray
from galegrid.networks.feeders.sites import apportion
from galegrid.networks.feeders.trees import grow_from

_SPREADING_ROUNDS = 5


def choose_substations(
    km: FloatArray, region: IntArray, count: int, random: np.random.Generator
) -> IntArray:
    """For each site, the site of its substation. Each region has one, if there are enough."""
    sizes = np.bincount(region)
    if count < np.count_nonzero(sizes):
        return _cluster(km, count, random)
    home = np.empty(len(km), dtype=int)
    for number, share in enumerate(apportion(count, np.maximum(sizes - 1.0, 0), sizes > 0)):
        if share:
            members = np.flatnonzero(region == number)
            home[members] = members[_cluster(km[members], share, random)]
    return home


def route_feeders(km: FloatArray, home: IntArray, feeders: int) -> tuple[IntArray, IntArray]:
    """The sites from the substations outwards, and the place in that order of each one's parent.

    A substation is its own parent.
    """
    root = len(km)
    served = np.flatnonzero(home != np.arange(root))
    feeder = _deal(km, home, served, feeders)
    reach_km = np.hypot(*(km[served] - km[home[served]]).T)
    by_reach = np.lexsort((reach_km, feeder))
    heads = served[by_reach[np.unique(feeder[by_reach], return_index=True)[1]]]

    near, far = _neighbours(km[served])
    length_km = np.hypot(*(km[served[near]] - km[served[far]]).T)
    # A link between feeders is a last resort, for a transformer that its own cannot reach.
    foreign = (feeder[near] != feeder[far]) + 1.0 * (home[served[near]] != home[served[far]])
    cost = np.concatenate([np.ones(len(heads)), 2 + length_km + foreign * length_km.max()])
    start = np.concatenate([np.full(len(heads), root), served[near]])
    end = np.concatenate([heads, served[far]])
    ends = start.astype(np.int32), end.astype(np.int32)  # All that SciPy 1.15 takes.
    tree = minimum_spanning_tree(coo_array((cost, ends), shape=(root + 1,) * 2)).tocoo()

    substations, inner = np.unique(home), np.maximum(tree.row, tree.col) < root
    nodes, parent = grow_from(
        root,
        np.concatenate([np.full(len(substations), root), home[heads], tree.row[inner]]),
        np.concatenate([substations, heads, tree.col[inner]]),
    )
    return nodes[1:], np.where(parent[1:] == 0, np.arange(root), parent[1:] - 1)


def _cluster(km: FloatArray, count: int, random: np.random.Generator) -> IntArray:
    """Lloyd's rounds, in which each centre moves to the member nearest the members' mean."""
    centres = random.choice(len(km), count, replace=False)
    for _ in range(_SPREADING_ROUNDS):
        group = KDTree(km[centres]).query(km)[1]
        means = np.column_stack([np.bincount(group, axis) for axis in km.T])
        off_km = np.hypot(*(km - (means / np.bincount(group)[:, None])[group]).T)
        order = np.lexsort((off_km, group))
        centres = order[np.searchsorted(group[order], np.arange(count))]
    home: IntArray = centres[KDTree(km[centres]).query(km)[1]]
    return home


def _deal(km: FloatArray, home: IntArray, served: IntArray, feeders: int) -> IntArray:
    """Each transformer's feeder."""
    _, substation, sizes = np.unique(home[served], return_inverse=True, return_counts=True)
    counts = apportion(feeders, sizes - 1.0, sizes > 0)
    bearing = np.arctan2(*(km[served] - km[home[served]]).T)
    turn = np.argsort(np.lexsort((bearing, substation))) - (np.cumsum(sizes) - sizes)[substation]
    first = np.cumsum(counts) - counts
    feeder: IntArray = first[substation] + turn * counts[substation] // sizes[substation]
    return feeder


def _neighbours(km: FloatArray) -> tuple[IntArray, IntArray]:
    """The edges of the Delaunay triangulation, among which the shortest tree always lies."""
    pointers, far = Delaunay(km, qhull_options="QJ Qbb").vertex_neighbor_vertices
    near = np.repeat(np.arange(len(km)), np.diff(pointers))
    return near[near < far], far[near < far]
