"""J. Wu and H. Li, "On calculating connected dominating set for efficient routing in ad hoc
wireless networks", 1999. All nodes apply the rules at once, to the first marking.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wsnsim.core.arrays import Mask
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph

_PAIRS_AT_ONCE = 1_000_000


def mark_and_prune(graph: Graph) -> Mask:
    """The nodes with two unlinked neighbours, less those covered by one or two of higher id."""
    marked = np.ones(graph.size, np.bool_)
    for start, stop in batches(graph):
        _mark(graph, start, stop, marked)
    kept = marked.copy()
    for start, stop in batches(graph):
        _prune(graph, start, stop, marked, kept)
    return kept


@inner_kernel
def _mark(graph: Graph, start: int, stop: int, marked: Mask) -> None:
    """The marking process: unmark each node whose neighbours are all linked to each other."""
    indptr, indices = graph
    for node in range(start, stop):
        first, last = indptr[node], indptr[node + 1]
        edge = first
        while marked[node] and edge < last and _covers(graph, node, indices[edge], indices[edge]):
            edge += 1
        if edge == last:
            marked[node] = False
            # In this clique, a node of the same degree has the same neighbours.
            for other in indices[first:last]:
                if indptr[other + 1] - indptr[other] == last - first:
                    marked[other] = False


@inner_kernel
def _prune(graph: Graph, start: int, stop: int, marked: Mask, kept: Mask) -> None:
    """Apply both pruning rules. Rule 1 is Rule 2 with the same neighbour taken twice."""
    for node in range(start, stop):
        around = graph.indices[graph.indptr[node] : graph.indptr[node + 1]]
        for place, one in enumerate(around):
            if kept[node] and one > node and marked[one]:
                for two in around[place:]:
                    if marked[two] and _covers(graph, node, one, two):
                        kept[node] = False
                        break


@helper_kernel
def _covers(graph: Graph, node: int, one: int, two: int) -> bool:
    """Whether each neighbour of `node` is linked to `one` or `two`, or is both of them."""
    for edge in range(graph.indptr[node], graph.indptr[node + 1]):
        other = graph.indices[edge]
        if not (other == one == two or linked(graph, one, other) or linked(graph, two, other)):
            return False
    return True


def batches(graph: Graph) -> Iterator[tuple[int, int]]:
    """Split the nodes into ranges of limited work, so that Ctrl-C is handled between them."""
    batch = np.cumsum(graph.degrees**2) // _PAIRS_AT_ONCE
    return pairwise([0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), graph.size])


@helper_kernel
def linked(graph: Graph, node: int, other: int) -> bool:
    """Whether two nodes are neighbours, by binary search."""
    low, high = graph.indptr[node], graph.indptr[node + 1]
    while low < high:
        middle = (low + high) // 2
        if graph.indices[middle] < other:
            low = middle + 1
        else:
            high = middle
    return bool(low < graph.indptr[node + 1] and graph.indices[low] == other)
