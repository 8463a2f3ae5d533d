import math
from itertools import pairwise

import networkx as nx
import pytest

from tests.sim.routing.helpers import (
    burst,
    control,
    graph_backbone,
    hops_to_sinks,
    mesh_behind_a_bridge,
    receptions,
    served,
)
from tests.sim.setups import chain, csma, field, layout, run, script
from wsnsim import InputError, simulate


def gradient(**options):
    return {"routing": {"model": "gradient", **options}, "trace": True}


def broadcast_times(outcome, node, since_s=0):
    beacons = control(outcome, "Beacon", since_s)
    return [time_s for time_s, sender, to in beacons if sender == node and to is None]


def test_trickle_sends_once_in_the_second_half_of_each_doubling_interval():
    outcome = run(chain(1), traffic=[], duration=127, **gradient(beacon_min=1, beacon_max=16))
    # Node 1 asks for a route only in the sink's first interval, where a reset does nothing.
    edges_s = [0, 1, 3, 7, 15, 31, 47, 63, 79, 95, 111, 127]
    sent_s = broadcast_times(outcome, 0)
    for time_s, (start_s, end_s) in zip(sent_s, pairwise(edges_s), strict=True):
        assert (start_s + end_s) / 2 <= time_s < end_s


def test_a_quiet_network_sends_a_beacon_per_relay_per_longest_interval():
    backbone = field(0)
    outcome = run(backbone, traffic=[], duration=12 * 512, **gradient())
    late = control(outcome, "Beacon", since_s=2 * 512)
    assert len(late) == pytest.approx(10 * len(backbone.nodes), abs=len(backbone.nodes))
    assert {node for _, node, _ in late} == set(backbone.nodes)


@pytest.mark.parametrize(("redundancy", "least", "most"), [(1, 0, 5), (20, 19, 21)])
def test_trickle_keeps_quiet_after_enough_beacons_from_nearer_nodes(redundancy, least, most):
    fan = graph_backbone(nx.Graph([(end, middle) for middle in range(2, 14) for end in (0, 1)]))
    options = gradient(beacon_max=4, redundancy=redundancy)
    outcome = run(fan, traffic=[], duration=100, **options)
    assert least <= len(broadcast_times(outcome, 1, since_s=20)) <= most


def test_a_returning_node_gets_a_route_without_waiting_for_the_next_slow_beacon():
    failures = script((900, "fail", 2), (1000, "recover", 2))
    outcome = run(chain(2), failures, traffic=[], duration=1001, **gradient())
    asked_s = broadcast_times(outcome, 2, since_s=1000)[0]
    assert 0.064 <= broadcast_times(outcome, 1, since_s=asked_s)[0] - asked_s <= 0.128 + 0.005


@pytest.mark.parametrize("seed", range(5))
def test_routes_on_a_lossless_link_are_the_shortest_to_the_nearest_sink(seed):
    backbone, sinks = field(seed, nodes=60), [0, 1][: 1 + seed % 2]
    traffic = burst(20)
    totals = simulate(backbone, sinks, traffic=traffic, duration=30).totals
    hops = hops_to_sinks(backbone, sinks)
    assert totals["delivered"] == len(hops)
    assert totals["hops_mean"] == pytest.approx(sum(hops.values()) / len(hops))


def test_two_good_links_are_preferred_to_one_bad_one():
    # At the edge of the range a frame and its acknowledgement both arrive one time in four.
    backbone = layout([(0, 0), (5, 0), (10, 0)])
    traffic = {"interval": 1, "sources": 2}
    outcome = run(backbone, link=csma(shadowing=4), traffic=traffic, duration=100, **gradient())
    late = receptions(outcome, since_s=50)
    assert sum(node == 1 for _, node in late) >= 49


@pytest.mark.parametrize("link", ["ideal", csma(loss=0.2)], ids=str)
def test_a_cut_off_piece_does_not_count_to_infinity(link):
    traffic = burst(600)
    settings = {"link": link, "traffic": traffic, "duration": 3000, **gradient()}
    outcome = run(mesh_behind_a_bridge(), script((599, "fail", 1)), **settings)
    # From its last reset, a node's Trickle doubles twelve times to reach its longest interval.
    one_reset = math.log2(512 / 0.128) + 2400 / 512
    assert len(control(outcome, "Beacon", since_s=599)) < 16 * 3 * one_reset
    assert not control(outcome, "Probe", since_s=1200)


def test_a_leaf_is_told_when_its_parent_has_lost_its_route():
    # Leaf 6 hears relay 2, two hops out, and relay 5, three hops out.
    graph = nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (4, 5), (2, 6), (5, 6)])
    backbone = graph_backbone(graph, relays=range(6))
    traffic = {"interval": 20, "sources": 6}
    outcome = run(backbone, script((60, "fail", 1)), traffic=traffic, duration=200, **gradient())
    assert outcome.totals["dropped"] <= 2
    assert served(outcome, 100, 190) == {6}


def test_a_leaf_finds_a_better_parent_that_has_come_back():
    graph = nx.Graph([(0, 1), (0, 2), (2, 3), (1, 4), (3, 4)])
    backbone, failures = graph_backbone(graph, range(4)), script((0, "fail", 1), (20, "recover", 1))
    traffic = {"interval": 5, "sources": 4}
    outcome = run(backbone, failures, traffic=traffic, duration=100, **gradient(beacon_max=30))
    assert {node for _, node in receptions(outcome)} == {0, 1, 2, 3}
    assert {node for _, node in receptions(outcome, since_s=60)} == {0, 1}


def test_the_shortest_interval_cannot_exceed_the_longest():
    with pytest.raises(InputError, match="beacon_min: it cannot exceed beacon_max"):
        run(chain(1), **gradient(beacon_min=10, beacon_max=5))


def test_a_packet_that_has_not_looped_is_not_dropped_as_a_loop():
    settings = {"link": csma(loss=0.3), "traffic": {"sources": 100}, "duration": 200}
    outcome = run(chain(100), **settings, routing="gradient")
    assert "loop" not in outcome.drops
    assert outcome.totals["delivered"] >= 12


def test_the_choice_of_parent_does_not_depend_on_the_order_of_the_nodes():
    def mean_hops(points, source):
        settings = {"link": csma(shadowing=4, fade_margin=1), "traffic": {"sources": source}}
        runs = [
            run(layout(points), routing="gradient", duration=3000, seed=seed, **settings)
            for seed in range(6)
        ]
        return sum(outcome.totals["hops_mean"] for outcome in runs) / 6

    far_first = mean_hops([(0, 0), (9.5, 0), (4.75, 0)], 1)
    assert far_first == pytest.approx(mean_hops([(0, 0), (4.75, 0), (9.5, 0)], 2), abs=0.2)
    assert far_first > 1.4


@pytest.mark.parametrize(("leaves", "addressees"), [(1, [1]), (8, [None])])
def test_a_lone_leaf_gets_an_answer_of_its_own_and_a_crowd_shares_one(leaves, addressees):
    star = layout([(0, 0), *((1, leaf) for leaf in range(leaves))], relays=(0,))
    traffic = burst(20, interval=0.001)
    outcome = run(star, traffic=traffic, duration=21, **gradient(beacon_min=100))
    assert [to for _, _, to in control(outcome, "Beacon")] == addressees
    assert outcome.totals["delivered"] == leaves
