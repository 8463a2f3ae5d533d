from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tests.oracles import disk_network, random_graph
from wsnsim import Network
from wsnsim.graph import worst_cut
from wsnsim.graph.connectivity import smallest_cut_below


def cut_off(graph, cut, sinks):
    components = list(nx.connected_components(graph.subgraph(set(graph) - set(cut))))
    main = max(components, key=lambda component: (bool(component & sinks), len(component)))
    return len(graph) - len(cut) - len(main)


def worst(graph, sinks):
    arrays = Network.from_networkx(graph).internal.graph
    is_sink = np.isin(list(graph), list(sinks))
    cut = worst_cut.worst_cut(arrays, smallest_cut_below(arrays, len(graph)), is_sink)
    main = worst_cut.main_component(arrays, cut, is_sink)
    assert len(graph) - len(cut) - main.sum() == cut_off(graph, cut, sinks)
    return cut.tolist()


def test_no_smallest_cut_cuts_off_more():
    graphs = [random_graph(seed) for seed in range(120)]
    graphs += [disk_network(seed, 18, mean_degree=9).to_networkx() for seed in range(12)]
    sizes = set()
    for seed, graph in enumerate(graphs):
        size = nx.node_connectivity(graph)
        if nx.density(graph) == 1 or len(graph) == 1 or size > 3:
            continue
        sinks = set(np.random.default_rng(seed).choice(len(graph), seed % 3).tolist())
        cut = worst(graph, sinks)
        most = max(cut_off(graph, other, sinks) for other in combinations(graph, size))
        assert (len(cut), cut_off(graph, cut, sinks)) == (size, most)
        sizes.add(size)
    assert sizes == {0, 1, 2, 3}


@pytest.mark.parametrize("size", [2, 3])
def test_a_narrow_passage_is_found_among_minor_cuts_without_trying_every_choice(size, monkeypatch):
    monkeypatch.setattr(worst_cut, "_MOST_SEARCHES", 100)
    graph = nx.disjoint_union(*(nx.random_regular_graph(8, n, seed=1) for n in (200, 90)))
    graph.add_edges_from((end, 200 + end) for end in range(size))
    for leaf in range(290, 300):
        graph.add_edges_from((leaf, (leaf - 289) * 20 + end) for end in range(size))
    assert cut_off(graph, worst(graph, set()), set()) >= 90
