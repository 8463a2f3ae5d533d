"""Maximal independent sets."""

import numpy as np

from wsnsim.core.arrays import Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph


def independent_set(graph: Graph, candidates: Nodes) -> Mask:
    """Each candidate in turn joins, unless a neighbour already has."""
    chosen, barred = np.zeros(graph.size, np.bool_), np.zeros(graph.size, np.bool_)
    _choose(graph, candidates, chosen, barred)
    return chosen


@inner_kernel
def _choose(graph: Graph, candidates: Nodes, chosen: Mask, barred: Mask) -> None:
    for node in candidates:
        if not barred[node]:
            chosen[node] = True
            for link in range(graph.indptr[node], graph.indptr[node + 1]):
                barred[graph.indices[link]] = True
