"""Small problems of every kind, each with its optimum by brute force."""

from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from tests.oracles import lightest_weight
from wsnsim import Network
from wsnsim.backbone.problem import Problem

DEMANDS = [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2), (2, 3)]
WEIGHTS = {
    "unit": lambda rng, size: np.ones(size),
    "equal": lambda rng, size: np.full(size, 0.1),
    "zeros": lambda rng, size: rng.integers(0, 3, size),
    "real": lambda rng, size: rng.random(size) * 1e-8,
    "wide": lambda rng, size: 10 ** rng.uniform(-6, 6, size),
    "wide_whole": lambda rng, size: 10**12 * rng.integers(0, 2, size) + rng.integers(1, 9, size),
}


class Case(NamedTuple):
    network: Network
    k: int
    m: int
    required: list
    optimum: float

    def problem(self, time_limit=None):
        required = np.isin(self.network.ids, self.required)
        return Problem(self.network, self.k, self.m, required, time_limit=time_limit)


@cache
def cases(kind, count=14):
    """Feasible cases on rings with chords, which are sparse enough for cuts to matter."""
    rng, found = np.random.default_rng(list(WEIGHTS).index(kind)), []
    while len(found) < count:
        k, m = DEMANDS[len(found) % len(DEMANDS)]
        size = int(rng.integers(7, 11))
        graph = nx.gnp_random_graph(size, 0.13 * k, seed=int(rng.integers(10**6)))
        nx.add_cycle(graph, range(size - 1))
        graph.add_edge(0, size - 1)
        nx.set_node_attributes(graph, dict(enumerate(WEIGHTS[kind](rng, size).tolist())), "weight")
        required = rng.choice(size, rng.integers(3), replace=False).tolist()
        if (optimum := lightest_weight(graph, k, m, required)) is not None:
            found.append(Case(Network.from_networkx(graph), k, m, required, optimum))
    return found
