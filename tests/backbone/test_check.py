import networkx as nx
import numpy as np
import pytest

from tests.oracles import is_backbone, random_graph
from wsnsim import InputError, Network, check_backbone


def test_verdict_and_witness_agree_with_networkx():
    outcomes = set()
    for seed in range(600):
        rng, graph = np.random.default_rng(seed), random_graph(seed)
        nodes = {v for v in graph if rng.random() < 0.75}
        k, m = rng.integers(1, 5, 2)
        verdict = check_backbone(Network.from_networkx(graph), nodes, k, m)
        assert verdict.ok == is_backbone(graph, nodes, k, m)
        assert set(verdict.undominated) == {
            v for v in set(graph) - nodes if len(nodes & set(graph[v])) < m
        }
        if verdict.cut is not None:
            assert len(verdict.cut) == nx.node_connectivity(graph.subgraph(nodes)) < k
            assert not nx.is_connected(graph.subgraph(nodes - set(verdict.cut)))
        outcomes.add((verdict.ok, None if verdict.cut is None else bool(verdict.cut)))
    assert outcomes == {(True, None), (False, None), (False, False), (False, True)}


@pytest.mark.parametrize("k", [1, 2, 5])
def test_a_clique_needs_k_plus_one_nodes(k):
    network = Network.from_networkx(nx.complete_graph(8))
    assert check_backbone(network, range(k + 1), k).ok
    verdict = check_backbone(network, range(k), k)
    assert (verdict.ok, verdict.cut, verdict.undominated) == (False, None, ())
    assert f"at least {k + 1} nodes" in str(verdict)


def test_the_empty_set_dominates_nothing():
    verdict = check_backbone(Network.from_networkx(nx.path_graph(3)), [], 1)
    assert (verdict.ok, verdict.cut, verdict.undominated) == (False, None, (0, 1, 2))


def test_an_unknown_id_is_named():
    with pytest.raises(InputError, match="no node 9"):
        check_backbone(Network.from_networkx(nx.path_graph(3)), [1, 9], 1)
