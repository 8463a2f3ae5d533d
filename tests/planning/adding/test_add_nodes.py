import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

import wsnsim
from wsnsim.network.area import Area
from wsnsim.network.network import measured_network, relink, with_internal
from wsnsim.planning.adding.api import add_nodes
from wsnsim.planning.adding.missing_links import missing_links


def is_k_connected(graph, k):
    if k <= 2:
        return len(graph) > k and (nx.is_connected if k == 1 else nx.is_biconnected)(graph)
    return nx.node_connectivity(graph) >= k


def plain_method(network, k):
    """The links that it adds, and the number of nodes that it strings along them."""
    graph, added = network.to_networkx(), []

    def length(pair):
        return math.dist(*network.positions[list(pair)])

    for pair in sorted(combinations(network.ids, 2), key=length):
        if not graph.has_edge(*pair) and not is_k_connected(graph, k):
            graph.add_edge(*pair)
            added.append(pair)
    for pair in added[::-1]:
        graph.remove_edge(*pair)
        if is_k_connected(graph, k):
            added.remove(pair)
        else:
            graph.add_edge(*pair)
    return added, sum(math.ceil(length(pair) / network.radio_range) - 1 for pair in added)


def checked_count(network, k):
    larger, given = add_nodes(network, k), len(network)
    assert larger.ids[:given] == network.ids
    assert np.array_equal(larger.positions[:given], network.positions)
    graph = larger.to_networkx()
    assert is_k_connected(graph, k)
    area = network.internal.area
    for node, point in zip(larger.ids[given:], larger.positions[given:], strict=True):
        assert not is_k_connected(nx.restricted_view(graph, [node], []), k)
        assert shapely.intersects_xy(area.region, *point[:2])
        assert not shapely.intersects_xy(area.obstacles, *point[:2])
    return len(larger) - given


def scattered(seed, nodes=16, radio_range=24):
    points = np.random.default_rng(seed).random((nodes, 2)) * 100
    return wsnsim.Network.from_points(points, radio_range)


def walled(points, radio_range, obstacle):
    area = Area(shapely.box(0, 0, 40, 40), obstacle, blocks_links=True)
    network = wsnsim.Network.from_points(points, radio_range)
    return relink(with_internal(network, area=area), radio_range)


@pytest.mark.parametrize("k", [1, 2])
def test_it_needs_no_more_than_the_plain_method_and_can_need_fewer(k):
    savings = []
    for seed in range(3):
        network = scattered(seed)
        links, count = plain_method(network, k)
        ours = missing_links(network.internal.graph, network.positions, network.radio_range, k)
        assert list(map(tuple, ours.tolist())) == links
        savings.append(count - checked_count(network, k))
    assert min(savings) >= 0 and max(savings) > 0


def test_annealing_that_ends_above_its_start_is_not_taken():
    network = wsnsim.Network.from_points([(10, 0), (40, 40), (50, 30)], 10)
    assert checked_count(network, 2) <= plain_method(network, 2)[1] == 9


def test_one_node_in_the_middle_joins_three():
    corners = wsnsim.Network.from_points([(0, 0), (16, 0), (8, 13)], 10, ids="abc")
    assert add_nodes(corners, 1).ids == ["a", "b", "c", "new-1"]


@pytest.mark.parametrize(
    ("points", "k", "count"),
    [
        ([(0, 0)], 2, 2),
        ([(0, 0), (1, 1)], 3, 2),
        ([(0, 0), (15, 0)], 2, 2),
        ([(0, 0), (15, 0)], 3, 3),
        ([(0, 0, 0), (3, 3, 25)], 1, 2),
    ],
)
def test_tiny_narrow_and_tall_sites(points, k, count):
    assert checked_count(wsnsim.Network.from_points(points, 10), k) == count


def test_higher_connectivity():
    assert checked_count(scattered(1, nodes=15, radio_range=30), 3) > 0


@pytest.mark.parametrize("k", [1, 2])
def test_it_goes_around_a_wall(k):
    network = walled([(15, 2), (25, 2), (26, 3)], 15, shapely.box(19, 0, 21, 20))
    assert checked_count(network, k) == 3 * k


def test_a_walled_in_node_cannot_be_reached():
    with pytest.raises(wsnsim.InfeasibleError, match="shut some nodes off"):
        add_nodes(walled([(15, 2), (25, 2)], 15, shapely.box(19, 0, 21, 40)), 1)


def test_a_network_that_is_connected_enough_stays_as_it_is():
    ring = wsnsim.Network.from_networkx(nx.cycle_graph(5))
    assert add_nodes(ring, 2) is ring


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (wsnsim.Network.from_networkx(nx.path_graph(3)), "cannot be known"),
        (measured_network("ab", [0, 1], [1, 0], [1, 1], xy=[(0, 0), (1, 1)]), "cannot be known"),
        (wsnsim.Network.from_points([(0, 0), (1e9, 1)], 1), "both in metres"),
    ],
)
def test_refusals(network, message):
    with pytest.raises(wsnsim.InputError, match=message):
        add_nodes(network, 2)


def test_the_intel_lab(data):
    lab = wsnsim.read_network(data / "deployments" / "mote_locs.txt", 6)
    assert checked_count(lab, 2) > 0
