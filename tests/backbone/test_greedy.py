import networkx as nx
import numpy as np
import pytest

from tests.oracles import disk_network, is_backbone, lightest_weight, random_graph
from wsnsim import InfeasibleError, Network, find_backbone
from wsnsim.backbone import greedy, prune


@pytest.mark.parametrize(("k", "m"), [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (3, 4)])
def test_greedy_is_minimal_and_refuses_only_the_infeasible(k, m):
    for seed in range(30):
        graph = random_graph(seed, largest=8)
        required = [0] if seed % 2 else []
        try:
            found = find_backbone(Network.from_networkx(graph), k, m, "greedy", required)
        except InfeasibleError:
            assert lightest_weight(graph, k, m, required) is None
            continue
        nodes = set(found.nodes)
        assert is_backbone(graph, nodes, k, m) and nodes >= set(required)
        assert not any(is_backbone(graph, nodes - {v}, k, m) for v in nodes - set(required))


@pytest.mark.parametrize(("k", "m"), [(1, 1), (1, 3), (2, 1), (2, 2), (3, 2), (3, 3)])
def test_thinning_bridges_the_cuts_that_it_leaves(k, m, monkeypatch):
    monkeypatch.setattr(greedy, "_THIN_ABOVE", 0)
    monkeypatch.setattr(greedy, "_SPARE_COVERS", 0)
    solved = 0
    for seed in range(12):
        network = disk_network(seed, 45, mean_degree=8 + 4 * k, weighted=True)
        try:
            found = find_backbone(network, k, m, "greedy", [seed])
        except InfeasibleError:
            continue
        assert is_backbone(network.to_networkx(), found.nodes, k, m) and seed in found.nodes
        solved += 1
    assert solved >= 6


def test_co_located_nodes_need_the_lightest_k_plus_one():
    network = Network.from_points(np.zeros((600, 2)), 1, weights=np.arange(600)[::-1])
    assert find_backbone(network, 3, solver="greedy").nodes == (596, 597, 598, 599)


@pytest.mark.parametrize("exhaustive_up_to", [0, 5_000])
def test_paths_the_long_way_round_a_ring_are_found(exhaustive_up_to, monkeypatch):
    monkeypatch.setattr(prune, "_EXHAUSTIVE_UP_TO", exhaustive_up_to)
    found = find_backbone(Network.from_networkx(nx.cycle_graph(3_000)), solver="greedy")
    assert len(found) == 2_998


@pytest.mark.parametrize("k", [2, 4])
def test_a_wide_ring_is_thinned_evenly_and_not_broken(k):
    # Each node hears five on either side, so k / 2 cycles of 120 nodes are the optimum.
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(600)
        graph = nx.relabel_nodes(nx.circulant_graph(600, range(1, 6)), dict(enumerate(order)))
        graph = nx.compose(nx.empty_graph(600), graph)
        assert len(find_backbone(Network.from_networkx(graph), k, solver="greedy")) < 1.6 * 60 * k


@pytest.mark.parametrize(("solver", "is_warned"), [("greedy", True), ("auto", False)])
def test_a_solver_that_ignores_the_time_limit_says_so(solver, is_warned, caplog):
    line = Network.from_points([(0, 0), (1, 0), (2, 0)], 1)
    find_backbone(line, solver=solver, time_limit=0.1)
    assert ("does not stop at `time_limit`" in caplog.text) == is_warned
