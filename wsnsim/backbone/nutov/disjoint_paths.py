"""Step 5 of Algorithm 3: the lightest k internally disjoint paths between two nodes."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnsim.core.arrays import Floats, Nodes, mask_of, nodes_of
from wsnsim.graph.csr import Graph


def lightest_disjoint_paths(graph: Graph, weights: Floats, u: int, v: int, k: int) -> Nodes:
    """The inner nodes of a minimum-cost flow of value k, by successive shortest paths.

    Node x is an arc from its entry x to its exit x + n. An arc that carries flow is reversed.
    """
    size = graph.size
    nodes = np.arange(size, dtype=np.int32)
    tails = np.concatenate([nodes, np.repeat(nodes, graph.degrees) + size])
    heads = np.concatenate([nodes + size, graph.indices])
    costs = np.concatenate([weights, np.zeros(len(graph.indices))])
    potential = np.zeros(2 * size)
    for _ in range(k):
        # Only rounding can make a reduced cost negative.
        reduced = np.maximum(costs + potential[tails] - potential[heads], 0)
        residual = sparse.csr_array((reduced, (tails, heads)), shape=(2 * size, 2 * size))
        distance, before = csgraph.dijkstra(residual, indices=u + size, return_predecessors=True)
        potential += np.minimum(distance, distance[v])
        path = [v]
        while before[path[-1]] != u + size:
            path.append(before[path[-1]])
        used = mask_of(np.array(path), 2 * size)[heads] & (before[heads] == tails)
        tails[used], heads[used], costs[used] = heads[used], tails[used], -costs[used]
    return nodes_of(tails[:size] != nodes)
