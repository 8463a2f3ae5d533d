"""Attacks on the nodes or links that look most important."""

import math

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.failures.model import FailureModel, failure_models, highest_first
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree

_MOST_RANKINGS = 500


class _Targeted(FailureModel):
    """Gives each node or link a score, and fails the highest first."""

    adaptive: bool = False
    """Rank the survivors anew after each failure; past 500 failures, 500 times in all."""

    def node_scores(self, overlay: Overlay, alive: Mask) -> Floats:
        raise NotImplementedError

    def link_scores(self, overlay: Overlay) -> Floats:
        """One for each row of `overlay.links`."""
        raise NotImplementedError

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        alive = np.ones(len(overlay.links if self.of == "links" else overlay.network), np.bool_)
        at_once = math.ceil(count / _MOST_RANKINGS) if self.adaptive else count
        victims = [pool[:0]]
        for _ in range(0, count, max(at_once, 1)):
            victims.append(highest_first(pool[alive[pool]], self._scores(overlay, alive))[:at_once])
            alive[victims[-1]] = False
        return np.concatenate(victims)

    def _scores(self, overlay: Overlay, alive: Mask) -> Floats:
        if self.of != "links":
            return self.node_scores(overlay, alive)
        # The links that remain keep their order, so their scores line up with the live rows.
        scores = np.zeros(len(alive))
        scores[alive] = self.link_scores(overlay.without_links(overlay.links[~alive]))
        return scores


@failure_models.register("degree")
class HighestDegree(_Targeted):
    """The nodes with the most neighbours fail first.

    A link's degree is the product of the degrees of its two ends (Holme et al., 2002).
    """

    def node_scores(self, overlay: Overlay, alive: Mask) -> Floats:
        return overlay.graph.count_neighbours_in(alive).astype(np.float64)

    def link_scores(self, overlay: Overlay) -> Floats:
        degrees, (u, v) = overlay.graph.degrees.astype(np.float64), overlay.links.T
        return np.asarray(degrees[u] * degrees[v])


@failure_models.register("load")
class HighestLoad(_Targeted):
    """The nodes that relay, or the links that carry, the most traffic to the sinks fail first."""

    def node_scores(self, overlay: Overlay, alive: Mask) -> Floats:
        return routing_load(overlay, alive)

    def link_scores(self, overlay: Overlay) -> Floats:
        graph, tree = overlay.graph, overlay.routes()
        load, per_next_hop = np.zeros((2, graph.size))
        _pass_towards_sinks(graph, overlay.relays, tree, load, per_next_hop)
        u, v = overlay.links.T
        u_sends = overlay.relays[v] & (tree.hops[v] == tree.hops[u] - 1)
        v_sends = overlay.relays[u] & (tree.hops[u] == tree.hops[v] - 1)
        return np.where(u_sends, per_next_hop[u], 0) + np.where(v_sends, per_next_hop[v], 0)

    @property
    def depends_on_backbone(self) -> bool:
        return True


def routing_load(overlay: Overlay, alive: Mask) -> Floats:
    """What each node is sent when all send one unit, split evenly over the best next hops."""
    load, per_next_hop = np.zeros((2, len(alive)))
    _pass_towards_sinks(overlay.graph, overlay.relays, overlay.routes(alive), load, per_next_hop)
    return load


@inner_kernel
def _pass_towards_sinks(
    graph: Graph, relays: Mask, tree: RouteTree, load: Floats, per_next_hop: Floats
) -> None:
    """From the farthest node inwards, each sends its own unit and all that it has received."""
    for position in range(len(tree.order) - 1, -1, -1):
        node = tree.order[position]
        nearer = tree.hops[node] - 1
        if nearer < 0:
            return
        next_hops = 0
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if relays[other] and tree.hops[other] == nearer:
                next_hops += 1
        per_next_hop[node] = (1 + load[node]) / next_hops
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if relays[other] and tree.hops[other] == nearer:
                load[other] += per_next_hop[node]
