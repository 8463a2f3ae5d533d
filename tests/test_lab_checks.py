"""The labs' self-checks turn down the mistakes that students are likeliest to make."""

import math

import pytest
from scipy.spatial.distance import pdist

import wsnsim
from notebooks.checks import CHECKS, check
from wsnsim.backbone.solver import solvers
from wsnsim.sim.routing.base import routings


class Greedy(wsnsim.Routing):
    def forward(self, node, packet):
        node.send(packet, min(node.relays, key=self.sinks[0].distance_to))


def all_nodes(network, *_):
    return network.ids


MISTAKES = {
    "1a": lambda points, reach: (pdist(points) < reach).sum(),
    "1b": lambda nodes, reach, side: (nodes - 1) * math.pi * reach**2 / side**2,
    "1c": lambda points: pdist(points).max(),
    "2a": lambda network, chosen: set(network.ids) - set(chosen),
    "2b": all_nodes,
    "2c": lambda network, dominating: dominating,
    "3a": lambda: [(0, 0), (1, 0), (2, 0)],
    "3b": lambda network, chosen, k, m: wsnsim.check_backbone(network, chosen, k, 1).ok,
    "3c": all_nodes,
    "4a": all_nodes,
    "4b": lambda network, terminals: [terminals],
    "4c": lambda network, terminals, weak: [],
    "5a": lambda backbone, sink, failed: 1 - len(failed) / len(backbone.network),
    "5b": lambda backbone, sink: 1,
    "5c": lambda backbone, sink: set(backbone.nodes) - {sink},
    "6a": lambda payload: payload * 8 / 250_000,
    "6b": lambda loss, retries, hops: (1 - loss) ** hops,
    "6c": lambda battery, interval: 3600 * battery / (18.8 * 0.002 / interval),
    "7a": all_nodes,
    "7b": Greedy,
}


@pytest.mark.parametrize("exercise", CHECKS)
def test_a_wrong_answer_gets_a_hint(exercise, capsys, monkeypatch):
    for registry in (solvers, routings):
        monkeypatch.setattr(registry, "_models", registry.models())
    check(exercise, MISTAKES[exercise])
    assert capsys.readouterr().out.startswith(f"{exercise}: not yet: ")
