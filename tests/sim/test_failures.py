"""Failing links, failing sinks, late nodes and the backhaul, with every protocol and link."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pytest

from tests.sim.setups import chain, csma, diamond, events, field, run, script
from wsnsim import Network, draw_failures, find_backbone, resilience_curves, simulate
from wsnsim.network.changes import with_backhaul

ADAPTIVE = ["aodv", "gradient", "multipath", "oracle"]
LINKS = ["ideal", "csma", csma(wake_interval=0.03)]


def delivery_since(outcome, since_s, until_s=math.inf):
    rows = outcome.timeline.query("@since_s <= time_s < @until_s")
    return rows.delivered.sum() / rows.generated.sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_oracle_serves_exactly_the_nodes_that_networkx_finds_connected(seed):
    backbone = field(seed)
    failures = draw_failures(backbone, 0, "random", of="links", duration=10, seed=seed)
    outcome = run(backbone, failures, routing="oracle", duration=40, trace=True, seed=seed)
    graph = backbone.network.to_networkx()
    graph.remove_edges_from(zip(failures.node, failures.peer, strict=True))
    core = nx.node_connected_component(graph.subgraph(backbone.nodes), 0)
    reachable = core | (nx.node_boundary(graph, core) - set(backbone.nodes))
    trace = outcome.trace
    late = trace.query("event == 'generate' and time_s > 10").packet  # noqa: F841
    assert set(trace.query("event == 'deliver' and packet in @late").peer) == reachable - {0}
    intact = resilience_curves(backbone, 0, failures).intact
    assert outcome.totals["first_cutoff_s"] == failures.time_s[intact.argmin() - 1]
    assert math.isnan(outcome.totals["first_death_s"]) and set(outcome.timeline.alive) == {24}


@pytest.mark.parametrize(("routing", "link"), list(product(ADAPTIVE, LINKS)))
def test_a_protocol_goes_round_a_failed_link(routing, link):
    backbone = find_backbone(diamond().network, k=2, solver="all_nodes")
    for end in (1, 2):
        failures = script((30, "fail", [[0, end]]))
        outcome = run(backbone, failures, routing=routing, link=link, duration=151, window=30)
        assert delivery_since(outcome, 60, 150) == 1


@pytest.mark.parametrize(("routing", "link"), list(product([*ADAPTIVE, "static", "flood"], LINKS)))
def test_a_link_carries_nothing_until_it_recovers(routing, link):
    failures = script((20, "fail", [[1, 2]]), (40, "recover", [[1, 2]]))
    settings = {"routing": routing, "link": link, "duration": 101, "window": 20, "trace": True}
    outcome = run(chain(2), failures, traffic={"sources": [2], "interval": 4}, **settings)
    assert outcome.trace.query("event == 'receive' and node == 2 and 20 < time_s < 40").empty
    assert outcome.trace.query("event == 'deliver' and 21 < time_s < 40").empty
    assert delivery_since(outcome, 60, 100) == 1
    assert (events(outcome, "link_down"), events(outcome, "link_up")) == ([(1, 2)], [(1, 2)])
    (row,) = outcome.recoveries.itertuples()
    assert (row.node, row.peer, row.affected, row.restored) == (1, 2, 1, 1)


@pytest.mark.parametrize("repair", ["local", {"model": "reelect", "interval": 25}])
@pytest.mark.parametrize("routing", ["static", "multipath"])
def test_repair_and_central_routes_learn_of_a_failed_link(routing, repair):
    backbone = find_backbone(diamond().network, solver="fixed", nodes=[0, 1])
    failures = script((15, "fail", [[0, 1]]))
    outcome = run(backbone, failures, routing=routing, repair=repair, duration=91, window=30)
    assert delivery_since(outcome, 30, 90) == 1
    assert outcome.nodes.role.tolist()[2:] == ["relay", "relay"]


@pytest.mark.parametrize(("routing", "link"), list(product(ADAPTIVE, LINKS)))
def test_traffic_moves_to_the_other_sink_and_a_restarted_sink_serves_again(routing, link):
    changes = (20, "fail", 0), (100, "recover", 0), (101, "fail", 3)
    routing = {"model": routing, "paths": 2} if routing == "multipath" else routing
    settings = {"routing": routing, "link": link, "duration": 201, "window": 50}
    outcome = simulate(chain(3), [0, 3], script(*changes, sinks_fail=True), **settings)
    assert delivery_since(outcome, 50, 100) == delivery_since(outcome, 150, 200) == 1
    assert math.isnan(outcome.totals["first_death_s"]) and set(outcome.timeline.alive) == {2}
    assert math.isnan(outcome.totals["first_cutoff_s"])


@pytest.mark.parametrize("repair", ["none", "local"])
def test_nobody_is_served_while_the_only_sink_is_down(repair):
    failures = script((10, "fail", 0), sinks_fail=True)
    outcome = run(chain(2), failures, traffic=["periodic", "broadcast"], duration=40, repair=repair)
    totals = outcome.totals
    assert (totals["first_cutoff_s"], totals["delivered"], totals["scheduled"]) == (10, 4, 16)


@pytest.mark.parametrize("routing", [*ADAPTIVE, "static", "flood"])
@pytest.mark.parametrize("poll_interval", [None, 1])
def test_a_node_that_joins_late_is_no_death_and_misses_nothing(routing, poll_interval):
    settings = {"routing": routing, "poll_interval": poll_interval, "duration": 60, "window": 20}
    traffic = ["periodic", "broadcast"]
    outcome = run(chain(2, (0, 1)), script((30, "join", 2)), traffic=traffic, **settings)
    totals, late = outcome.totals, outcome.nodes.iloc[2]
    assert outcome.timeline.alive.tolist() == [1, 1, 2] and outcome.recoveries.empty
    assert math.isnan(totals["first_death_s"]) and math.isnan(totals["first_cutoff_s"])
    assert totals["scheduled"] == totals["generated"] == 18
    assert late.generated == late.delivered == 3
    assert late[["transmit_s", "receive_s", "listen_s", "sleep_s"]].sum() == pytest.approx(30)


def test_the_death_of_the_last_sensor_is_a_cut_off():
    assert run(chain(1), script((7, "fail", 1))).totals["first_cutoff_s"] == 7


def wired_islands():
    network = Network.from_points([(0, 0), (10, 0), (100, 0), (110, 0)], 10)
    return find_backbone(with_backhaul(network, np.array([0, 2], np.int32)), required=[0, 2])


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("routing", ["aodv", "flood", "multipath", "oracle", "static"])
def test_a_flow_crosses_the_backhaul_without_the_radio(routing, link):
    traffic = {"model": "flows", "pairs": [[1, 3]]}
    settings = {"routing": routing, "link": link, "traffic": traffic, "trace": True}
    outcome = simulate(wired_islands(), [0, 2], duration=50, **settings)
    assert outcome.totals["delivered"] >= 4 and outcome.totals["dropped"] == 0
    assert (2, 0) in events(outcome, "receive")
    assert not {(0, 2), (2, 0)} & {*events(outcome, "transmit"), *events(outcome, "miss")}
