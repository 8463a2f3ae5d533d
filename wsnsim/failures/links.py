"""Finding links in a graph, and taking failed ones out of it.

A graph stores each link twice, once in each end's list of neighbours. An *edge* is one of these
two entries, and is named by its position in `graph.indices`.
"""

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph

NO_LINK = -1


def find_edges(graph: Graph, tails: Nodes, heads: Nodes) -> Ints:
    """The edge from each tail to its head, or `NO_LINK` where the two are not neighbours."""
    edges = np.full(len(tails), NO_LINK, np.int64)
    _binary_search(graph, np.array(tails, np.int32), np.array(heads, np.int32), edges)
    return edges


def edges_of(graph: Graph, links: Nodes) -> Ints:
    """For each row (u, v) of `links`, a row with the edges from u to v and from v to u."""
    u, v = links.T
    return np.column_stack([find_edges(graph, u, v), find_edges(graph, v, u)])


def keep_edges(graph: Graph, keep: Mask) -> Graph:
    """The same nodes with only the marked edges. Mark both edges of a link or neither."""
    kept_before = np.concatenate([[0], np.cumsum(keep)])
    return Graph(kept_before[graph.indptr], graph.indices[keep])


def without_links(graph: Graph, links: Nodes) -> Graph:
    """The graph less some of its links, which are given as rows (u, v)."""
    if not len(links):
        return graph
    keep = np.ones(len(graph.indices), np.bool_)
    keep[edges_of(graph, links)] = False
    return keep_edges(graph, keep)


@inner_kernel
def _binary_search(graph: Graph, tails: Nodes, heads: Nodes, edges: Ints) -> None:
    for row in range(len(tails)):
        low, high = graph.indptr[tails[row]], graph.indptr[tails[row] + 1]
        while low < high:
            middle = (low + high) // 2
            if graph.indices[middle] == heads[row]:
                edges[row] = middle
                break
            if graph.indices[middle] < heads[row]:
                low = middle + 1
            else:
                high = middle
