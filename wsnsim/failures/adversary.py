"""The worst case: an attacker who knows the network."""

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask, Nodes, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.jit import inner_kernel
from wsnsim.core.limits import MAX_ADVERSARY_WORK
from wsnsim.failures.model import FailureModel, failure_models
from wsnsim.failures.targeted import highest_first, routing_load
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, TARGETS, Scratch, fan_size


@failure_models.register("adversary")
class Adversary(FailureModel):
    """Removes the fewest nodes that cut a live node off from the sinks, again and again.

    When no cut is left, it takes the rest by routing load.
    """

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        size = len(overlay.network)
        refuse_too_many_failures(count, size)
        alive, scratch = np.ones(size, np.bool_), Scratch.for_size(size)
        beside_sink = overlay.graph.count_neighbours_in(overlay.is_sink) > 0
        others = np.setdiff1d(nodes_of(~overlay.is_sink), pool).astype(np.int32)
        prey = np.concatenate([pool, others])
        prey = prey[~beside_sink[prey]]
        victims: list[int] = []
        while len(victims) < count:
            routed = overlay.routes(alive).hops > 0
            prey = prey[routed[prey]]
            if not len(prey):
                victims += highest_first(pool[alive[pool]], routing_load(overlay, alive)).tolist()
                break
            cut = _smallest_cut(overlay.graph, overlay.relays & routed, beside_sink, prey, scratch)
            victims += cut.tolist()
            alive[cut] = False
        return np.array(victims, np.int32)


def refuse_too_many_failures(count: int, nodes: int) -> None:
    if count * nodes > MAX_ADVERSARY_WORK:
        raise InputError(
            f"the adversary searches the whole network for each cut, so on {nodes:,} nodes it "
            f"is limited to {MAX_ADVERSARY_WORK // nodes:,} failures; lower `fraction` or use "
            "the model `load`"
        )


def _smallest_cut(
    graph: Graph, relays: Mask, beside_sink: Mask, prey: Nodes, scratch: Scratch
) -> Nodes:
    """The fewest relays whose loss leaves one of `prey` alive and with no route to a sink.

    A node's own relays are one such set. A smaller set must also cut a relay off, so only the
    relays need a flow.
    """
    weakest = prey[graph.count_neighbours_in(relays)[prey].argmin()]
    cut = graph.neighbours(weakest)[relays[graph.neighbours(weakest)]]
    scratch.set_targets(nodes_of(beside_sink))
    untested = prey[relays[prey]]
    while len(cut) > 1 and (found := _first_below(graph, relays, untested, len(cut), scratch)) >= 0:
        cut, untested = scratch.cut(), untested[found:]
    return cut


@inner_kernel
def _first_below(graph: Graph, relays: Mask, nodes: Nodes, paths: int, scratch: Scratch) -> int:
    """The position of the first node with fewer disjoint paths to the targets, or -1.

    A node that passes becomes a target, which keeps later searches short: no smaller set can
    part it from the sinks.
    """
    for position in range(len(nodes)):
        if fan_size(graph, relays, nodes[position], paths, NO_CAP, scratch) < paths:
            return position
        scratch.target[nodes[position]] = scratch.counters[TARGETS]
    return -1
