"""Attacks on the nodes that look most important."""

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.failures.model import FailureModel, failure_models
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree

_MOST_RANKINGS = 500


class _Targeted(FailureModel):
    adaptive: bool = False
    """Rank the survivors anew after each failure; past 500 failures, 500 times in all."""

    def score(self, overlay: Overlay, alive: Mask) -> Floats:
        raise NotImplementedError

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        alive = np.ones(len(overlay.network), np.bool_)
        at_once = -(-count // _MOST_RANKINGS) if self.adaptive else count
        victims = [pool[:0]]
        for _ in range(0, count, max(at_once, 1)):
            victims.append(highest_first(pool[alive[pool]], self.score(overlay, alive))[:at_once])
            alive[victims[-1]] = False
        return np.concatenate(victims)


@failure_models.register("degree")
class HighestDegree(_Targeted):
    """The nodes with the most neighbours fail first."""

    def score(self, overlay: Overlay, alive: Mask) -> Floats:
        return overlay.graph.count_neighbours_in(alive).astype(np.float64)


@failure_models.register("load")
class HighestLoad(_Targeted):
    """The nodes that relay the most traffic to the sinks fail first."""

    def score(self, overlay: Overlay, alive: Mask) -> Floats:
        return routing_load(overlay, alive)


def highest_first(nodes: Nodes, scores: Floats) -> Nodes:
    # Rounded so that loads which differ only by the order of their sum still tie.
    return nodes[np.argsort(-scores[nodes].round(9), kind="stable")]


def routing_load(overlay: Overlay, alive: Mask) -> Floats:
    """What each node relays when all send one unit, split evenly over the best next hops."""
    load = np.zeros(len(alive))
    _pass_inwards(overlay.graph, overlay.relays, overlay.routes(alive), load)
    return load


@inner_kernel
def _pass_inwards(graph: Graph, relays: Mask, tree: RouteTree, load: Floats) -> None:
    for position in range(len(tree.order) - 1, -1, -1):
        node = tree.order[position]
        nearer = tree.hops[node] - 1
        if nearer < 0:
            return
        next_hops = 0
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            next_hops += relays[other] and tree.hops[other] == nearer
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if relays[other] and tree.hops[other] == nearer:
                load[other] += (1 + load[node]) / next_hops
