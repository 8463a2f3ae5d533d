from itertools import combinations

import networkx as nx
import numpy as np

from tests.backbone.nutov import enumeration as brute
from tests.backbone.nutov.instances import all_stages
from tests.oracles import random_graph
from wsnsim import Network
from wsnsim.backbone.nutov.bisets import Root, all_cores, rooted_cores


def test_lemma_2_cuts_of_a_superset_of_dominating_terminals_part_two_terminals():
    seen = 0
    for stage in all_stages():
        nodes = stage.terminals | set(sorted(stage.others)[:2])
        for inner, cut in brute.tight(stage.graph, nodes, stage.level):
            assert inner & stage.terminals and stage.terminals - inner - cut
            seen += 1
    assert seen > 100


def test_lemma_13_covering_the_tight_bisets_is_raising_the_connectivity():
    outcomes = []
    for _, graph, terminals, level, _ in all_stages():
        added = frozenset(sorted(set(graph) - terminals)[::2])
        outcomes.append(brute.covers(graph, terminals, added, brute.tight(graph, terminals, level)))
        assert outcomes[-1] == (not brute.tight(graph, terminals | added, level))
    assert 10 < sum(outcomes) < len(outcomes) - 10


def clique_with_a_handle(seed):
    """The handle's nodes are adjacent, so no far side of one holds another: those sides overlap."""
    rng, graph = np.random.default_rng(seed), nx.complete_graph(7)
    handle = range(7, 9 + seed % 2)
    graph.add_edges_from(combinations(handle, 2))
    graph.add_edges_from((v, int(u)) for v in handle for u in rng.choice(7, 2, replace=False))
    return graph


def test_cores_are_the_enumerated_ones_and_obey_lemma_15():
    overlapping = 0
    graphs = [random_graph(seed, 4, 9) for seed in range(100)]
    for graph in graphs + [clique_with_a_handle(seed) for seed in range(20)]:
        level, everyone = nx.node_connectivity(graph), np.ones(len(graph), bool)
        found = brute.as_sets(
            all_cores(Network.from_networkx(graph).internal.graph, everyone, level)
        )
        expected = brute.cores(brute.tight(graph, frozenset(graph), level))
        assert set(found) == expected and len(found) == len(expected)
        if any(one[0] & other[0] for one, other in combinations(found, 2)):
            assert len(found) <= level * (level + 1)
            overlapping += 1
    assert overlapping > 3


def test_a_core_is_found_even_if_it_holds_the_first_roots():
    barbell = Network.from_networkx(nx.barbell_graph(5, 1))
    found = all_cores(barbell.internal.graph, np.ones(11, bool), 1)
    assert sorted(barbell.internal.ids_of(core.inner) for core in found) == [
        (0, 1, 2, 3),
        (7, 8, 9, 10),
    ]


def test_rooted_cores_and_their_coverers_are_the_enumerated_ones():
    for stage in all_stages():
        graph = stage.network.internal.graph
        for root in sorted(stage.terminals)[:3]:
            found = rooted_cores(graph, stage.mask, Root.at(graph, root), stage.level)
            family = brute.tight(stage.graph, stage.terminals, stage.level, root)
            assert set(brute.as_sets(found)) == brute.cores(family)
            for core in found:
                around = nx.node_boundary(stage.graph, core.inner.tolist())
                assert sorted(core.coverers) == sorted(around - stage.terminals)


def test_the_edges_of_a_virtual_root_count_one_each():
    holding_a_linked_node = 0
    for stage in all_stages():
        linked = sorted(stage.terminals)[: stage.k]
        paths = brute.deficient(stage.graph, stage.terminals, frozenset(linked), stage.k)
        if paths:
            level = min(paths.values())
            root = Root.virtual(np.array(linked, np.int32))
            found = brute.as_sets(
                rooted_cores(stage.network.internal.graph, stage.mask, root, level)
            )
            assert set(found) == brute.cores(b for b in paths if paths[b] == level)
            holding_a_linked_node += any(inner.intersection(linked) for inner, _ in found)
    assert holding_a_linked_node > 3
