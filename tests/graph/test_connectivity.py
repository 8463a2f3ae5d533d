import networkx as nx
import pytest

from tests.oracles import disk_network, random_graph, subsets
from wsnsim import Network
from wsnsim.graph.blocks import blocks
from wsnsim.graph.connectivity import smallest_cut_below


def test_connectivity_and_smallest_cut_equal_networkx():
    graphs = [random_graph(seed) for seed in range(250)]
    graphs += [disk_network(seed, 40).to_networkx() for seed in range(15)]
    graphs += [nx.circulant_graph(30, [1, 2]), nx.hypercube_graph(4), nx.barbell_graph(5, 0)]
    for graph in map(nx.convert_node_labels_to_integers, graphs):
        network, expected = Network.from_networkx(graph), nx.node_connectivity(graph)
        assert network.connectivity() == expected
        assert smallest_cut_below(network.internal.graph, expected) is None
        cut = smallest_cut_below(network.internal.graph, len(graph))
        if nx.density(graph) == 1:
            assert cut is None
        else:
            assert len(cut) == expected
            assert not nx.is_connected(graph.subgraph(set(graph) - set(cut)))


@pytest.mark.parametrize("k", [1, 2, 3])
def test_blocks_are_the_maximal_k_connected_sets(k):
    for seed in range(25):
        graph = disk_network(seed, 9, mean_degree=3 + 2 * k).to_networkx()
        maximal = []
        for nodes in sorted(map(set, subsets(graph, k + 1)), key=len, reverse=True):
            part = graph.subgraph(nodes)
            if any(nodes <= block for block in maximal) or min(dict(part.degree).values()) < k:
                continue
            if nx.node_connectivity(part) >= k:
                maximal.append(nodes)
        found = blocks(Network.from_networkx(graph).internal.graph, k)
        assert sorted(block.tolist() for block in found) == sorted(map(sorted, maximal))


def test_two_blocks_of_a_large_sparse_network_equal_networkx():
    network = disk_network(1, 1500, mean_degree=5)
    expected = [b for b in nx.biconnected_components(network.to_networkx()) if len(b) > 2]
    assert sorted(b.tolist() for b in blocks(network.internal.graph, 2)) == sorted(
        map(sorted, expected)
    )
