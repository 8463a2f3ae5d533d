import math
from functools import partial

import numpy as np
import pytest
from scipy import optimize

from tests.backbone.nutov import enumeration as brute
from tests.oracles import disk_network, random_graph, subsets
from wsnsim import Network, find_backbone
from wsnsim.backbone.nutov import dominating
from wsnsim.backbone.nutov.multicover import multicover


def unmet(graph, m, nodes):
    return sum(max(0, m - len(nodes.intersection(graph[v]))) for v in graph if v not in nodes)


def nodes_in(mask):
    return set(np.flatnonzero(mask).tolist())


@pytest.mark.parametrize("m", [1, 2, 4])
def test_greedy_takes_the_least_weight_per_unit_of_need_met(m):
    for seed in range(25):
        graph, rng = random_graph(seed, 3, 14), np.random.default_rng(seed)
        weights, start = rng.integers(0, 9, len(graph)) * 1.0, rng.random(len(graph)) < 0.1
        expected = nodes_in(start)
        while need := unmet(graph, m, expected):
            gains = {v: need - unmet(graph, m, expected | {v}) for v in graph}
            expected.add(min((weights[v] / g, -g, v) for v, g in gains.items() if g)[2])
        arrays = Network.from_networkx(graph).internal.graph
        assert nodes_in(dominating.greedy_dominating_set(arrays, weights, m, start)) == expected


@pytest.mark.parametrize("weighted", [False, True])
def test_the_disk_constructions_dominate_within_6_and_the_lighter_is_kept(weighted):
    beats_greedy = 0
    for seed in range(15):
        network, m = disk_network(seed, 10, 5, weighted), 1 + seed % 3
        graph, start = network.to_networkx(), np.zeros(10, bool)
        if weighted:
            built = nodes_in(dominating.square_by_square(network, m, start).members)
        else:
            built = nodes_in(dominating.independent_layers(network.internal.graph, m, start))
        left = partial(unmet, graph, m)
        assert not left(built)
        best = brute.lightest(graph, graph, lambda nodes, left=left: not left(nodes))
        assert brute.weight(graph, built) <= 6 * best
        greedy = dominating.greedy_dominating_set(network.internal.graph, network.weights, m, start)
        both = [brute.weight(graph, nodes) for nodes in (built, nodes_in(greedy))]
        kept = dominating.disk_dominating_set(network, m, start).members
        assert network.weights[kept].sum() == min(both)
        beats_greedy += both[0] < both[1]
    assert beats_greedy or not weighted


def test_independent_layers_are_kept_where_they_beat_greedy():
    # Greedy starts in the middle of this line, and then needs a node for each end.
    network = Network.from_points([(x, 0) for x in (1, 4, 0, 2, 2, 3, 3, 5)], 1)
    start = np.zeros(8, bool)
    assert (
        dominating.greedy_dominating_set(network.internal.graph, network.weights, 1, start).sum()
        == 3
    )
    assert nodes_in(dominating.disk_dominating_set(network, 1, start).members) == {0, 1}


def test_a_crowded_square_is_served_a_few_constraints_at_a_time():
    network = disk_network(0, 300, 250, weighted=True)
    members = dominating.square_by_square(network, 3, np.arange(300) == 7).members
    assert members[7] and not unmet(network.to_networkx(), 3, nodes_in(members))


@pytest.mark.parametrize("ratio", [1, 1.5])
@pytest.mark.parametrize("spread", [0.1, 12])
def test_multicover_is_within_its_ratio_for_any_spread_of_costs(ratio, spread):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        matrix = (rng.random((12, 9)) < 0.5) * 1.0
        needs = np.minimum(matrix.sum(axis=1), 1 + seed % 2).astype(np.int64)
        costs = 10 ** rng.uniform(-spread, 0, 9)
        best = min(
            math.fsum(costs[list(columns)])
            for columns in subsets(range(9))
            if (matrix[:, columns].sum(axis=1) >= needs).all()
        )
        for cap in (0, 1000):
            cover = multicover(matrix, needs, costs, ratio, cap)
            assert (matrix[:, cover.columns].sum(axis=1) >= needs).all()
            assert cover.bound <= best * (1 + 1e-6) and cover.branchings <= cap
            assert cover.within_ratio or cap == 0
            if cover.within_ratio:
                assert costs[cover.columns].sum() <= ratio * best * (1 + 1e-6)


@pytest.fixture
def ring():
    """Each node misses only those opposite it. Two nodes dominate, but the LP is little over 1."""
    angles = np.arange(200) * 2 * np.pi / 200
    positions = 0.505 * np.column_stack([np.cos(angles), np.sin(angles)])
    return Network.from_points(positions, 1, 1 + np.random.default_rng(0).random(200) / 100)


def test_the_cap_bounds_the_lps_and_the_ratio_is_certified(ring, monkeypatch, caplog):
    solved, linprog = [], optimize.linprog

    def counted(*arguments, **options):
        solved.append(1)
        return linprog(*arguments, **options)

    monkeypatch.setattr(optimize, "linprog", counted)
    members, certificate = dominating.disk_dominating_set(ring, 1, np.zeros(200, bool))
    assert len(solved) < 40
    relaxed = linprog(
        ring.weights, -ring.internal.graph.matrix().toarray() - np.eye(200), -np.ones(200)
    )
    assert 0.95 * relaxed.fun < certificate <= relaxed.fun * (1 + 1e-9)
    assert members.sum() == 2 and "cap on work" not in caplog.text


def test_a_ratio_that_the_lp_cannot_certify_is_reported(ring, monkeypatch, caplog):
    monkeypatch.setattr(dominating, "_SQUARE_RATIO", 0.25)
    monkeypatch.setattr(dominating, "_BRANCHINGS_PER_SQUARE", 0)
    step = find_backbone(ring, solver="nutov_disk", trace=True).trace[0]
    assert 1 < step.dual < 2 < step.weight
    assert f"none weighs less than {step.dual:g}" in caplog.text
