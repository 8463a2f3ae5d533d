"""What every protocol that finds its own way must do, against NetworkX."""

from random import Random

import numpy as np
import pytest

from tests.sim.routing.helpers import (
    burst,
    fates,
    hops_to_sinks,
    mesh_behind_a_bridge,
    receptions,
    ring,
    served,
)
from tests.sim.setups import chain, csma, diamond, field, layout, run, script
from wsnsim import InputError, Network, Routing, find_backbone, simulate

HEALING = ["gradient", "aodv", "flood"]
ALL = [*HEALING, "multipath"]


@pytest.mark.parametrize("routing", HEALING)
@pytest.mark.parametrize("seed", range(6))
def test_exactly_those_who_can_reach_a_sink_are_served_after_failures(routing, seed):
    backbone, random = field(seed, nodes=40), Random(seed)
    sinks = [0, 1, 2][: 1 + seed % 3]
    relays = [node for node in backbone.nodes if node not in sinks]
    dead = random.sample(relays, len(relays) // 3)
    failures = script(*((random.uniform(10, 15), "fail", node) for node in dead))
    settings = {"routing": routing, "duration": 70, "traffic": {"interval": 5}, "trace": True}
    outcome = simulate(backbone, sinks, failures, seed=seed, **settings)
    assert served(outcome, 0, 9) == set(hops_to_sinks(backbone, sinks))
    assert served(outcome, 50, 65) == set(hops_to_sinks(backbone, sinks, dead))


@pytest.mark.parametrize("routing", ALL)
@pytest.mark.parametrize("link", ["ideal", "csma", csma(wake_interval=0.05)], ids=str)
def test_a_cut_off_piece_rejoins_when_its_bridge_returns(routing, link):
    failures = script((100, "fail", 1), (300, "recover", 1))
    settings = {"routing": routing, "link": link, "traffic": {"interval": 60}, "trace": True}
    outcome = run(mesh_behind_a_bridge(), failures, duration=500, **settings)
    assert not [row for row in outcome.internal.trace if row[2] == "deliver" and 101 < row[0] < 300]
    after = [arrived for _, arrived in fates(outcome, 360, 480)]
    assert len(after) == 34
    assert sum(after) >= (30 if routing == "flood" else 34)


@pytest.mark.parametrize("routing", ["gradient", "aodv", {"model": "multipath", "paths": 2}])
@pytest.mark.parametrize("link", ["ideal", "csma"])
def test_a_death_is_found_out_only_by_sending_to_the_dead(routing, link):
    settings = {"routing": routing, "link": link, "trace": True, "duration": 30}
    settings["traffic"] = {"interval": 2, "sources": 3}
    (parent,) = {node for _, node in receptions(run(diamond(), **settings))} - {0}
    outcome = run(diamond(), script((10, "fail", parent)), **settings)
    in_vain = [row for row in outcome.internal.trace if row[2] == "give_up" and row[3] is not None]
    assert [(row[1], row[4]) for row in in_vain] == [(3, parent)] * 3
    assert outcome.totals["dropped"] == 0
    assert 0.01 < outcome.recoveries.outage_s[0] < 1


@pytest.mark.parametrize("routing", ["gradient", "aodv", {"model": "multipath", "paths": 2}])
def test_traffic_goes_the_long_way_round_a_broken_ring(routing):
    traffic = {"interval": 1, "sources": 2}
    settings = {"routing": routing, "traffic": traffic, "trace": True, "duration": 30}
    outcome = run(ring(24), script((10, "fail", 1)), **settings)
    assert served(outcome, 20, 29) == {2}
    last = max(packet for _, _, event, packet, _, _ in outcome.internal.trace if event == "deliver")
    assert sum(packet == last for packet, _ in receptions(outcome)) == 22


@pytest.mark.parametrize("routing", ["gradient", "aodv"])
@pytest.mark.parametrize("seed", range(3))
def test_loops_under_loss_end(routing, seed):
    settings = {"routing": routing, "link": csma(loss=0.35), "seed": seed, "trace": True}
    traffic = burst(0, count=8, interval=5)
    failures = script((20, "fail", 1))
    outcome = run(mesh_behind_a_bridge(), failures, traffic=traffic, duration=200, **settings)
    assert outcome.totals["in_flight"] == 0
    assert not receptions(outcome, since_s=70)
    # The hop limit of the core, which would end any loop, allows a ring of four nine rounds.
    assert max(receptions(outcome).values()) <= 6


@pytest.mark.parametrize("routing", ["gradient", "aodv", "multipath"])
def test_lost_acknowledgements_do_not_multiply_packets(routing):
    settings = {"routing": {"model": routing, "misses": 20}, "link": csma(loss=0.25, retries=1)}
    traffic = {"interval": 2, "sources": 5}
    outcome = run(chain(5), traffic=traffic, duration=250, trace=True, **settings)
    at_sink = [count for (_, node), count in receptions(outcome).items() if node == 0]
    assert len(at_sink) > 80
    # Only the last hop's repeats get there; unchecked, each hop would add a fifth.
    assert sum(at_sink) / len(at_sink) < 1.4


@pytest.mark.parametrize("routing", ALL)
@pytest.mark.parametrize("poll_interval", [None, 1])
def test_every_kind_of_traffic_arrives(routing, poll_interval):
    backbone = field(1)
    kinds = ["periodic", "poisson", "burst", "broadcast", {"model": "flows", "count": 20}]
    for traffic in kinds:
        settings = {"routing": routing, "traffic": traffic, "poll_interval": poll_interval}
        totals = simulate(backbone, [0, 1], duration=40, **settings).totals
        assert totals["dropped"] == 0
        assert totals["delivered"] > 4 * totals["in_flight"]


@pytest.mark.parametrize("routing", [*ALL, "static", "oracle"])
def test_routes_follow_a_change_of_relays(routing):
    backbone = field(2, k=1)
    settings = {"routing": routing, "traffic": {"interval": 5}, "trace": True, "duration": 100}
    energy, repair = {"battery": 8}, {"model": "reelect", "interval": 50}
    outcome = run(backbone, energy=energy, repair=repair, **settings)
    assert outcome.repairs.demoted[0] >= 2
    assert served(outcome, 75, 95) == set(range(1, 25))


@pytest.mark.parametrize("routing", ALL)
def test_leaves_sleep_and_never_relay(routing):
    backbone = field(0)
    outcome = run(backbone, routing=routing, link="csma", duration=100, trace=True)
    leaves = outcome.nodes[outcome.nodes.role == "leaf"]
    assert leaves.sleep_s.min() > 98
    senders = {(row[3], row[1]) for row in outcome.internal.trace if row[2] == "transmit"}
    own = {(row[3], row[1]) for row in outcome.internal.trace if row[2] == "generate"}
    assert {node for packet, node in senders - own if packet is not None} <= set(backbone.nodes)


def test_a_protocol_that_routes_no_flows_names_those_that_do():
    class Upwards(Routing):
        routes_flows = False

    with pytest.raises(InputError, match=r"cannot route flows.*aodv.*gradient"):
        simulate(chain(2), 0, traffic="flows", routing=Upwards)


@pytest.mark.parametrize(("routing", "most_ms"), [("static", 5), ("gradient", 7), ("aodv", 60)])
def test_a_rare_report_keeps_a_leaf_awake_only_briefly(routing, most_ms):
    settings = {"routing": routing, "link": "csma", "traffic": {"interval": 600}}
    leaves = run(field(0), duration=60_000, **settings).nodes.query("role == 'leaf'")
    awake_s = leaves.transmit_s + leaves.receive_s + leaves.listen_s
    assert 1e3 * awake_s.sum() / leaves.delivered.sum() < most_ms


def test_static_routes_serve_a_leaf_that_was_down_during_a_repair():
    stub = layout([(0, 0), (7, 3), (7, -3), (14, 0), (-5, 0)], relays=(0, 1))
    failures = script((10, "fail", 4), (20, "fail", 1), (40, "recover", 4))
    outcome = run(stub, failures, repair="local", traffic={"interval": 1, "sources": 4})
    assert outcome.totals["delivered"] == outcome.totals["generated"] >= 269


def test_retries_of_a_dead_relay_do_not_hide_its_death_as_congestion():
    network = Network.from_points(np.random.default_rng(0).random((100, 2)) * 100, 24)
    sink = network.nearest_node()
    backbone = find_backbone(network, k=2, solver="greedy", required=[sink])
    dead = next(node for node in backbone.nodes if node in network.neighbours(sink))
    settings = {"link": csma(wake_interval=0.125), "traffic": {"interval": 30}, "window": 300}
    failures = script((100, "fail", dead))
    outcome = simulate(backbone, sink, failures, duration=900, routing="multipath", **settings)
    assert outcome.timeline.delivery_ratio.iloc[-1] > 0.99
