"""Small problems of every kind, each with its optimum by brute force."""

from fractions import Fraction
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
    "nearly_equal_whole": lambda rng, size: 10**12 - rng.integers(0, 5, size),
    "nearly_equal": lambda rng, size: 1 + rng.integers(-3, 4, size) * 2.0**-52,
    "tenths": lambda rng, size: rng.integers(1, 4, size) / 10,
    "sums_that_round": lambda rng, size: 2.0**53 - rng.integers(0, 5, size),
    "huge_and_tiny": lambda rng, size: (
        rng.choice([1e-300, 1, 1e99], size) * rng.integers(1, 4, size)
    ),
    "smallest_floats": lambda rng, size: rng.integers(1, 9, size) * 5e-324,
}


class Case(NamedTuple):
    network: Network
    k: int
    m: int
    required: list
    optimum: Fraction

    def problem(self, time_limit=None):
        required = np.isin(self.network.ids, self.required)
        return Problem(self.network, self.k, self.m, required, time_limit=time_limit)


def exact_optimum(graph, k, m, required=()):
    """The optimum by brute force, in fractions so that no sum is rounded."""
    exact = graph.copy()
    for node, weight in graph.nodes(data="weight"):
        exact.nodes[node]["weight"] = Fraction(weight)
    return lightest_weight(exact, k, m, required)


def exact_weight(network, nodes):
    return sum(Fraction(network.weights[node]) for node in nodes)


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
        if (optimum := exact_optimum(graph, k, m, required)) is not None:
            found.append(Case(Network.from_networkx(graph), k, m, required, optimum))
    return found
