"""P.-J. Wan, K. M. Alzoubi and O. Frieder, "Distributed construction of connected dominating
set in wireless ad hoc networks", 2002.

Messages are taken to move in rounds, so both of its trees are breadth-first trees. The leader is
the node with the lowest id.
"""

import numpy as np

from wsnsim.core.arrays import Mask, mask_of
from wsnsim.graph.csr import Graph
from wsnsim.graph.independent_set import independent_set
from wsnsim.graph.routes import RouteTree, route_tree

_LEADER = 0


def dominating_tree(graph: Graph) -> Mask:
    """The inner nodes of a tree in which independent (black) nodes and the others alternate."""
    by_level = np.argsort(_flood(graph, _LEADER).hops, kind="stable").astype(np.int32)
    black = independent_set(graph, by_level)
    around = graph.neighbours(_LEADER)
    root = int(around[graph.count_neighbours_in(black)[around].argmax()])
    edges = graph.edges()
    invitations = Graph.from_edges(graph.size, edges[black[edges].any(axis=1)])
    parent = _flood(invitations, root).parent
    return mask_of(parent[parent >= 0], graph.size)


def _flood(graph: Graph, root: int) -> RouteTree:
    everyone = np.ones(graph.size, np.bool_)
    return route_tree(graph, everyone, everyone, np.array([root], np.int32))
