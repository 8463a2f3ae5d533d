import networkx as nx
import pytest

from tests.failures.states import random_case, relaying, routed
from tests.oracles import disk_network, subsets
from wsnsim import InputError, Network, cut_off, find_backbone, weak_points
from wsnsim.resilience import weak_points as module


def as_mapping(table):
    assert table["failed"].is_unique and table["cut_off"].is_monotonic_decreasing
    return dict(zip(table["failed"], table["cut_off"], strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_singles_and_pairs_equal_brute_force(seed):
    graph, relays, sinks, backbone = random_case(seed, 16)
    before, expected = routed(graph, relays, sinks), {}
    for failed in subsets(sorted(set(graph) - set(sinks)), 1, 2):
        if lost := before - set(failed) - routed(graph, relays, sinks, failed):
            expected[failed] = len(lost)
    assert as_mapping(weak_points(backbone, sinks, order=2)) == expected
    singles = {failed: count for failed, count in expected.items() if len(failed) == 1}
    assert as_mapping(weak_points(backbone, sinks)) == singles


@pytest.mark.parametrize("sinks", [[0], [0, 1, 2]])
def test_singles_equal_one_search_each_on_a_deep_backbone(sinks):
    network = disk_network(1, 500, 16)
    backbone = find_backbone(network, solver="greedy", required=sinks)
    counts = {(v,): len(cut_off(backbone, sinks, [v])) for v in backbone.nodes if v not in sinks}
    expected = {failed: count for failed, count in counts.items() if count}
    assert as_mapping(weak_points(backbone, sinks)) == expected
    assert len(expected) > 40


def test_a_ring_has_only_weak_pairs():
    backbone = relaying(Network.from_networkx(nx.cycle_graph("sabc")))
    assert list(weak_points(backbone, "s")) == ["failed", "cut_off"]
    assert weak_points(backbone, "s").empty
    assert as_mapping(weak_points(backbone, "s", 2)) == {("a", "c"): 1}


def test_nodes_that_never_had_a_route_get_a_warning(caplog):
    backbone = relaying(Network.from_networkx(nx.Graph([(0, 1), (1, 2), (3, 4)])))
    assert as_mapping(weak_points(backbone, 0)) == {(1,): 1}
    assert "2 nodes with no route even before any failure: 3, 4" in caplog.text


@pytest.mark.parametrize(
    ("limit", "order", "message"),
    [
        ("MAX_PAIRS", 3, "1, for single"),
        ("MAX_PAIRS", 2, "too many"),
        ("MAX_PAIR_WORK", 2, "limit"),
    ],
)
def test_too_much_is_refused(limit, order, message, monkeypatch):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(InputError, match=message):
        weak_points(relaying(Network.from_networkx(nx.path_graph(9))), 0, order)
