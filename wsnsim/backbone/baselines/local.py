"""What the methods that decide node by node have in common."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wsnsim.core.jit import helper_kernel
from wsnsim.graph.csr import Graph

_PAIRS_AT_ONCE = 1_000_000


def batches(graph: Graph) -> Iterator[tuple[int, int]]:
    """Ranges of nodes with few enough pairs of neighbours that Ctrl-C is heard between them."""
    batch = np.cumsum(graph.degrees**2) // _PAIRS_AT_ONCE
    return pairwise([0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), graph.size])


@helper_kernel
def linked(graph: Graph, node: int, other: int) -> bool:
    low, high = graph.indptr[node], graph.indptr[node + 1]
    while low < high:
        middle = (low + high) // 2
        if graph.indices[middle] < other:
            low = middle + 1
        else:
            high = middle
    return bool(low < graph.indptr[node + 1] and graph.indices[low] == other)
