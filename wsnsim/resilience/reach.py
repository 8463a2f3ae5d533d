"""When each node loses the sinks, for a whole failure order in one pass.

Throughout, a node's *span* is the number of failures at which something ends for it: it is alive
at `failed` failures while `failed < life[node]`, and has a route while `failed < reach[node]`.
"""

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph


def life_spans(size: int, order: Nodes) -> Nodes:
    life = np.full(size, len(order) + 1, np.int32)
    life[order] = np.arange(1, len(order) + 1)
    return life


def reach_spans(overlay: Overlay, order: Nodes, life: Nodes) -> Nodes:
    reach = np.zeros(len(life), np.int32)
    stack = np.empty(len(life), np.int32)
    _revive_in_reverse(overlay.graph, overlay.relays, overlay.sinks, order, life, reach, stack)
    return reach


def outlasting(spans: Nodes, failures: int) -> Ints:
    """For each count from 0 to `failures`, how many of the spans exceed it."""
    return len(spans) - np.cumsum(np.bincount(spans, minlength=failures + 2))[: failures + 1]


@inner_kernel
def _revive_in_reverse(
    graph: Graph, relays: Mask, sinks: Nodes, order: Nodes, life: Nodes, reach: Nodes, stack: Nodes
) -> None:
    """Undo the failures from the last, and flood from each node that returns beside a route.

    Each node is flooded once, at the greatest count at which it has a route.
    """
    for span in range(len(order) + 1, 0, -1):
        height = 0
        if span > len(order):
            for sink in sinks:
                reach[sink], stack[height] = span, sink
                height += 1
        else:
            node = order[span - 1]
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                if relays[graph.indices[edge]] and reach[graph.indices[edge]]:
                    reach[node], stack[0], height = span, node, 1
                    break
        while height:
            height -= 1
            node = stack[height]
            if relays[node]:
                for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                    other = graph.indices[edge]
                    if life[other] >= span and not reach[other]:
                        reach[other], stack[height] = span, other
                        height += 1
