import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tests.backbone.nutov import enumeration as brute
from tests.backbone.nutov.instances import all_stages, clusters, members_of, necks, ring, stages
from tests.oracles import disk_network, random_graph
from wsnsim import Network
from wsnsim.backbone.nutov import centred, general
from wsnsim.backbone.nutov.bisets import Root, rooted_cores
from wsnsim.backbone.nutov.disjoint_paths import lightest_disjoint_paths
from wsnsim.backbone.nutov.spiders import spider_cover
from wsnsim.backbone.problem import Problem
from wsnsim.backbone.solver import solvers


def scattered_root(stage):
    """Algorithm 3 allows any k terminals as R; the solver's own choice would spare later steps."""
    linked = np.random.default_rng(0).permutation(sorted(stage.terminals))[: stage.k]
    return Root.virtual(linked.astype(np.int32)), frozenset(linked.tolist())


def test_lemma_8_each_biset_gets_as_many_new_nodes_as_it_lacks_paths():
    still_deficient = 0
    for stage in all_stages():
        terminals, (root, linked) = stage.start(), scattered_root(stage)
        general.inflate_once(terminals, root)
        after = members_of(terminals)
        for (inner, _), paths in brute.deficient(stage.graph, after, linked, stage.k).items():
            assert len(inner - stage.terminals) >= stage.k - paths
            still_deficient += 1
    assert still_deficient > 20


def test_algorithm_1_is_the_greedy_on_total_flow_and_reports_the_deficient_cores():
    for stage in all_stages():
        terminals, (root, linked) = stage.start(), scattered_root(stage)
        family = brute.deficient(stage.graph, stage.terminals, linked, stage.k)
        around = {inner: nx.node_boundary(stage.graph, inner) for inner, _ in family}

        def flow(chosen, stage=stage, family=family, around=around):
            values = [(a, paths + len(chosen & around[a])) for (a, _), paths in family.items()]
            return sum(min([stage.k, *(n for a, n in values if t in a)]) for t in stage.terminals)

        chosen = set()
        while (now := flow(chosen)) < stage.k * len(stage.terminals):
            gains = {v: flow(chosen | {v}) - now for v in stage.others}
            prices = [(brute.weight(stage.graph, [v]) / g, -g, v) for v, g in gains.items() if g]
            chosen.add(min(prices)[2])
        assert general.inflate_once(terminals, root) == bool(chosen)
        assert members_of(terminals) - stage.terminals == chosen
        for step in terminals.steps:
            assert step.cores
            for core, cut in zip(step.cores, step.cuts, strict=True):
                assert (frozenset(core), frozenset(cut)) in family


def test_filling_large_groups_gives_what_a_search_per_terminal_gives(monkeypatch):
    def traces():
        for network in (disk_network(1, 300, 30), clusters(12, 5), ring(90, 4)):
            problem = Problem(network, 3, 3, np.zeros(len(network), bool))
            yield solvers.create("nutov_general", trace=True).solve(problem).trace

    filled = list(traces())
    monkeypatch.setattr(centred, "_LARGE_GROUP", math.inf)
    assert list(traces()) == filled


@pytest.mark.parametrize("rounds", [1, 2])
def test_lemma_9_deficient_bisets_grow_with_each_round(rounds):
    seen = 0
    for stage in stages("disk") + necks():
        terminals, (root, linked) = stage.start(), scattered_root(stage)
        general.inflate(terminals, root, rounds)
        family = brute.deficient(stage.graph, members_of(terminals), linked, stage.k)
        for (inner, _), paths in family.items():
            assert len(inner) >= terminals.m - paths + rounds * (stage.k - paths)
            seen += 1
    assert seen > 5


def test_lemma_6_spiders_cover_each_uncrossable_level_within_their_ratio():
    rounds = 0
    for stage in all_stages():
        graph, k, (root, linked) = stage.graph, stage.k, scattered_root(stage)
        paths = brute.deficient(graph, stage.terminals, linked, k)
        level = min(paths.values(), default=k)
        family = {biset for biset in paths if paths[biset] == level}
        if not family or not brute.is_uncrossable(family):
            continue
        network = stage.network
        cores = rooted_cores(network.internal.graph, stage.mask, root, level)
        cover = spider_cover(
            network.internal.graph, network.weights, stage.mask, root, level, cores
        )
        assert brute.covers(graph, stage.terminals, cover.tolist(), family)
        best = brute.lightest(
            graph,
            stage.others,
            lambda s, x=(graph, stage.terminals), f=family: brute.covers(*x, s, f),
        )
        ratio = 1 if len(cores) == 1 else 2 * (1 + math.log(len(cores)))
        assert brute.weight(graph, cover.tolist()) <= ratio * best
        rounds += len(cores) > 1
    assert rounds > 10


def test_a_spider_is_preferred_to_legs_that_are_each_cheaper():
    graph = nx.Graph([(leaf, "hub") for leaf in range(5)])
    graph.add_edges_from((end, f"own{leaf}") for leaf in range(1, 5) for end in (0, leaf))
    nx.set_node_attributes(graph, {v: 3 if v == "hub" else 1.1 for v in graph}, "weight")
    network = Network.from_networkx(graph)
    terminals = np.array([isinstance(node, int) for node in network.ids])
    root = Root.virtual(network.internal.numbers_of([0]))
    cores = rooted_cores(network.internal.graph, terminals, root, 0)
    cover = spider_cover(network.internal.graph, network.weights, terminals, root, 0, cores)
    assert network.internal.ids_of(cover) == ("hub",)


def test_a_leg_into_a_core_that_has_since_gone_is_not_bought():
    graph = nx.Graph(map(tuple, ["ab", "ax", "xc", "xy", "yd", "dp", "pa", "cq", "qd", "cz", "zb"]))
    nx.set_node_attributes(graph, {"p": 1, "q": 2, "z": 5}, "weight")
    network = Network.from_networkx(graph)
    terminals = np.isin(network.ids, list("abcdxy"))
    root = Root.virtual(network.internal.numbers_of(["a", "b"]))
    cores = rooted_cores(network.internal.graph, terminals, root, 1)
    cover = spider_cover(network.internal.graph, network.weights, terminals, root, 1, cores)
    assert network.internal.ids_of(cover) == ("p", "z")


def test_after_inflation_levels_are_uncrossable_and_lemma_6_leaves_no_deficient_biset():
    inflated = 0
    for stage in all_stages() + necks():
        terminals, (root, linked), k = stage.start(), scattered_root(stage), stage.k
        general.inflate(terminals, root, max(k - 1, 1))
        paths = brute.deficient(stage.graph, members_of(terminals), linked, k)
        assert all(len(inner) >= k for inner, _ in paths)
        assert brute.is_uncrossable({b for b in paths if paths[b] == min(paths.values())})
        general.augment_to_root(terminals, root)
        assert not brute.deficient(stage.graph, members_of(terminals), linked, k)
        inflated += bool(paths)
    assert inflated > 5


def test_lemma_10_j_is_a_minimal_forest_that_makes_h_k_connected():
    sizes = []
    for seed in range(120):
        graph, k = random_graph(seed, 7, 9), 2 + seed % 4
        linked = np.argsort([degree for _, degree in graph.degree])[:k].astype(np.int32)
        nodes = frozenset(graph)
        if brute.deficient(graph, nodes, frozenset(linked.tolist()), k):
            continue
        everyone = np.ones(len(graph), bool)
        forest = general.forest_on(Network.from_networkx(graph).internal.graph, everyone, linked, k)
        assert not nx.cycle_basis(nx.Graph(forest))
        assert set(np.ravel(forest)) <= set(linked)
        assert nx.node_connectivity(nx.Graph([*graph.edges, *forest])) >= k
        for fewer in combinations(forest, len(forest) - 1) if forest else ():
            assert nx.node_connectivity(nx.Graph([*graph.edges, *fewer])) < k
        sizes.append(len(forest))
    assert max(sizes) >= 2


@pytest.mark.parametrize("spread", [0, 12])
def test_disjoint_paths_are_the_lightest(spread):
    checked = 0
    for seed in range(40):
        graph, rng = random_graph(seed, 7, 9), np.random.default_rng(seed)
        graph.remove_edges_from([(0, 1)])
        weights = rng.integers(0, 9, len(graph)) * 10 ** rng.integers(0, spread + 1, len(graph))
        nx.set_node_attributes(graph, dict(enumerate(weights.tolist())), "weight")
        most = nx.node_connectivity(graph, 0, 1)
        network = Network.from_networkx(graph)
        for k in {most, most - 1} - {0, -1}:

            def joins(nodes, graph=graph, k=k):
                return len(nodes) >= k and all(
                    any({0, 1} <= piece for piece in brute.pieces(graph, {0, 1} | nodes - set(cut)))
                    for cut in combinations(nodes, k - 1)
                )

            found = lightest_disjoint_paths(
                network.internal.graph, network.weights, 0, 1, k
            ).tolist()
            assert joins(set(found))
            assert brute.weight(graph, found) == brute.lightest(graph, set(graph) - {0, 1}, joins)
            checked += 1
    assert checked > 50


def test_disjoint_paths_give_up_the_shortest_path_when_it_blocks_the_second():
    trap = nx.path_graph([0, 2, 3, 4, 1])
    nx.add_path(trap, [0, 5, 4])
    nx.add_path(trap, [2, 6, 1])
    graph = Network.from_networkx(nx.compose(nx.empty_graph(7), trap)).internal.graph
    weights = np.array([0, 0, 1, 1, 1, 9, 9.0])
    assert lightest_disjoint_paths(graph, weights, 0, 1, 2).tolist() == [2, 4, 5, 6]
