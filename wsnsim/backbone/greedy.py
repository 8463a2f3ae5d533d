"""The greedy solver."""

import numpy as np

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.prune import cheapest_first, prune
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import Mask, Nodes, nodes_of
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.connectivity import even_order, next_separated
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import FAN, NO_CAP, Scratch, fan_size
from wsnsim.graph.routes import route_tree

# Pruning costs about the sum of the squared degrees. Past this much, thin the network first.
_THIN_ABOVE = 5_000_000
_SPARE_COVERS = 2


@solvers.register("greedy")
class Greedy(Solver):
    """Starts from all nodes and drops those it can, the dearest per link first."""

    def solve(self, problem: Problem) -> Solution:
        return Solution(lightest(problem, [greedy(problem, host) for host in problem.hosts]))


def lightest(problem: Problem, backbones: list[Mask]) -> Mask:
    return min(backbones, key=problem.weight_of)


def greedy(problem: Problem, host: Mask, deadline: Deadline | None = None) -> Mask:
    """A backbone inside the backbone `host`, with no node to spare."""
    dense = np.square(problem.graph.degrees).sum() > _THIN_ABOVE
    return prune(problem, _thinned(problem, host) if dense else host, deadline)


def _thinned(problem: Problem, host: Mask) -> Mask:
    """A backbone of cheap nodes of `host`, which leaves each node a few covers to spare.

    Each node also gets k covers that come before it in breadth-first order, where it can. That
    leaves few cuts to bridge.
    """
    graph = problem.graph
    members = problem.required | (graph.degrees < problem.m)
    rank = np.empty(graph.size, np.int32)
    rank[breadth_first(graph)] = np.arange(graph.size)
    wanted = max(problem.k, problem.m) + _SPARE_COVERS - graph.count_neighbours_in(members)
    wanted_before = np.full(graph.size, problem.k, np.int32)
    order = cheapest_first(graph, problem.weights)
    _cover(graph, order[(host & ~members)[order]], rank, wanted, wanted_before, members)
    _bridge_cuts(graph, host, problem.k, members)
    return members


def breadth_first(graph: Graph) -> Nodes:
    """The nodes of a connected graph, nearest to node 0 first."""
    everyone = np.ones(graph.size, np.bool_)
    return route_tree(graph, everyone, everyone, np.zeros(1, np.int32)).order


@inner_kernel
def _cover(
    graph: Graph, order: Nodes, rank: Nodes, wanted: Nodes, wanted_before: Nodes, members: Mask
) -> None:
    """Take each node in turn that a neighbour still wants."""
    for node in order:
        row = graph.indices[graph.indptr[node] : graph.indptr[node + 1]]
        for other in row:
            if wanted[other] > 0 or (wanted_before[other] > 0 and rank[node] < rank[other]):
                members[node] = True
                break
        if members[node]:
            for other in row:
                wanted[other] -= 1
                wanted_before[other] -= rank[node] < rank[other]


def _bridge_cuts(graph: Graph, host: Mask, k: int, members: Mask) -> None:
    """Add paths through `host` wherever Even's test fails on the members.

    The members k-dominate the host, so once no k - 1 nodes part them, none part the paths either.
    """
    nodes = nodes_of(members)
    order, scratch = nodes[even_order(graph.induced(nodes))], Scratch.for_size(graph.size)
    position = 0
    while (position := next_separated(graph, members, order, position, k, scratch)) >= 0:
        fan_size(graph, host, int(order[position]), k, NO_CAP, scratch)
        members |= scratch.used == scratch.counters[FAN]
