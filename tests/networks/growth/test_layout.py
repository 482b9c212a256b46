"""Test the placement and linking of new nodes against their stated probabilities."""

import numpy as np
import pytest
import shapely
from scipy import stats

from galegrid.inputs.errors import InputError
from galegrid.networks.growth.land import survey
from galegrid.networks.growth.layout import GrowthLayout

BUSES = np.array([[0.4, 0.5], [0.6, 0.5], [0.5, 0.7], [0.5, 0.15], [0.8, 0.8]])
NO_ROUTES = np.array([], dtype=object)


@pytest.fixture(scope="module")
def land():
    return survey(shapely.box(0, 0, 1, 1), *BUSES.T, "square")


def weights_at(land, lon, lat):
    nearest = np.hypot(*(land.plots - land.to_km(np.array([lon]), np.array([lat]))).T).argmin()
    return (np.arange(len(land.plots)) == nearest).astype(float)


def first_nodes(land, routes, alpha, count, degree=1):
    random, weights = np.random.default_rng(1), weights_at(land, 0.45, 0.45)
    layouts = [GrowthLayout(land, BUSES, routes, alpha) for _ in range(count)]
    for layout in layouts:
        layout.add("substation", weights, degree, random)
    return [layout.nodes[0] for layout in layouts]


@pytest.mark.parametrize(
    ("routes", "reachable"),
    [
        (NO_ROUTES, [1, 1, 1, 1, 1]),
        (np.array([shapely.LineString([(0, 0.3), (1, 0.3)])]), [1, 1, 1, 0, 1]),
    ],
)
def test_links_follow_the_exponential_law_among_buses_in_reach(land, routes, reachable):
    nodes = first_nodes(land, routes, alpha=0.15, count=600)
    positions = np.array([[node.lon, node.lat] for node in nodes])
    # On the equator a degree is the map's side.
    weights = np.exp(-np.linalg.norm(positions[:, None] - BUSES, axis=2) / 0.15) * reachable
    expected = (weights / weights.sum(axis=1, keepdims=True)).sum(axis=0)
    seen = np.bincount([node.links[0] for node in nodes], minlength=len(BUSES))
    possible = expected > 0
    assert not seen[~possible].any()
    assert stats.chisquare(seen[possible], expected[possible]).pvalue > 0.01


def test_a_node_gets_as_many_links_as_its_degree_or_all_that_it_can_reach(land):
    assert {len(set(node.links)) for node in first_nodes(land, NO_ROUTES, 0.1, 5, 3)} == {3}
    assert {len(node.links) for node in first_nodes(land, NO_ROUTES, 0.1, 5, 9)} == {5}


def test_a_node_that_is_fenced_in_is_refused(land):
    fence = np.array([shapely.box(0.43, 0.43, 0.47, 0.47).exterior])
    with pytest.raises(InputError, match="No place was found for a new substation"):
        first_nodes(land, fence, 0.1, 1)
