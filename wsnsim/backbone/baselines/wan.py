"""P.-J. Wan, K. M. Alzoubi and O. Frieder, "Distributed construction of connected dominating
set in wireless ad hoc networks", 2002.

Messages are taken to move in rounds, so both of its trees are breadth-first trees. The leader is
the node with the lowest id.
"""

import numpy as np

from wsnsim.arrays import Mask, Nodes, mask_of
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree, route_tree

_LEADER = 0


def dominating_tree(graph: Graph) -> Mask:
    """The inner nodes of a tree in which independent (black) nodes and the others alternate."""
    black = _independent_set(graph, _flood(graph, _LEADER).hops)
    around = graph.neighbours(_LEADER)
    root = int(around[graph.count_neighbours_in(black)[around].argmax()])
    edges = graph.edges()
    invitations = Graph.from_edges(graph.size, edges[black[edges].any(axis=1)])
    parent = _flood(invitations, root).parent
    return mask_of(parent[parent >= 0], graph.size)


def _independent_set(graph: Graph, levels: Nodes) -> Mask:
    """In order of level and then id, each node turns black unless a neighbour already has."""
    black, grey = np.zeros(graph.size, np.bool_), np.zeros(graph.size, np.bool_)
    for node in np.argsort(levels, kind="stable").tolist():
        if not grey[node]:
            black[node] = True
            grey[graph.neighbours(node)] = True
    return black


def _flood(graph: Graph, root: int) -> RouteTree:
    everyone = np.ones(graph.size, np.bool_)
    return route_tree(graph, everyone, everyone, np.array([root], np.int32))
