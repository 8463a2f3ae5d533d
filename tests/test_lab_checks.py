"""The labs' self-checks pass the solutions, and give every other answer a hint."""

import itertools
import math
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import wsnsim
from notebooks.checks import CHECKS, check, is_greedy, splits_into_layers
from wsnsim import check_backbone as renamed_checker
from wsnsim.sim.routing.base import routings

LABS = Path(__file__).parent.parent / "notebooks"


@pytest.fixture
def verdict(capsys, monkeypatch):
    """What `check` prints after the exercise's name."""
    monkeypatch.setattr(routings, "_models", routings.models())

    def verdict(exercise, answer):
        check(exercise, answer)
        return capsys.readouterr().out.removeprefix(f"{exercise}: ")

    return verdict


class Greedy(wsnsim.Routing):
    def forward(self, node, packet):
        nearest = min(node.relays, key=self.sinks[0].distance_to)
        if nearest in packet.path:
            node.drop(packet)
        else:
            node.send(packet, nearest)


class Flood(wsnsim.Routing):
    def forward(self, node, packet):
        node.broadcast(packet)


class FloodOfCopies(wsnsim.Routing):
    def boot(self, node):
        node.state = set()

    def forward(self, node, packet):
        if packet.id not in node.state:
            node.state.add(packet.id)
            for relay in set(node.relays) - set(packet.path):
                node.send(packet.copy(), relay)
        node.drop(packet)


class Peeking(wsnsim.Routing):
    def forward(self, node, packet):
        node.send(packet, next(relay for relay in node.relays if relay.alive))


class Misspelt(wsnsim.Routing):
    def forward(self, node, packet):
        node.send(packet, node.parent)


def all_nodes(network, *_):
    return network.ids


def emptying(network):
    network.ids.clear()
    return []


def greedy(network, candidates=lambda network, left: network.ids, counts_itself=True):
    left, chosen = set(network.ids), []

    def gain(node):
        return len(left.intersection(network.neighbours(node))), counts_itself and node in left

    while left:
        score = (lambda node: sum(gain(node))) if counts_itself else gain
        best = max(candidates(network, left), key=score)
        chosen.append(best if any(gain(best)) else min(left))
        left -= {chosen[-1], *network.neighbours(chosen[-1])}
    return chosen


def by_first_degree(network):
    chosen = set()
    for node in sorted(network.ids, key=lambda node: -len(network.neighbours(node))):
        if chosen.isdisjoint(network.neighbours(node)):
            chosen.add(node)
    return chosen


def backbone_test(connectivity, dominates_members=False, spare_nodes=1):
    def is_backbone(network, chosen, k, m):
        graph = network.to_networkx()
        served = graph if dominates_members else set(graph) - chosen
        return (
            len(chosen) >= k + spare_nodes
            and all(len(chosen & set(graph[node])) >= m for node in served)
            and (len(chosen) == k or connectivity(graph.subgraph(chosen)) >= k)
        )

    return is_backbone


def least_degree(graph):
    return nx.is_connected(graph) and min(degree for _, degree in graph.degree)


def pruned_layers(network, m):
    graph, kept = network.to_networkx(), set()
    for _ in range(m):
        kept |= set(nx.maximal_independent_set(graph.subgraph(set(graph) - kept), seed=1))
    for node in sorted(kept):
        if not wsnsim.check_backbone(network, kept - {node}, 1, m).undominated:
            kept.remove(node)
    return kept


def components(network, nodes):
    return list(nx.connected_components(network.to_networkx().subgraph(nodes)))


def one_node_ear(network, terminals, weak):
    others = [node for node in network.ids if node not in terminals]
    rest = terminals - {weak}
    return next((v for v in others if len(components(network, rest | {v})) == 1), others[0])


def over_any_node(backbone, sink, failed):
    live = backbone.network.to_networkx().subgraph(set(backbone.network.ids) - failed)
    return (len(nx.node_connected_component(live, sink)) - 1) / (len(live) - 1)


def weakest_nodes_relays(backbone, sink):
    network = backbone.network
    relays = (set(network.neighbours(v)) & set(backbone.nodes) for v in network.ids if v != sink)
    return min((found for found in relays if sink not in found), key=len)


def for_two_only(network, k, m, required, rng):
    return pruned_layers(network, 2)


MISTAKES = [
    ("1a", lambda points, reach: (pdist(points) < reach).sum(), "about 2, not 0"),
    ("1a", lambda points, reach: (squareform(pdist(points)) <= reach).sum(), "about"),
    ("1a", lambda points, reach: sum(0 < d <= reach for d in pdist(points)), "about 1, not 0"),
    ("1a", lambda points, reach: wsnsim.Network.from_points(points, reach).link_count, "without"),
    ("1a", lambda points: 0, "2 parameters"),
    ("1a", lambda points, reach: points[99], "at `"),
    ("1b", lambda nodes, reach, side: (nodes - 1) * math.pi * reach**2 / side**2, "about"),
    ("1b", lambda n, r, s: n * np.polyval([1 / 2, -8 / 3, math.pi, 0, 0], r / s), "10 nodes"),
    ("1c", lambda points: pdist(points).max(), "connected below"),
    ("1c", lambda points: np.sort(squareform(pdist(points)))[:, 1].max(), "disconnected"),
    ("2a", lambda network, chosen: set(network.ids) - set(chosen), "look again"),
    ("2a", lambda net, chosen: set(net.ids).difference(*map(net.neighbours, chosen)), "look"),
    ("2a", lambda network, chosen: renamed_checker(network, chosen).undominated, "without"),
    ("2a", lambda network, chosen: np.isin(network.ids, chosen), "is no id"),
    ("2b", all_nodes, "greedy rule"),
    ("2b", emptying, "still undominated"),
    ("2b", by_first_degree, "greedy rule"),
    ("2b", lambda network: nx.dominating_set(network.to_networkx()), "greedy rule"),
    ("2b", lambda network: greedy(network, lambda _, left: left), "greedy rule"),
    ("2b", lambda network: greedy(network, counts_itself=False), "greedy rule"),
    ("2c", lambda network, dominating: dominating, "disconnected"),
    ("2c", lambda network, dominating: set(network.ids) - dominating, "keep the nodes"),
    ("2c", all_nodes, "it grew"),
    ("3a", lambda: [(0, 0), (1, 0), (2, 0)], "only 1"),
    ("3a", lambda: [(0, 0)] * 4 + [(5, 0)] * 4, "connectivity is 0"),
    ("3a", lambda: [(0, 0)] * 4, "connectivity is 3"),
    ("3b", backbone_test(least_degree), "you said True"),
    ("3b", backbone_test(nx.edge_connectivity), "you said True"),
    ("3b", backbone_test(nx.node_connectivity, dominates_members=True), "you said False"),
    ("3b", backbone_test(nx.node_connectivity, spare_nodes=0), "at least 2 nodes"),
    ("3b", lambda network, chosen, k, m: wsnsim.check_backbone(network, chosen, k, m), "without"),
    ("3c", all_nodes, "still drop"),
    ("3c", lambda network, k: network.ids[:2], "not a (1,1)-backbone"),
    ("4a", all_nodes, "all hear each other"),
    ("4a", lambda network, m: by_first_degree(network), "too few neighbours"),
    ("4a", pruned_layers, "taken in turn"),
    ("4b", lambda network, terminals: [terminals], "cores, not 1"),
    ("4b", lambda network, terminals: terminals, "list of sets"),
    ("4b", lambda net, ends: [core for core in components(net, ends) if len(core) > 1], "cores"),
    ("4c", lambda network, terminals, weak: [weak], "other nodes"),
    ("4c", one_node_ear, "does not join"),
    ("5a", lambda backbone, sink, failed: 1 - len(failed) / len(backbone.network), "after 1 "),
    ("5a", over_any_node, "about"),
    ("5b", lambda backbone, sink: 1, "about"),
    ("5b", lambda backbone, sink: 1 - (len(backbone) - 1) / (len(backbone.network) - 1), "about"),
    ("5c", lambda backbone, sink: set(backbone.nodes) - {sink}, "would do"),
    ("5c", lambda backbone, sink: [sink], "sink cannot fail"),
    ("5c", weakest_nodes_relays, "would do"),
    ("6a", lambda payload: payload * 8 / 250_000, "about"),
    ("6a", lambda payload: (payload + 25) / 250_000, "about"),
    ("6b", lambda loss, retries, hops: (1 - loss) ** hops, "about"),
    ("6b", lambda loss, retries, hops: 1 - hops * loss ** (retries + 1), "about"),
    ("6b", lambda loss, retries, hops: (1 - loss ** max(retries, 1)) ** hops, "about"),
    ("6c", lambda battery, interval: 3600 * battery / (18.8 * 0.002 / interval), "about"),
    ("7a", all_nodes, "times the optimum"),
    ("7a", for_two_only, "not a (1,3)-backbone"),
    ("7a", lambda network, k, m, required, rng: wsnsim.find_backbone(network, k, m), "without"),
    ("7b", Greedy, "it delivers"),
    ("7b", Flood, "times the oracle's frames"),
    ("7b", FloodOfCopies, "times the oracle's frames"),
    ("7b", Peeking, "without `alive`"),
    ("7b", Misspelt, "node.parent)` with AttributeError"),
    ("7b", wsnsim.Routing, "needs a method"),
    ("7b", routings.lookup("flood"), "yourself"),
]
NEVER_RIGHT = [None, "12", -1, math.nan, 1j, [], [[], [[]]], [0.5], {"a": 1}, np.ones((2, 4)), len]


@pytest.mark.parametrize(
    ("exercise", "answer", "hint"), MISTAKES, ids=[mistake[0] for mistake in MISTAKES]
)
def test_a_wrong_answer_or_a_shortcut_gets_its_hint(verdict, exercise, answer, hint):
    printed = verdict(exercise, answer)
    assert printed.startswith("not yet: ") and hint in printed


@pytest.mark.parametrize("exercise", CHECKS)
def test_a_result_of_the_wrong_type_gets_a_hint_and_no_raw_error(verdict, exercise):
    for result in [*NEVER_RIGHT, itertools.count()]:
        printed = verdict(exercise, lambda *_, result=result: result)
        assert printed.startswith("not yet: ") and "Error" not in printed, result
    assert "without calling it" in verdict(exercise, 3)


def test_an_untouched_exercise_and_an_unknown_one(verdict):
    assert verdict("1a", lambda points, reach: ...) == "not attempted yet.\n"
    assert verdict("9z", all_nodes).startswith("There is no exercise '9z'")


@pytest.mark.parametrize("lab", "1234567")
def test_the_solutions_pass(lab, verdict, capsys, monkeypatch):
    monkeypatch.syspath_prepend(LABS)
    runpy.run_path(f"{LABS}/solutions/lab{lab}.py")
    expected = [f"{exercise}: correct." for exercise in CHECKS if exercise.startswith(lab)]
    assert capsys.readouterr().out.splitlines() == expected


def test_greedy_may_break_its_ties_in_any_way(verdict):
    backwards = lambda network, left: network.ids[::-1]  # noqa: E731
    assert verdict("2b", lambda network: greedy(network, backwards)) == "correct.\n"


def test_the_checks_own_searches_on_a_path_of_five_nodes():
    path = wsnsim.Network.from_networkx(nx.path_graph(5))
    subsets = [set(s) for size in range(6) for s in itertools.combinations(range(5), size)]
    assert [s for s in subsets if is_greedy(path, s)] == [
        {0, 3},
        {1, 3},
        {1, 4},
        {0, 2, 3},
        {0, 2, 4},
        {1, 2, 3},
        {1, 2, 4},
    ]
    layers = [s for s in subsets if splits_into_layers(path, s, 1)]
    assert layers == [{0, 3}, {1, 3}, {1, 4}, {0, 2, 4}]
