from itertools import combinations, pairwise
from random import Random

import networkx as nx
import numpy as np
import pytest

from tests.oracles import random_graph
from tests.sim.routing.helpers import control, fates, graph_backbone, receptions, served
from tests.sim.setups import field, run, script
from wsnsim import Network, simulate
from wsnsim.sim.routing.disjoint_routes import DisjointRoutes


def multipath(**options):
    return {"routing": {"model": "multipath", **options}, "trace": True}


@pytest.mark.parametrize("seed", range(60))
def test_there_are_as_many_disjoint_routes_as_networkx_finds(seed):
    graph, random = random_graph(seed, smallest=4, largest=14), Random(seed)
    source, *goals = random.sample(list(graph), random.choice([2, 3]))
    relays = np.array([random.random() < 0.8 or node in goals for node in graph])
    finder = DisjointRoutes(Network.from_networkx(graph).internal.graph, relays)
    routes = finder.between(source, np.array(goals, np.int32), 99)

    inner = [node for route in routes for node in route[1:-1]]
    assert len(inner) == len(set(inner) - {source, *goals}) and relays[inner].all()
    for route in routes:
        assert route[0] == source and route[-1] in goals
        assert all(graph.has_edge(*link) for link in pairwise(route))
    rest = graph.subgraph({source, *np.flatnonzero(relays).tolist()} - set(goals)).copy()
    rest.add_node("goal")
    beside = {node for goal in goals for node in graph[goal] if node in rest} - {source}
    rest.add_edges_from(("goal", node) for node in beside)
    direct = sum(graph.has_edge(source, goal) for goal in goals)
    assert len(routes) == direct + nx.node_connectivity(rest, source, "goal")


@pytest.mark.parametrize(("k", "seed"), [(2, 0), (2, 1), (3, 0), (3, 1)])
def test_all_routes_at_once_lose_nothing_to_k_minus_one_failures(k, seed):
    backbone, random = field(seed, nodes=20, k=k), Random(seed)
    sinks = list(backbone.nodes[: 1 + seed])
    # Packets are so frequent that failures strike while some are under way.
    traffic = [{"interval": 0.04}, {"model": "flows", "interval": 0.04}]
    settings = {"traffic": traffic, "duration": 0.2, **multipath(mode="all")}
    choices = list(combinations(set(backbone.nodes) - set(sinks), k - 1))
    for dead in random.sample(choices, min(12, len(choices))):
        failures = script(*((random.uniform(0, 0.08), "fail", node) for node in dead))
        outcome = simulate(backbone, sinks, failures, **settings)
        rows = [row for row in outcome.internal.trace if row[2] == "generate" and row[0] < 0.1]
        due = {row[3] for row in rows if row[1] not in dead and row[4] not in dead}
        assert len(due) > 30
        assert due <= {row[3] for row in outcome.internal.trace if row[2] == "deliver"}


def test_k_failures_do_lose_packets():
    backbone = graph_backbone(nx.cycle_graph(6))
    failures = script((0, "fail", 1), (0, "fail", 5))
    assert run(backbone, failures, **multipath(mode="all", paths=2)).totals["delivered"] == 0


@pytest.mark.parametrize("k", [2, 3])
def test_failover_gets_round_k_minus_one_failures(k):
    backbone = field(0, nodes=20, k=k)
    for dead in combinations(set(backbone.nodes) - {0}, k - 1):
        failures = script(*((0, "fail", node) for node in dead))
        outcome = run(backbone, failures, duration=10, traffic={"interval": 3}, **multipath())
        assert served(outcome, 0, 8) == set(range(1, 20)) - set(dead)


@pytest.mark.parametrize(("source_relays", "detours"), [(True, 1), (False, 2)])
def test_the_source_hears_of_a_break_and_later_tries_the_route_again(source_relays, detours):
    # From 7 the short route is 2, 1 and the long one 6, 5, 4, 3. Relay 2 has its own way by 5.
    graph = nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (4, 5), (5, 6), (2, 7), (6, 7), (2, 5)])
    backbone = graph_backbone(graph, range(7 + source_relays))
    failures, traffic = script((0, "fail", 1), (10, "recover", 1)), {"interval": 1, "sources": 7}
    options = multipath(paths=2, retry_after=20)
    outcome = run(backbone, failures, traffic=traffic, duration=40, **options)
    assert all(arrived for _, arrived in fates(outcome, 0, 39))
    assert control(outcome, "RouteError")[0][1:] == (2, 7)
    # A sleeping source is told only when it next sends.
    assert sum(node == 2 and packet < 15 for packet, node in receptions(outcome)) == detours
    assert {node for _, node in receptions(outcome, since_s=25)} == {0, 1, 2}
