import math

import networkx as nx
import numpy as np
import pytest

from tests.failures.states import after, random_case, relaying
from wsnsim import InputError, Network
from wsnsim.backbone.overlay import Overlay
from wsnsim.failures.api import as_schedule
from wsnsim.network.network import measured_network
from wsnsim.resilience.curves import survival
from wsnsim.resilience.metrics.custom import CustomMetric


def curve_of(function, backbone, sinks, failures):
    class Mine(CustomMetric):
        name, most = "mine", 1000

        def value(self, *state):
            return function(*state)

    overlay = Overlay.of(backbone, sinks)
    return survival(overlay, as_schedule(overlay, failures, 300, 0), [Mine()]).values["mine"]


@pytest.mark.parametrize("seed", range(6))
def test_a_users_metric_sees_each_state_of_a_mixed_script(seed):
    graph, relays, sinks, backbone = random_case(seed, 12)
    items = [*graph, *graph.edges]
    order = [items[index] for index in np.random.default_rng(seed).permutation(len(items))]
    events = [{"at": time, "fail": [item]} for time, item in enumerate(order)]

    def live_links(network, its_relays, alive, its_sinks):
        assert (its_relays, its_sinks) == (relays, set(sinks))
        count = network.to_networkx().subgraph(alive).number_of_edges()
        alive.clear()
        return count

    script = {"model": "scripted", "sinks_fail": True, "events": events}
    assert curve_of(live_links, backbone, sinks, script).tolist() == [
        after(graph, order[:failed]).number_of_edges() for failed in range(len(order) + 1)
    ]


def test_a_failed_link_delivers_nothing():
    backbone = relaying(measured_network(range(3), [0, 1, 1, 2], [1, 0, 2, 1], [0.9, 0.8, 1, 1]))
    curve = curve_of(lambda network, *_: network.pdr(1, 0), backbone, 0, [(1, 2), (0, 1)])
    assert curve.tolist() == [0.8, 0.8, 0]


def test_results_are_checked():
    backbone = relaying(Network.from_networkx(nx.path_graph(3)))
    assert np.isnan(curve_of(lambda *_: None, backbone, 0, [1])).all()
    assert curve_of(lambda *_: np.True_, backbone, 0, [1]).tolist() == [1, 1]
    for wrong, message in (("3", "finite number"), (math.inf, "finite number"), (1001, "bounds")):
        with pytest.raises(InputError, match=message):
            curve_of(lambda *_, value=wrong: value, backbone, 0, [1])
