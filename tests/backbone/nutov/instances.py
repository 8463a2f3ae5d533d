"""Networks on which inflation does not finish the job."""

from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from wsnsim import Network, check_backbone
from wsnsim.backbone.nutov.terminals import Terminals


def ring(size, reach, weights=None):
    """Each node is linked to `reach` on either side."""
    angles = np.arange(size) * 2 * np.pi / size
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    return Network.from_points(points, 2 * np.sin(np.pi * (reach + 0.5) / size), weights)


def corridor(size, reach, weights=None):
    return Network.from_points([(x, 0) for x in range(size)], reach, weights)


def clusters(count, size, weights=None):
    """A chain of groups of co-located nodes, each in range of the next group."""
    return Network.from_points([(x, 0) for x in range(count) for _ in range(size)], 1, weights)


def expensive_bridge(k):
    """A chain of clusters in which the two in the middle weigh 1e12 times the rest."""
    weights = np.repeat([1e-6] * 4 + [1e6] * 2 + [1e-6] * 4, 2 * k)
    return clusters(10, 2 * k, weights * np.tile(1 + np.arange(2 * k) / k, 10))


class Stage(NamedTuple):
    """A k-connected network whose k-dominating terminals are `level`-connected and no more."""

    network: Network
    graph: nx.Graph
    terminals: frozenset
    level: int
    k: int

    @property
    def mask(self):
        return np.isin(np.arange(len(self.network)), list(self.terminals))

    @property
    def others(self):
        return frozenset(self.graph) - self.terminals

    def start(self):
        return Terminals(self.network, self.k, self.k, self.mask, tracing=True)


def members_of(terminals):
    return frozenset(np.flatnonzero(terminals.members).tolist())


@cache
def stages(kind, count=48):
    """Seeded stages of at most 18 nodes, at levels 0 to 3 in turn."""
    rng, found = np.random.default_rng(len(kind)), []
    while len(found) < count:
        level = len(found) % 4
        k = level + 1 + (len(found) % 3 == 0)
        network, terminals = {"disk": _thinned_disk, "general": _grown_graph}[kind](rng, level, k)
        if (
            len(network) - len(terminals) <= 8
            and network.connectivity() >= k
            and not check_backbone(network, terminals, 1, k).undominated
        ):
            graph = network.to_networkx()
            inside = graph.subgraph(terminals)
            if len(terminals) > level + 1 and nx.node_connectivity(inside) == level:
                found.append(Stage(network, graph, frozenset(terminals), level, k))
    return found


def _thinned_disk(rng, level, k):
    size = int(rng.integers(9, 19))
    weights = rng.integers(0, 9, size)
    if rng.random() < 0.5:
        network = ring(size, (k + 1) // 2 + int(rng.integers(2)), weights)
    else:
        network = Network.from_points(rng.random((size, 2)) * (3, 2), 1.1 + 0.25 * k, weights)
    terminals = set(range(size))
    for node in rng.permutation(size)[:8].tolist():
        verdict = check_backbone(network, terminals - {node}, max(level, 1), k)
        if verdict.ok or (level == 0 and not verdict.undominated):
            terminals.remove(node)
    return network, terminals


def _grown_graph(rng, level, k):
    size = int(rng.integers(level + 4, 11))
    graph = nx.gnp_random_graph(size, min(0.8, (level + 1.5) / size), seed=int(rng.integers(1e6)))
    for node in range(size, size + int(rng.integers(4, 9))):
        # Staying beside one terminal makes many nodes useless on their own.
        centre = int(rng.integers(size))
        close = sorted(range(size), key=lambda v: (v != centre and v not in graph[centre], v))
        links = close[:k] if rng.random() < 0.6 else rng.choice(size, k, replace=False).tolist()
        links += [v for v in range(size, node) if rng.random() < 0.4]
        graph.add_edges_from((node, v) for v in links)
    nx.set_node_attributes(graph, {v: int(rng.integers(0, 9)) for v in graph}, "weight")
    return Network.from_networkx(graph), set(range(size))


def necks():
    """Five clusters whose middle one is dear and holds few terminals: inflation goes elsewhere."""
    found = []
    for k, level in [(1, 0), (2, 0), (2, 1), (3, 1), (3, 2)]:
        size = k + 4
        network = clusters(5, size, np.repeat([1, 2, 99, 2, 1], size))
        terminals = {v for v in range(5 * size) if v % size < (level if v // size == 2 else k)}
        found.append(Stage(network, network.to_networkx(), frozenset(terminals), level, k))
    return found


def all_stages():
    return stages("disk") + stages("general")
