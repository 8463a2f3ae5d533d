"""The greedy solver."""

import numpy as np

from wsnsim.arrays import Floats, Mask, Nodes, nodes_of
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.prune import dearest_first, prune
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.graph.connectivity import even_order, next_separated
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import REACHED, SEARCH, Scratch
from wsnsim.jit import inner_kernel

# Pruning costs about the sum of the squared degrees. Past this much, thin the network first.
_THIN_ABOVE = 5_000_000
_SPARE_COVERS = 3


@solvers.register("greedy")
class Greedy(Solver):
    """Starts from all nodes and drops those it can, the dearest per link first."""

    def solve(self, problem: Problem) -> Solution:
        return Solution(lightest(problem, [greedy(problem, host) for host in problem.hosts]))


def lightest(problem: Problem, backbones: list[Mask]) -> Mask:
    return min(backbones, key=lambda members: problem.weights[members].sum())


def greedy(problem: Problem, host: Mask) -> Mask:
    """A backbone inside the backbone `host`, with no node to spare."""
    dense = np.square(problem.graph.degrees).sum() > _THIN_ABOVE
    return prune(problem, _thinned(problem, host) if dense else host)


def _thinned(problem: Problem, host: Mask) -> Mask:
    """A backbone of cheap nodes of `host`, which leaves each node a few covers to spare."""
    graph, members = problem.graph, problem.required.copy()
    order = dearest_first(graph, problem.weights)[::-1]
    wanted = max(problem.k, problem.m) + _SPARE_COVERS - graph.count_neighbours_in(members)
    _cover(graph, order[(host & ~members)[order]], wanted, members)
    _connect(problem, host, members)
    return members


@inner_kernel
def _cover(graph: Graph, order: Nodes, wanted: Nodes, members: Mask) -> None:
    """Take each node in turn that a neighbour still wants."""
    for node in order:
        row = graph.indices[graph.indptr[node] : graph.indptr[node + 1]]
        for other in row:
            members[node] |= wanted[other] > 0
        if members[node]:
            for other in row:
                wanted[other] -= 1


def _connect(problem: Problem, host: Mask, members: Mask) -> None:
    """Bridge each cut that Even's test meets among the members, which k-dominate `host`."""
    graph, k, nodes = problem.graph, problem.k, nodes_of(members)
    order, scratch = nodes[even_order(graph.induced(nodes))], Scratch.for_size(graph.size)
    position = 0
    while (position := next_separated(graph, members, order, position, k, scratch)) >= 0:
        _bridge(graph, problem.weights, host, members, scratch)


@inner_kernel
def _bridge(graph: Graph, weights: Floats, host: Mask, members: Mask, scratch: Scratch) -> None:
    """After a fan fell short, add the lightest one or two nodes that lead around its cut.

    Two are enough: a node with no neighbour on the near side has one on the far side.
    """
    seen, queue, stamp = scratch.entered, scratch.queue, scratch.counters[SEARCH]
    reached = tail = scratch.counters[REACHED]
    for node in queue[:reached]:
        for other in graph.indices[graph.indptr[node] : graph.indptr[node + 1]]:
            if host[other] and seen[other] != stamp:
                seen[other], queue[tail] = stamp, other
                tail += 1
    least, first, second = np.inf, 0, 0
    for node in queue[reached:tail]:
        for other in graph.indices[graph.indptr[node] : graph.indptr[node + 1]]:
            weight = weights[node] + (0.0 if members[other] else weights[other])
            if host[other] and seen[other] != stamp and weight < least:
                least, first, second = weight, node, other
    members[first] = members[second] = True
