"""Cuts, relays and dependants against enumeration with NetworkX."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from wsnsim import Network
from wsnsim.core.arrays import mask_of
from wsnsim.planning.site_plan import cuts, plan
from wsnsim.planning.site_plan.plan import Request, plan_site
from wsnsim.planning.site_plan.relays import tolerant_relays


def sparse_graph(seed):
    if seed % 2:
        return nx.random_geometric_graph(16, 0.3 + 0.02 * (seed % 7), seed=seed)
    return nx.gnp_random_graph(13, 0.2 + 0.03 * (seed % 7), seed=seed)


def served(graph, relays, sinks, failed):
    core = graph.subgraph(set(relays) - set(failed))
    reached = {n for s in set(sinks) - set(failed) for n in nx.node_connected_component(core, s)}
    return (reached | {n for relay in reached for n in graph[relay]}) - set(failed)


def failures(nodes, k):
    return [failed for size in range(k) for failed in combinations(nodes, size)]


@pytest.mark.parametrize("seed", range(16))
def test_every_minimal_cut_is_listed_with_its_harm(seed):
    graph, k, expected = sparse_graph(seed), 2 + seed % 3, {}
    for component in nx.connected_components(graph):
        for cut in failures(sorted(component), k)[1:]:
            parts = list(nx.connected_components(graph.subgraph(component - set(cut))))
            if len(parts) > 1 and not any(set(known) < set(cut) for known in expected):
                main = max(parts, key=lambda part: (0 in part, len(part)))
                expected[cut] = len(component) - len(cut) - len(main)
    links = Network.from_networkx(graph).internal.graph
    found, unfinished = cuts.minimal_cuts(links, np.arange(len(graph)) == 0, k)
    assert dict(found) == expected and len(found) == len(expected) and unfinished is None
    assert [cut.cut_off for cut in found] == sorted(expected.values(), reverse=True)


def test_a_search_for_cuts_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr(cuts, "MAX_WORK", 20_000)
    ring = Network.from_networkx(nx.cycle_graph(30)).internal.graph
    found, unfinished = cuts.minimal_cuts(ring, np.arange(30) == 0, 3)
    assert 0 < len(found) < 30 * 27 / 2 and unfinished == 2


@pytest.mark.parametrize("seed", range(18))
def test_fewer_than_k_failures_do_no_more_harm_than_if_all_relayed(seed):
    graph, k = sparse_graph(seed), 1 + seed % 3
    graph = nx.convert_node_labels_to_integers(
        graph.subgraph(max(nx.connected_components(graph), key=len))
    )
    sinks = [0, 1] if seed % 4 == 0 else [0]
    relays = tolerant_relays(Network.from_networkx(graph), np.array(sinks, np.int32), k, 0)
    assert relays[sinks].all() and not relays.all()
    for failed in failures(graph, k):
        assert served(graph, np.flatnonzero(relays), sinks, failed) == served(
            graph, graph, sinks, failed
        )


@pytest.mark.parametrize("seed", [1, 4, 7])
def test_a_plan_counts_who_depends_on_whom(seed):
    graph, sinks = sparse_graph(seed), [0, 5]
    found = plan_site(Network.from_networkx(graph), np.array(sinks, np.int32), Request(pairs=True))
    relays = np.flatnonzero(found.overlay.relays)

    def harm(relays, failed):
        return len(
            served(graph, relays, sinks, ()) - served(graph, relays, sinks, failed) - {*failed}
        )

    assert found.dependants.tolist() == [harm(relays, [node]) for node in graph]
    expected = {
        (failed, harm(relays, failed), harm(graph, failed))
        for failed in failures(sorted(set(graph) - set(sinks)), 3)
        if harm(relays, failed)
    }
    assert set(found.weak_points.itertuples(index=False, name=None)) == expected
    unreachable = {node for node in graph if found.roles[node] == "unreachable"}
    assert unreachable == set(graph) - served(graph, graph, sinks, ())


def test_survival_agrees_with_a_closed_form():
    line = Network.from_points([(0, 0), (1, 0), (2, 0)], 1)
    found = plan_site(line, np.zeros(1, np.int32), Request(k=1, failure_probability=0.3))
    # Either both sensors live, or the near one alone does.
    assert found.chosen.reachability.mean == pytest.approx(0.7, abs=0.01)


def test_a_site_too_large_for_survival_says_so(monkeypatch):
    monkeypatch.setattr(plan, "MAX_NODES", 5)
    ring = Network.from_networkx(nx.cycle_graph(8))
    found = plan_site(ring, np.zeros(1, np.int32), Request())
    assert found.choices == [] and "up to 5 nodes" in found.left_out[0]
    assert np.array_equal(found.overlay.relays, mask_of(np.arange(8), 8))
