"""Slow, plain answers from NetworkX and brute force, and the graphs to ask them about."""

from itertools import combinations

import networkx as nx
import numpy as np

from wsnsim import Network


def is_backbone(graph, nodes, k, m):
    nodes = set(nodes)
    return (
        len(nodes) > k
        and all(len(nodes.intersection(graph[v])) >= m for v in graph if v not in nodes)
        and nx.node_connectivity(graph.subgraph(nodes)) >= k
    )


def subsets(items, smallest=0, largest=None):
    items = list(items)
    for size in range(smallest, (len(items) if largest is None else largest) + 1):
        yield from combinations(items, size)


def lightest_weight(graph, k, m, required=()):
    """The optimum by trying every subset, or None where there is no backbone."""

    def weight(nodes):
        return sum(graph.nodes[v].get("weight", 1) for v in nodes)

    holding = (nodes for nodes in subsets(graph, k + 1) if set(required) <= set(nodes))
    valid = (nodes for nodes in sorted(holding, key=weight) if is_backbone(graph, nodes, k, m))
    return next(map(weight, valid), None)


def random_graph(seed, smallest=2, largest=12):
    """A graph of any density, from scattered to complete."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(smallest, largest + 1))
    return nx.gnp_random_graph(size, rng.uniform(0.15, 1.05), seed=seed)


def disk_network(seed, size, mean_degree=14, weighted=False):
    """Uniform nodes in a square, at range 1."""
    rng = np.random.default_rng(seed)
    positions = rng.random((size, 2)) * np.sqrt(size * np.pi / mean_degree)
    return Network.from_points(positions, 1, rng.integers(1, 20, size) if weighted else None)
