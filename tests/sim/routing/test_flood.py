from collections import Counter

import networkx as nx
import pytest

from tests.sim.routing.helpers import burst, hops_to_sinks
from tests.sim.setups import chain, csma, diamond, field, run

EVERYONE_ONCE = burst(0, interval=20)


@pytest.mark.parametrize("seed", range(3))
def test_each_relay_that_hears_a_report_repeats_it_once(seed):
    backbone = field(seed)
    outcome = run(backbone, routing="flood", traffic=EVERYONE_ONCE, trace=True)
    graph, sent = backbone.network.to_networkx(), Counter()
    for row in outcome.internal.trace:
        if row[2] == "generate":
            repeaters = graph.subgraph({*backbone.nodes, row[1]} - {0})
            sent.update((row[3], node) for node in nx.node_connected_component(repeaters, row[1]))
    assert (
        Counter((row[3], row[1]) for row in outcome.internal.trace if row[2] == "transmit") == sent
    )


def test_without_jitter_the_first_copy_takes_a_shortest_route():
    routing, hops = {"model": "flood", "jitter": 0}, hops_to_sinks(field(0))
    totals = run(field(0), routing=routing, traffic=EVERYONE_ONCE).totals
    assert totals["hops_mean"] == pytest.approx(sum(hops.values()) / len(hops))


@pytest.mark.parametrize(("backbone", "chance"), [(chain(3), 0.7**3), (diamond(), 1 - 0.51**2)])
def test_delivery_under_loss_is_the_chance_that_some_route_loses_nothing(backbone, chance):
    # So much jitter that the two relays of the diamond, hidden from each other, seldom collide.
    settings = {"routing": {"model": "flood", "jitter": 0.5}, "link": csma(loss=0.3)}
    totals = run(backbone, traffic={"interval": 1, "sources": 3}, duration=2000, **settings).totals
    assert totals["delivery_ratio"] == pytest.approx(chance, abs=0.03)
