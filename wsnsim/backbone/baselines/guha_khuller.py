"""S. Guha and S. Khuller, "Approximation algorithms for connected dominating sets", 1998.

This is their first algorithm with its look-ahead, which is within 2(1 + H(largest degree)) of
the fewest nodes. Black nodes are chosen, grey ones are next to a black one, the rest are white.
"""

import heapq

import numpy as np

from wsnsim.core.arrays import Mask
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph


def grow_tree(graph: Graph) -> Mask:
    """Grow a tree from a node of largest degree, always by the step with the highest yield.

    A step scans one grey node, or a grey node and a white neighbour. Scanning makes a node black
    and its white neighbours grey. The yield is the number of nodes that turn grey.
    """
    black, white = np.zeros(graph.size, np.bool_), np.ones(graph.size, np.bool_)
    # Yields never rise. So if the heap's top entry is still up to date, it is the best step.
    greys: list[tuple[int, int]] = []
    ceiling = 2 * int(graph.degrees.max())

    def scan(node: int) -> None:
        black[node], white[node] = True, False
        around = graph.neighbours(node)
        for other in around[white[around]].tolist():
            heapq.heappush(greys, (-ceiling, other))
        white[around] = False

    scan(int(graph.degrees.argmax()))
    while greys:
        negated, node = heapq.heappop(greys)
        gain, partner = _best_scan(graph, white, node)
        if gain == -negated:
            scan(node)
            if partner >= 0:
                scan(partner)
        elif gain:
            heapq.heappush(greys, (-gain, node))
    return black


@inner_kernel
def _best_scan(graph: Graph, white: Mask, grey: int) -> tuple[int, int]:
    """The most nodes that `grey` turns grey, and the white neighbour that helps it, or -1."""
    indptr, indices = graph
    stop = indptr[grey + 1]
    own, most_added, partner = 0, 0, -1
    for edge in range(indptr[grey], stop):
        other = indices[edge]
        if not white[other]:
            continue
        own += 1
        added, mine = 0, indptr[grey]
        for onward in range(indptr[other], indptr[other + 1]):
            if white[indices[onward]]:
                while mine < stop and indices[mine] < indices[onward]:
                    mine += 1
                added += mine == stop or indices[mine] != indices[onward]
        if added > most_added:
            most_added, partner = added, other
    return own + most_added, partner
