import math
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pytest

from tests.oracles import is_backbone, random_graph, subsets
from tests.sim.routing.helpers import graph_backbone, served
from tests.sim.setups import chain, diamond, field, run, script
from wsnsim import InputError, Network, find_backbone, simulate
from wsnsim.backbone.overlay import Overlay
from wsnsim.sim.repair.completion import complete_backbone


def local(delay):
    return {"repair": {"model": "local", "delay": delay}, "trace": True}


def reelect(interval):
    return {"repair": {"model": "reelect", "interval": interval}, "trace": True}


def live_relays(outcome):
    nodes = outcome.nodes
    return set(nodes.node[nodes.alive & (nodes.role != "leaf")])


def role_changes(outcome):
    return [row[:3] for row in outcome.internal.trace if row[2] in ("promote", "demote")]


@pytest.mark.parametrize("seed", range(40))
def test_an_election_reaches_the_best_demand_that_brute_force_finds(seed):
    graph, random = random_graph(seed, smallest=4, largest=8), Random(seed)
    size, k, m = len(graph), random.randint(1, 3), random.randint(1, 3)
    alive = np.array([node == 0 or random.random() < 0.85 for node in graph])
    overlay = Overlay(
        Network.from_networkx(graph), np.ones(size, bool), np.zeros(1, np.int32), k, m
    )
    relays, demand, stranded = complete_backbone(overlay, alive, overlay.is_sink, np.ones(size))

    living = graph.subgraph(np.flatnonzero(alive).tolist())
    piece = living.subgraph(nx.node_connected_component(living, 0)).copy()
    demands = sorted(product(range(1, k + 1), range(1, m + 1)), key=lambda d: (min(d), d))
    sets = [(0, *others) for others in subsets(set(piece) - {0})]
    feasible = (d for d in demands[::-1] if any(is_backbone(piece, s, *d) for s in sets))
    assert demand == next(feasible, (0, 0))
    assert stranded == len(living) - len(piece)
    assert demand == (0, 0) or is_backbone(piece, np.flatnonzero(relays).tolist(), *demand)


@pytest.mark.parametrize(("k", "seed"), list(product([1, 2], range(4))))
def test_local_repair_adds_only_what_is_needed_and_only_after_the_delay(k, seed):
    network = field(seed, nodes=40, k=k + 1).network
    backbone = find_backbone(network, k, solver="greedy", required=[0])
    dead = Random(seed).choice(backbone.nodes[1:])
    outcome = run(backbone, script((10, "fail", dead)), duration=30, traffic=[], **local(7))
    graph = network.to_networkx()
    graph.remove_node(dead)
    relays, old = live_relays(outcome), set(backbone.nodes) - {dead}
    assert relays > old and is_backbone(graph, relays, k, k)
    assert not any(is_backbone(graph, relays - {node}, k, k) for node in relays - old)
    assert {time_s for time_s, _, _ in role_changes(outcome)} == {17}
    assert outcome.internal.repairs == [(17, k, k, len(relays), len(relays - old), 0, 0)]
    assert math.isnan(outcome.totals["first_degraded_s"])


def test_local_repair_mends_the_gap_and_not_the_far_side():
    # Losing 1 splits the backbone. Leaf 6 beside it would rejoin it, and so would 7, far away.
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (0, 5), (0, 6), (6, 2), (5, 7), (7, 4)])
    outcome = run(graph_backbone(graph, range(6)), script((10, "fail", 1)), **local(1))
    assert live_relays(outcome) == {0, 2, 3, 4, 5, 6}


@pytest.mark.parametrize("routing", ["gradient", "multipath", "aodv", "flood", "static"])
def test_traffic_flows_again_after_a_repair(routing):
    backbone = graph_backbone(nx.cycle_graph(4), relays=[0, 1])
    settings = {"routing": routing, "traffic": {"interval": 2}, "duration": 80}
    failures = script((10, "fail", 1))
    assert served(run(backbone, failures, **settings, **local(5)), 40, 78) == {2, 3}
    assert served(run(backbone, failures, **settings, trace=True), 40, 78) == {3}


def test_a_stand_in_stands_down_when_the_relay_returns():
    backbone = graph_backbone(nx.cycle_graph(4), relays=[0, 1])
    outcome = run(backbone, script((10, "fail", 1), (50, "recover", 1)), **local(5))
    changes = [(15, 1, "demote"), (15, 3, "promote"), (55, 1, "promote"), (55, 3, "demote")]
    assert role_changes(outcome) == changes
    assert outcome.totals["repairs"] == 2


def test_an_outage_shorter_than_the_delay_goes_unnoticed():
    outcome = run(diamond(), script((10, "fail", 1), (12, "recover", 1)), **local(5))
    assert role_changes(outcome) == outcome.internal.repairs == []


@pytest.mark.parametrize("repair", [local(10), reelect(10)], ids=["local", "reelect"])
def test_degrading_is_recorded_and_so_is_the_return(repair):
    backbone = find_backbone(Network.from_networkx(nx.cycle_graph(6)), k=2)
    failures = script((10, "fail", 3), (30, "fail", 1), (50, "recover", 1), (50, "recover", 3))
    outcome = run(backbone, failures, duration=100, **repair)
    assert outcome.repairs[["k", "m", "stranded"]].values.tolist() == [
        [1, 2, 0],
        [1, 2, 1],
        [2, 2, 0],
    ]
    assert (outcome.totals["lowest_k"], outcome.totals["lowest_m"]) == (1, 2)
    assert outcome.totals["first_degraded_s"] == outcome.repairs.time_s[0] <= 20


def test_each_piece_that_holds_a_sink_is_repaired():
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (0, 5), (5, 1), (4, 6), (6, 3)])
    graph.add_edges_from([(1, 7), (5, 7), (3, 8), (6, 8)])
    failures = script(*((1, "fail", node) for node in (1, 2, 3)))
    outcome = simulate(graph_backbone(graph, range(5)), [0, 4], failures, **local(1))
    assert live_relays(outcome) == {0, 4, 5, 6}


def test_taking_turns_multiplies_the_time_to_the_first_death():
    # Any one of four nodes can relay for node 5, and listening drains a battery in 100 s.
    graph = nx.Graph([(end, middle) for middle in range(1, 5) for end in (0, 5)])
    backbone = graph_backbone(graph, relays=[0, 1])
    settings = {"energy": {"battery": 5.64}, "traffic": [], "duration": 500}
    assert run(backbone, **settings).totals["first_death_s"] == pytest.approx(100)
    assert 380 < run(backbone, **settings, **reelect(5)).totals["first_death_s"] < 400


def test_a_backbone_of_all_nodes_stays_one():
    backbone = find_backbone(field(0).network, solver="all_nodes")
    assert role_changes(run(backbone, duration=50, **reelect(10))) == []


def test_endless_elections_are_refused():
    with pytest.raises(InputError, match="lengthen the intervals"):
        run(chain(2), **reelect(1e-9))
