"""How much longer routes over the backbone are than routes over all live nodes."""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.failures.schedule import NO_PEER
from wsnsim.graph.csr import Graph
from wsnsim.resilience.metric import Metric, metric_models
from wsnsim.resilience.sequence import FailureSequence, link_works

_NO_ROUTE = 2**30


class _Search(NamedTuple):
    """What the search for shorter routes may use, and its queue."""

    alive: Mask
    is_sink: Mask
    link_life: Nodes
    queued: Mask
    queue: Nodes  # a circular buffer


@metric_models.register("stretch")
class Stretch(Metric):
    """Hops over the backbone, divided by hops if every live node relayed.

    A curve falls when distant nodes are cut off, so compare backbones at its start.
    """

    title = "Stretch of the nodes still connected"
    least = 1

    def compute(self, sequence: FailureSequence, counts: Ints) -> Floats:
        # As failures are undone, hop counts only fall. So each step updates those of the step
        # before, and does not search the whole network again.
        overlay = sequence.overlay
        graph, size = overlay.graph, len(overlay.network)
        alive, everyone = sequence.node_life > counts[-1], np.ones(size, np.bool_)
        queued, queue = np.zeros(size, np.bool_), np.empty(size, np.int32)
        search = _Search(alive, overlay.is_sink, sequence.link_life, queued, queue)
        over_backbone, direct = np.full((2, size), _NO_ROUTE, np.int32)
        means = np.empty(len(counts))
        changed = overlay.sinks[alive[overlay.sinks]]
        for index in reversed(range(len(counts))):
            failed = counts[index]
            if index + 1 < len(counts):
                changed = _undo(sequence, slice(failed, counts[index + 1]), alive)
            _update_hops(graph, overlay.relays, changed, failed, over_backbone, search)
            _update_hops(graph, everyone, changed, failed, direct, search)
            means[index] = _mean_ratio(over_backbone, direct)
        return means


def _undo(sequence: FailureSequence, steps: slice, alive: Mask) -> Nodes:
    """Undo some failures. Returns the live nodes that came back, or that got a link back."""
    nodes = sequence.nodes[steps]
    if not len(sequence.link_life):
        alive[nodes] = True
        return nodes
    peers = sequence.peers[steps]
    alive[nodes[peers == NO_PEER]] = True
    ends = np.union1d(nodes, peers[peers != NO_PEER])
    return ends[alive[ends]]


@inner_kernel
def _update_hops(
    graph: Graph, relays: Mask, changed: Nodes, failed: int, hops: Nodes, search: _Search
) -> None:
    """Lower the hop counts of the `changed` nodes, and pass each gain on to the neighbours."""
    alive, is_sink, link_life, queued, queue = search
    head = waiting = 0
    for node in changed:
        if is_sink[node]:
            hops[node] = 0
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            if relays[graph.indices[edge]] and link_works(link_life, edge, failed):
                hops[node] = min(hops[node], hops[graph.indices[edge]] + 1)
        if relays[node] and hops[node] < _NO_ROUTE:
            queued[node], queue[waiting] = True, node
            waiting += 1
    while waiting:
        node = queue[head]
        queued[node] = False
        head, waiting = (head + 1) % len(hops), waiting - 1
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if hops[other] <= hops[node] + 1:
                continue
            if alive[other] and link_works(link_life, edge, failed):
                hops[other] = hops[node] + 1
                if relays[other] and not queued[other]:
                    queued[other], queue[(head + waiting) % len(hops)] = True, other
                    waiting += 1


@inner_kernel
def _mean_ratio(over_backbone: Nodes, direct: Nodes) -> float:
    """The mean over the nodes that have a route and are not sinks, or NaN if there is none."""
    total, routed = 0.0, 0
    for node in range(len(direct)):
        if 0 < over_backbone[node] < _NO_ROUTE:
            total += over_backbone[node] / direct[node]
            routed += 1
    return total / routed if routed else np.nan
