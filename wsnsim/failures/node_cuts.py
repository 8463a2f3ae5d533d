"""The adversary's search for the fewest nodes that cut a node off from the sinks.

By Menger's theorem, their number equals the most node-disjoint routes that the node has.
"""

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask, Nodes, nodes_of
from wsnsim.core.jit import inner_kernel
from wsnsim.failures.model import highest_first
from wsnsim.failures.targeted import routing_load
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, TARGETS, Scratch, fan_size


def attack_nodes(overlay: Overlay, pool: Nodes, count: int, sinks_fail: bool) -> Nodes:
    """At least the first `count` nodes that the adversary removes from the pool."""
    graph, is_sink = overlay.graph, overlay.is_sink
    alive, scratch = np.ones(graph.size, np.bool_), Scratch.for_size(graph.size)
    # The candidates are the nodes that could be cut off. Their order breaks ties between cuts.
    outside_pool = np.setdiff1d(nodes_of(~is_sink), pool).astype(np.int32)
    candidates = np.concatenate([pool[~is_sink[pool]], outside_pool])
    if sinks_fail:
        route_ends = is_sink
    else:
        # The sinks cannot be removed, so a route is safe once it gets to a neighbour of one.
        route_ends = graph.count_neighbours_in(is_sink) > 0
        candidates = candidates[~route_ends[candidates]]
    victims: list[int] = []
    while len(victims) < count:
        hops = overlay.routes(alive).hops
        candidates = candidates[hops[candidates] > 0]
        if not len(candidates):
            victims += highest_first(pool[alive[pool]], routing_load(overlay, alive)).tolist()
            break
        removable = overlay.relays & (hops >= 0 if sinks_fail else hops > 0)
        cut = _smallest_cut(graph, removable, route_ends, candidates, scratch)
        victims += cut.tolist()
        alive[cut] = False
    return np.array(victims, np.int32)


def _smallest_cut(
    graph: Graph, relays: Mask, route_ends: Mask, candidates: Nodes, scratch: Scratch
) -> Nodes:
    """The fewest relays whose loss leaves one of the candidates alive and without a route.

    The relays next to a candidate are one such set. Any smaller set must cut a relay off too, so
    disjoint routes have to be counted only for the relays.
    """
    weakest = candidates[graph.count_neighbours_in(relays)[candidates].argmin()]
    cut = graph.neighbours(weakest)[relays[graph.neighbours(weakest)]]
    scratch.set_targets(nodes_of(route_ends))
    untested = candidates[relays[candidates]]
    while len(cut) > 1 and (found := _first_below(graph, relays, untested, len(cut), scratch)) >= 0:
        cut, untested = scratch.cut(), untested[found:]
    return cut


@inner_kernel
def _first_below(graph: Graph, relays: Mask, nodes: Nodes, paths: int, scratch: Scratch) -> int:
    """The position of the first node with fewer than `paths` disjoint paths to the targets, or -1.

    A node that has enough paths cannot be separated from the sinks by fewer nodes. So it becomes a
    target itself, which keeps the later searches short.
    """
    for position in range(len(nodes)):
        if fan_size(graph, relays, nodes[position], paths, NO_CAP, scratch) < paths:
            return position
        scratch.target[nodes[position]] = scratch.counters[TARGETS]
    return -1
