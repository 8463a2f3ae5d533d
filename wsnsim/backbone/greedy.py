"""The greedy solver: start with every node as a relay, and drop those that are not needed."""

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

# The time to prune grows with the sum of the squared degrees. Above this sum, pruning starts from a
# smaller backbone that is quick to build.
_THIN_ABOVE = 5_000_000
_SPARE_COVERS = 2


@solvers.register("greedy")
class Greedy(Solver):
    """Starts from all nodes and drops those it can, the highest weight per link first."""

    def solve(self, problem: Problem) -> Solution:
        backbones = [greedy(problem, block) for block in problem.maximal_backbones]
        return Solution(lightest(problem, backbones))


def lightest(problem: Problem, backbones: list[Mask]) -> Mask:
    """The backbone of least total weight; the first one if there is a tie."""
    return min(backbones, key=problem.weight_of)


def greedy(problem: Problem, allowed: Mask, deadline: Deadline | None = None) -> Mask:
    """A backbone inside the backbone `allowed` from which no single node can be dropped."""
    dense = np.square(problem.graph.degrees).sum() > _THIN_ABOVE
    return prune(problem, _thinned(problem, allowed) if dense else allowed, deadline)


def _thinned(problem: Problem, allowed: Mask) -> Mask:
    """A backbone of low-weight nodes of `allowed` that dominates a little more than it must.

    Where possible, each node also gets k member neighbours that come before it in breadth-first
    order. Such a set is nearly k-connected already, so few paths have to be added.
    """
    graph = problem.graph
    members = problem.required | (graph.degrees < problem.m)
    rank = np.empty(graph.size, np.int32)
    rank[breadth_first(graph)] = np.arange(graph.size)
    wanted = max(problem.k, problem.m) + _SPARE_COVERS - graph.count_neighbours_in(members)
    wanted_before = np.full(graph.size, problem.k, np.int32)
    order = cheapest_first(graph, problem.weights)
    _cover(graph, order[(allowed & ~members)[order]], rank, wanted, wanted_before, members)
    _bridge_cuts(graph, allowed, problem.k, members)
    return members


def breadth_first(graph: Graph) -> Nodes:
    """The nodes of a connected graph, nearest to node 0 first."""
    everyone = np.ones(graph.size, np.bool_)
    return route_tree(graph, everyone, everyone, np.zeros(1, np.int32)).order


@inner_kernel
def _cover(
    graph: Graph, order: Nodes, rank: Nodes, wanted: Nodes, wanted_before: Nodes, members: Mask
) -> None:
    """Add each node in `order` that has a neighbour which still needs more members around it."""
    for node in order:
        neighbours = graph.indices[graph.indptr[node] : graph.indptr[node + 1]]
        for other in neighbours:
            if wanted[other] > 0 or (wanted_before[other] > 0 and rank[node] < rank[other]):
                members[node] = True
                break
        if members[node]:
            for other in neighbours:
                wanted[other] -= 1
                wanted_before[other] -= rank[node] < rank[other]


def _bridge_cuts(graph: Graph, allowed: Mask, k: int, members: Mask) -> None:
    """Make the members k-connected, by adding paths through `allowed` where Even's test fails.

    The added nodes need no test of their own, because each has k neighbours among the members.
    """
    nodes = nodes_of(members)
    order, scratch = nodes[even_order(graph.induced(nodes))], Scratch.for_size(graph.size)
    position = 0
    while (position := next_separated(graph, members, order, position, k, scratch)) >= 0:
        fan_size(graph, allowed, int(order[position]), k, NO_CAP, scratch)
        members |= scratch.used == scratch.counters[FAN]
