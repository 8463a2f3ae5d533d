"""Choosing the fewest of many candidate nodes that make the given nodes k-connected.

That is a backbone problem in the network of both: the given nodes are required, and m is 0, because
a candidate that is not chosen needs no relay.
"""

import numpy as np

from wsnsim.backbone.auto.annealing import anneal
from wsnsim.backbone.auto.context import SearchContext
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Mask, mask_of, nodes_of
from wsnsim.graph.blocks import blocks
from wsnsim.graph.connectivity import any_cut_below, is_k_connected
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import route_tree

_TEMPERATURE, _ROUNDS, _WORK_PER_NODE = 0.2, 3, 10_000


def block_holding(graph: Graph, usable: Mask, given: Mask, k: int) -> Mask | None:
    """The largest k-connected set of usable nodes that holds the given ones, if there is any."""
    nodes = nodes_of(usable)
    for block in blocks(graph.induced(nodes), k):
        if np.count_nonzero(given[nodes[block]]) == np.count_nonzero(given):
            return mask_of(nodes[block], graph.size)
    return None


def bridged(problem: Problem, block: Mask) -> Mask:
    """The given nodes, with a shortest path through `block` around each cut until none is left."""
    graph, chosen = problem.graph, problem.required.copy()
    while True:
        nodes = nodes_of(chosen)
        cut = any_cut_below(graph.induced(nodes), min(problem.k, len(nodes)))
        if cut is None and len(nodes) > problem.k:
            return chosen
        if cut is None:
            # All are linked, but they are too few.
            chosen[np.argmax(graph.count_neighbours_in(chosen) * (block & ~chosen))] = True
            continue
        rest = np.delete(nodes, cut)
        components = graph.induced(rest).components()
        is_smallest = components == np.bincount(components).argmin()
        usable = block & ~mask_of(nodes[cut], graph.size)
        tree = route_tree(graph, usable, usable, rest[is_smallest])
        others = rest[~is_smallest]
        node = others[tree.hops[others].argmin()]
        while node >= 0:
            chosen[node], node = True, tree.parent[node]


def improved(problem: Problem, chosen: Mask) -> Mask:
    """A solution that is no larger, and from which no candidate can be dropped."""
    context = SearchContext(problem, Deadline())
    work = _WORK_PER_NODE * problem.graph.size
    chosen = _without_needless(problem, chosen)
    for _ in range(_ROUNDS):
        if np.count_nonzero(chosen & ~problem.required) <= 1:
            break
        annealed = _without_needless(problem, anneal(context, chosen, _TEMPERATURE, work))
        # Annealing may end above its start. A tie goes to the new set, so that the search moves on.
        chosen = min(annealed, chosen, key=np.count_nonzero)
    return chosen


def _without_needless(problem: Problem, chosen: Mask) -> Mask:
    """Drop candidates until each one that is left is needed."""
    while True:
        before = chosen
        for node in nodes_of(chosen & ~problem.required):
            if chosen[node] and (smaller := _without_string(problem, chosen, node)) is not None:
                chosen = smaller
        if chosen is before:
            return chosen


def _without_string(problem: Problem, chosen: Mask, node: int) -> Mask | None:
    """The solution without a node and those that it leaves with too few links, if it is one."""
    nodes = nodes_of(chosen)
    graph, kept = problem.graph.induced(nodes), nodes != node
    while (weak := kept & (graph.count_neighbours_in(kept) < problem.k)).any():
        if problem.required[nodes[weak]].any():
            return None
        kept &= ~weak
    if not is_k_connected(graph.induced(nodes_of(kept)), problem.k):
        return None
    return mask_of(nodes[kept], len(chosen))
