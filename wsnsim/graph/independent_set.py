"""Maximal independent sets: sets in which no two nodes are neighbours."""

import numpy as np

from wsnsim.core.arrays import Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph


def independent_set(graph: Graph, candidates: Nodes) -> Mask:
    """Choose each candidate in turn, unless one of its neighbours is already chosen."""
    chosen, has_chosen_neighbour = np.zeros(graph.size, np.bool_), np.zeros(graph.size, np.bool_)
    _choose(graph, candidates, chosen, has_chosen_neighbour)
    return chosen


@inner_kernel
def _choose(graph: Graph, candidates: Nodes, chosen: Mask, has_chosen_neighbour: Mask) -> None:
    for node in candidates:
        if not has_chosen_neighbour[node]:
            chosen[node] = True
            for link in range(graph.indptr[node], graph.indptr[node + 1]):
                has_chosen_neighbour[graph.indices[link]] = True
