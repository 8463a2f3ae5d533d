"""Flows under `gradient`, against NetworkX."""

from collections import Counter
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pytest

from tests.sim.routing.helpers import control, graph_backbone, hops_to_sinks, receptions
from tests.sim.setups import chain, csma, diamond, field, measured, script, shadowed_field
from wsnsim import find_backbone, simulate
from wsnsim.network.changes import with_backhaul


def run_flows(backbone, pairs, failures=None, sinks=0, interval=5, **settings):
    traffic = {"model": "flows", "pairs": pairs, "interval": interval}
    return simulate(backbone, sinks, failures, traffic=traffic, trace=True, **settings)


def shares(outcome, since_s, until_s):
    """By (source, destination), the share of that time's packets that arrived."""
    trace, fates = outcome.internal.trace, {}
    arrived = {row[3] for row in trace if row[2] == "deliver"}
    for time_s, source, event, packet, to, _ in trace:
        if event == "generate" and since_s <= time_s < until_s:
            fates.setdefault((source, to), []).append(packet in arrived)
    return {pair: np.mean(delivered) for pair, delivered in fates.items()}


def wired(backbone, sinks):
    network = with_backhaul(backbone.network, np.array(sinks, np.int32))
    return find_backbone(network, solver="fixed", nodes=sorted({*backbone.nodes, *sinks}))


@pytest.mark.parametrize("seed", range(3))
def test_daos_alone_give_the_sink_a_shortest_route_to_every_node(seed):
    backbone = field(seed, nodes=40)
    outcome = run_flows(backbone, [[0, node] for node in range(1, 40)], duration=31, interval=10)
    hops = hops_to_sinks(backbone)
    born = (row for row in outcome.internal.trace if row[2] == "generate")
    targets = {row[3]: row[4] for row in born if 10 <= row[0] < 30}
    crossed = Counter(packet for packet, _ in receptions(outcome))
    assert set(shares(outcome, 0, 30).values()) == {1}
    assert all(crossed[packet] == hops[to] for packet, to in targets.items())
    assert not control(outcome, "Query")


def test_a_flow_turns_at_the_common_ancestor():
    tree = graph_backbone(nx.Graph([(0, 1), (1, 2), (2, 3), (2, 4), (4, 5)]))
    outcome = run_flows(tree, [[3, 5]], duration=30)
    assert {node for _, node in receptions(outcome, since_s=5)} == {2, 4, 5}


@pytest.mark.parametrize("traffic", ["periodic", "broadcast"])
def test_without_flows_nobody_advertises(traffic):
    failures = script((20, "fail", field(0).nodes[1]))
    outcome = simulate(field(0), 0, failures, traffic=traffic, duration=60, trace=True)
    assert not control(outcome, "Dao") and not control(outcome, "Query")


def test_only_the_way_from_a_destination_to_the_sink_carries_daos():
    outcome = run_flows(chain(4), [[4, 2]], duration=30)
    assert {(node, to) for _, node, to in control(outcome, "Dao")} == {(2, 1), (1, 0)}


CASES = list(product(["one sink", "wired", "unwired"], [None, 1], ["nodes", "links", "repair"]))


@pytest.mark.parametrize(("sinks", "poll_interval", "trouble"), CASES)
def test_exactly_the_flows_with_a_route_are_served_after_failures(sinks, poll_interval, trouble):
    seed = CASES.index((sinks, poll_interval, trouble))
    backbone, random = field(seed % 6, nodes=30), Random(seed)
    roots = [0] if sinks == "one sink" else [0, 1, 2]
    if sinks == "wired":
        backbone = wired(backbone, roots)
    graph, relays = backbone.network.to_networkx(), {*backbone.nodes, *roots}
    if trouble == "links":
        links = [list(link) for link in graph.edges if not set(link) <= set(roots)]
        lost = random.sample(links, len(links) // 3)
        graph.remove_edges_from(lost)
        failures = script(*((random.uniform(20, 25), "fail", [link]) for link in lost))
    else:
        lost = random.sample(sorted(relays - set(roots)), len(relays) // 3)
        graph.remove_nodes_from(lost)
        failures = script(*((random.uniform(20, 25), "fail", node) for node in lost))
    pairs = {tuple(random.sample(sorted(graph), 2)) for _ in range(12)}
    pairs |= {(0, to) for to in random.sample(sorted(set(graph) - {0}), 4)}
    pairs |= {(max(graph), roots[-1])}
    settings = {"poll_interval": poll_interval, "duration": 130, "seed": seed}
    settings["repair"] = "local" if trouble == "repair" else "none"
    outcome = run_flows(backbone, sorted(pairs), failures, roots, **settings)
    assert set(shares(outcome, 0, 15).values()) == {1}

    relays = set(outcome.nodes.query("role != 'leaf'").node) & set(graph)
    pieces = [p for p in nx.connected_components(graph.subgraph(relays)) if p & set(roots)]
    reaches = [piece | (nx.node_boundary(graph, piece) - relays) for piece in pieces]
    for pair, share in shares(outcome, 100, 120).items():
        if all(set(pair) <= reach for reach in reaches if pair[0] in reach or pair[1] in reach):
            assert share == 1 or not any(pair[0] in reach for reach in reaches), pair
        elif not any(set(pair) <= reach for reach in reaches):
            assert share == 0, pair


@pytest.mark.parametrize("link", ["ideal", "csma", csma(wake_interval=0.05)], ids=str)
@pytest.mark.parametrize("poll_interval", [None, 2])
def test_a_leaf_that_only_receives_is_found_again_when_its_parent_dies(link, poll_interval):
    settings = {"link": link, "poll_interval": poll_interval, "duration": 100}
    (parent,) = {node for _, node in receptions(run_flows(diamond(), [[0, 3]], **settings))} - {3}
    outcome = run_flows(diamond(), [[0, 3]], script((40, "fail", parent)), **settings)
    assert shares(outcome, 41, 90) == {(0, 3): 1}


@pytest.mark.parametrize("restarted", range(4))
@pytest.mark.parametrize("poll_interval", [None, 1])
def test_a_flow_resumes_after_any_node_on_it_restarts(restarted, poll_interval):
    failures = script((20, "fail", restarted), (200, "recover", restarted), sinks_fail=True)
    backbone = chain(3, relays=(0, 1, 2))
    outcome = run_flows(backbone, [[0, 3]], failures, poll_interval=poll_interval, duration=260)
    assert shares(outcome, 235, 255) == {(0, 3): 1}


def test_a_polling_leaf_leaves_a_relay_that_is_cut_off():
    graph = nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (4, 5), (2, 6), (5, 6)])
    traffic = [{"model": "flows", "pairs": [[0, 6]]}, {"sources": [2]}]
    settings = {"traffic": traffic, "poll_interval": 1, "duration": 120, "trace": True}
    outcome = simulate(graph_backbone(graph, range(6)), 0, script((30, "fail", 1)), **settings)
    assert shares(outcome, 60, 110)[0, 6] == 1


def test_a_dead_destination_is_asked_for_ever_more_rarely():
    outcome = run_flows(chain(2), [[0, 2]], script((10, "fail", 2)), interval=1, duration=400)
    asked_s = [time_s for time_s, node, _ in control(outcome, "Query") if node == 1]
    assert np.diff(asked_s)[:7] == pytest.approx(0.512 * 2 ** np.arange(7), abs=0.01)
    assert np.diff(asked_s).max() == pytest.approx(0.512 * 64, abs=0.01)
    assert set(outcome.drops) == {"no_route"}


def test_a_query_makes_no_route_over_a_one_way_link():
    pdr = dict.fromkeys(nx.path_graph(4).to_directed().edges, 1.0) | {(0, 3): 1.0}
    outcome = run_flows(measured(pdr), [[0, 3]], sinks=[0, 3], link="csma", duration=60)
    assert shares(outcome, 0, 55) == {(0, 3): 1}


@pytest.mark.parametrize("poll_interval", [None, 2])
def test_flows_cross_weak_links(poll_interval):
    random = Random(1)
    pairs = [random.sample(range(25), 2) for _ in range(10)]
    settings = {"link": "csma", "poll_interval": poll_interval, "duration": 150}
    outcome = run_flows(shadowed_field(1), pairs, **settings)
    assert np.mean(list(shares(outcome, 0, 140).values())) > 0.97
