"""Solutions to lab 3."""

from itertools import combinations

import networkx as nx
from checks import check

import wsnsim


def fragile_points():
    # Two triangles, too far apart to hear each other, that share the node between them.
    return [(0, 0), *((x, y) for x in (-0.9, 0.9) for y in (-0.1, 0, 0.1))]


def is_backbone(network, chosen, k, m):
    graph = network.to_networkx()
    return (
        len(chosen) > k
        and all(len(chosen & set(graph[node])) >= m for node in graph if node not in chosen)
        and all(
            nx.is_connected(graph.subgraph(chosen - set(failed)))
            for failed in combinations(chosen, k - 1)
        )
    )


def minimal_backbone(network, k):
    # One pass is enough: for m >= k every superset of a backbone is one, so a node that is needed
    # now stays needed. The result is minimal, but seldom the smallest.
    kept = set(network.ids)
    for node in network.ids:
        if wsnsim.check_backbone(network, kept - {node}, k):
            kept.remove(node)
    return kept


check("3a", fragile_points)
check("3b", is_backbone)
check("3c", minimal_backbone)
