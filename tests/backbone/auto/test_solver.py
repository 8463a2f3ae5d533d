import csv

import networkx as nx
import numpy as np
import pytest

from tests.oracles import disk_network, is_backbone, lightest_weight, random_graph
from wsnsim import InfeasibleError, Network, find_backbone, read_network
from wsnsim.backbone import deadline
from wsnsim.backbone.auto import solver, task

DEMANDS = [(1, 1), (1, 3), (2, 1), (2, 2), (3, 1), (3, 2), (3, 4)]
WEIGHTS = {
    "equal": lambda rng, size: np.full(size, 0.1),
    "whole": lambda rng, size: rng.integers(1, 10, size),
    "half zero": lambda rng, size: rng.integers(0, 2, size) * rng.random(size),
    "zero": lambda rng, size: np.zeros(size),
    "twelve orders": lambda rng, size: 10 ** rng.uniform(-6, 6, size),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_finds_the_optimum_of_small_graphs_and_refuses_only_the_infeasible(kind):
    for seed in range(42):
        graph, (k, m) = random_graph(seed, 4, 9), DEMANDS[seed % len(DEMANDS)]
        weights = WEIGHTS[kind](np.random.default_rng(seed), len(graph))
        nx.set_node_attributes(graph, dict(enumerate(weights.tolist())), "weight")
        required = range(seed % 3)
        optimum = lightest_weight(graph, k, m, required)
        if optimum is None:
            with pytest.raises(InfeasibleError):
                find_backbone(Network.from_networkx(graph), k, m, required=required)
            continue
        found = find_backbone(Network.from_networkx(graph), k, m, required=required)
        assert is_backbone(graph, found.nodes, k, m) and set(required) <= set(found.nodes)
        assert found.weight == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize(("k", "optimum"), [(1, 9), (2, 10), (4, 20)])
def test_a_ring_gets_the_known_optimum(k, optimum):
    """Nodes hear 6 on either side, so every 6 in a row need k / 2 members; a path spares one."""
    graph = nx.circulant_graph(60, range(1, 7))
    found = find_backbone(Network.from_networkx(graph), k)
    assert is_backbone(graph, found.nodes, k, k) and len(found) == optimum


@pytest.mark.parametrize(("k", "m"), [(1, 1), (2, 1), (2, 3)])
def test_a_large_network_beats_greedy_and_keeps_its_required_nodes(k, m, monkeypatch):
    monkeypatch.setattr(solver, "_usual_work", lambda size: 1e7)
    network, required = disk_network(3, 1_200, mean_degree=30), [5, 700, 1_199]
    found = find_backbone(network, k, m, required=required)
    graph = network.to_networkx()
    inside = graph.subgraph(found.nodes)
    assert set(required) <= set(inside)
    assert nx.is_connected(inside) if k == 1 else nx.is_biconnected(inside)
    assert all(len(set(inside) & set(graph[v])) >= m for v in set(graph) - set(inside))
    assert found.weight < 0.92 * find_backbone(network, k, m, "greedy", required).weight


@pytest.mark.parametrize("seed", [1, 2])
def test_a_large_network_is_a_tenth_below_networkx(seed, monkeypatch):
    monkeypatch.setattr(solver, "_usual_work", lambda size: 6e7)
    network = disk_network(seed, 2_000, mean_degree=36)
    peer = nx.connected_dominating_set(network.to_networkx())
    assert len(find_backbone(network)) <= 0.9 * len(peer)


def test_a_large_network_avoids_nodes_that_weigh_a_million_million_times_more(monkeypatch):
    monkeypatch.setattr(solver, "_usual_work", lambda size: 1e7)
    positions = disk_network(0, 1_500, mean_degree=80).positions
    weights = np.array([1e6, 1e-6, 1e-6, 0])[np.arange(1_500) % 4]
    assert find_backbone(Network.from_points(positions, 1, weights), 2).weight < 1e-5


def test_the_seed_fixes_the_result(monkeypatch):
    monkeypatch.setattr(solver, "_usual_work", lambda size: 1e6)
    for size in (80, 1_200):
        first, again, other = (
            find_backbone(disk_network(0, size, mean_degree=25), seed=seed).nodes
            for seed in (1, 1, 2)
        )
        assert first == again != other


class Clock:
    """Moves on by a second each time it is read."""

    now = 0

    def monotonic(self):
        self.now += 1
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (deadline, solver, task):
        monkeypatch.setattr(module, "time", clock)
    return clock


@pytest.mark.parametrize("size", [450, 1_200])
def test_a_time_limit_is_used_and_kept(size, clock):
    network = disk_network(0, size, mean_degree=25)
    solver._load_kernels()
    began = clock.now
    assert not find_backbone(network, time_limit=80).optimal
    # The lower bound may add its own quarter of the limit.
    assert 70 <= clock.now - began <= 110


@pytest.mark.parametrize("size", [40, 1_200])
def test_meeting_the_bound_ends_the_search_before_the_time_limit(size, clock):
    found = find_backbone(Network.from_networkx(nx.path_graph(size)), time_limit=10_000)
    assert (found.weight, found.optimal) == (size - 2, True)
    assert clock.now < 2_000


def test_any_time_limit_gives_a_backbone():
    network = disk_network(0, 60, mean_degree=20)
    assert is_backbone(
        network.to_networkx(), find_backbone(network, 2, time_limit=1e-9).nodes, 2, 2
    )


def test_reaches_the_published_optima_of_the_sparse_networks(data):
    folder = data / "published-optima"
    with (folder / "optima.csv").open() as table:
        cases = list(csv.DictReader(table))
    sparse = {"IEEE-30.graph", "IEEE-57.graph", "v70_d5.dat", "v100_d10.dat"}
    cases = [case for case in cases if case["file"] in sparse and case["optimum"] != "infeasible"]
    assert len(cases) == 11
    for case in cases:
        found = find_backbone(read_network(folder / case["file"]), int(case["k"]), int(case["m"]))
        assert found.weight == int(case["optimum"]), case
