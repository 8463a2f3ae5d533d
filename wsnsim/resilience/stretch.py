"""How much longer routes over the backbone are than routes over all live nodes."""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph

_NO_ROUTE = 2**30


class _Work(NamedTuple):
    alive: Mask
    queued: Mask
    queue: Nodes  # a ring


def mean_stretches(overlay: Overlay, order: Nodes, counts: Ints) -> Floats:
    """The mean stretch at each of the ascending `counts`; NaN where nobody reaches a sink.

    The failures are undone from the last, so hop counts only fall and each step mends the
    previous one's instead of searching anew.
    """
    graph, size = overlay.graph, len(overlay.network)
    work = _Work(np.ones(size, np.bool_), np.zeros(size, np.bool_), np.empty(size, np.int32))
    work.alive[order[: counts[-1]]] = False
    everyone = np.ones(size, np.bool_)
    over_backbone, direct = np.full((2, size), _NO_ROUTE, np.int32)
    over_backbone[overlay.sinks] = direct[overlay.sinks] = 0
    means = np.empty(len(counts))
    for index in reversed(range(len(counts))):
        is_last = index == len(counts) - 1
        revived = overlay.sinks if is_last else order[counts[index] : counts[index + 1]]
        work.alive[revived] = True
        _shorten(graph, overlay.relays, revived, over_backbone, work)
        _shorten(graph, everyone, revived, direct, work)
        means[index] = _mean_ratio(over_backbone, direct)
    return means


@inner_kernel
def _shorten(graph: Graph, relays: Mask, revived: Nodes, hops: Nodes, work: _Work) -> None:
    """Bring `hops` up to date with the nodes that have just come back."""
    head = waiting = 0
    for node in revived:
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            if relays[graph.indices[edge]]:
                hops[node] = min(hops[node], hops[graph.indices[edge]] + 1)
        if relays[node] and hops[node] < _NO_ROUTE:
            work.queued[node], work.queue[waiting] = True, node
            waiting += 1
    while waiting:
        node = work.queue[head]
        work.queued[node] = False
        head, waiting = (head + 1) % len(hops), waiting - 1
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if hops[other] > hops[node] + 1 and work.alive[other]:
                hops[other] = hops[node] + 1
                if relays[other] and not work.queued[other]:
                    work.queued[other], work.queue[(head + waiting) % len(hops)] = True, other
                    waiting += 1


@inner_kernel
def _mean_ratio(over_backbone: Nodes, direct: Nodes) -> float:
    total, routed = 0.0, 0
    for node in range(len(direct)):
        if 0 < over_backbone[node] < _NO_ROUTE:
            total += over_backbone[node] / direct[node]
            routed += 1
    return total / routed if routed else np.nan
