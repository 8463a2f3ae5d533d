"""Each method is compared with a plain transcription of its rules."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from networkx.algorithms.connectivity import local_node_connectivity

from tests.oracles import disk_network, is_backbone, random_graph
from wsnsim import InfeasibleError, InputError, Network, find_backbone

ONE_CONNECTED = ["guha_khuller", "wu_li", "wan"]


def graphs(k, count=60, disk_size=40):
    scattered = [random_graph(seed, largest=10) for seed in range(count)]
    disks = [disk_network(seed, disk_size, 8 + 3 * k).to_networkx() for seed in range(count // 15)]
    return [graph for graph in scattered + disks if nx.node_connectivity(graph) >= k]


def guha_khuller(graph):
    black = {max(graph, key=graph.degree)}
    while white := set(graph) - black - (grey := nx.node_boundary(graph, black)):
        scans = [
            scan
            for node in sorted(grey)
            for scan in [[node]] + [[node, other] for other in sorted(white & set(graph[node]))]
        ]
        black |= set(max(scans, key=lambda s: len(white & {v for u in s for v in graph[u]})))
    return black


def wu_li(graph):
    around = {v: set(graph[v]) for v in graph}
    marked = {v for v in graph if any(b not in around[a] for a, b in combinations(around[v], 2))}

    def pruned(v):
        higher = [u for u in around[v] & marked if u > v]
        return any(around[v] <= around[u] | {u} for u in higher) or any(
            around[v] <= around[u] | around[w] for u, w in combinations(higher, 2)
        )

    return {v for v in marked if not pruned(v)}


def wan(graph):
    level, black = nx.shortest_path_length(graph, 0), set()
    for node in sorted(graph, key=lambda v: (level[v], v)):
        if not black & set(graph[node]):
            black.add(node)
    root = max(sorted(graph[0]), key=lambda v: len(black & set(graph[v])))
    alternating = nx.Graph(edge for edge in graph.edges if black & set(edge))
    return {parent for parent, _ in nx.bfs_edges(alternating, root, sort_neighbors=sorted)}


def dai_wu(graph, k):
    def covered(v):
        view = nx.Graph(graph.edges(graph[v]))
        higher = {u for u in view if u > v}
        return all(
            local_node_connectivity(view.subgraph(higher | {a, b}), a, b, cutoff=k) >= k
            for a, b in combinations(graph[v], 2)
        )

    return {v for v in graph if not covered(v)}


def assert_as_published(graph, solver, k, published):
    nodes = set(find_backbone(Network.from_networkx(graph), k, solver=solver).nodes)
    assert nodes >= published and len(nodes) == max(len(published), k + 1)
    assert is_backbone(graph, nodes, k, k)


@pytest.mark.parametrize("rules", [guha_khuller, wu_li, wan])
def test_the_one_connected_methods_follow_their_rules(rules):
    for graph in graphs(1):
        assert_as_published(graph, rules.__name__, 1, rules(graph))


@pytest.mark.parametrize("k", [1, 2, 3])
def test_dai_wu_follows_the_k_coverage_condition(k):
    for graph in graphs(k, count=30, disk_size=18):
        assert_as_published(graph, "dai_wu", k, dai_wu(graph, k))


@pytest.mark.parametrize("solver", [*ONE_CONNECTED, "dai_wu"])
def test_ids_and_not_the_order_of_rows_set_the_priorities(solver):
    network = disk_network(0, 60, 20)
    order = np.random.default_rng(0).permutation(60)
    shuffled = Network.from_points(network.positions[order], 1, ids=order)
    plain = find_backbone(network, solver=solver).nodes
    assert sorted(find_backbone(shuffled, solver=solver).nodes) == list(plain)
    assert set(find_backbone(network, solver=solver, required=[0, 1]).nodes) == {0, 1, *plain}


def test_padding_takes_the_lightest_nodes():
    network = Network.from_points([(0, 0)] * 5, 1, weights=[5, 1, 4, 2, 3])
    assert find_backbone(network, solver="wu_li").nodes == (1, 3)


@pytest.mark.parametrize(
    ("solver", "k", "m"), [("guha_khuller", 2, 2), ("wu_li", 1, 2), ("wan", 2, 1), ("dai_wu", 1, 2)]
)
def test_a_demand_beyond_the_method_is_refused(solver, k, m):
    with pytest.raises(InputError, match=rf"{solver} .*\({k},{m}\); use auto"):
        find_backbone(Network.from_networkx(nx.complete_graph(5)), k, m, solver)


def test_dai_wu_needs_a_k_connected_network_even_for_a_smaller_m():
    assert find_backbone(Network.from_networkx(nx.wheel_graph(6)), 2, 1, "dai_wu").valid
    with pytest.raises(InfeasibleError):
        find_backbone(Network.from_networkx(nx.lollipop_graph(4, 1)), 2, 1, "dai_wu")
