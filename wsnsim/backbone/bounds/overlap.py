"""A bound from the fact that linked relays have overlapping neighbourhoods.

Take a spanning tree of the backbone, with any root. Every node is then a neighbour of the root, or
a neighbour of some relay but not of that relay's parent. Now give each node a price, such that no
node costs less than the prices of the neighbours that it does not share with a possible parent.
Then the backbone costs at least the sum of all prices, less those around the root.

This helps most at m = 1, where the degree constraints say nothing about connectivity.
"""

import math
from fractions import Fraction

import numpy as np

from wsnsim.backbone.bounds.integer_program import EPSILON, IntegerProgram
from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import Floats
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph

_WORK = 3e8  # two-hop walks, over all rounds
_MOST_ROUNDS = 20
_SHARPNESS = 16  # of the soft maximum by which prices are balanced
_LEAST_LOAD_PER_COST = 0.25


def overlap_bound(program: IntegerProgram, deadline: Deadline) -> Fraction:
    """The best bound over a few rounds, each of which balances the prices against the costs."""
    graph, costs = program.problem.graph, program.costs
    rounds = min(_MOST_ROUNDS, int(_WORK / (graph.degrees**2).sum()))
    if not rounds or deadline.passed:
        return program.chosen_weight
    matrix, rounding = graph.matrix(), (2 * graph.size + 8) * EPSILON
    prices = _over_neighbours(np.minimum, graph, costs / graph.degrees)
    shared, marked, bound = np.empty(graph.size), np.zeros(graph.size), 0.0
    for _ in range(rounds):
        if deadline.passed:
            break
        _least_shared(graph, prices, marked, shared)
        unshared = (matrix @ prices) * (1 + rounding) - shared
        load_per_cost = np.divide(unshared, costs, out=np.zeros(graph.size), where=costs > 0)
        load_per_cost = np.maximum(load_per_cost, _LEAST_LOAD_PER_COST)
        fitting = prices / _over_neighbours(np.maximum, graph, load_per_cost)
        at_root = float((fitting + matrix @ fitting).max())
        bound = max(bound, math.fsum(fitting) * (1 - rounding) - at_root * (1 + rounding))
        prices = prices / (matrix @ load_per_cost**_SHARPNESS / 2) ** (1 / _SHARPNESS)
    # Among the very smallest floats, rounding errors are absolute and not relative.
    return program.weight_bound(bound - graph.size * float(np.finfo(float).tiny))


def _over_neighbours(extreme: np.ufunc, graph: Graph, values: Floats) -> Floats:
    """For each node, the minimum or maximum of its neighbours' values. No node is isolated."""
    return extreme.reduceat(values[graph.indices], graph.indptr[:-1])


@inner_kernel
def _least_shared(graph: Graph, prices: Floats, marked: Floats, shared: Floats) -> None:
    """For each node, the least total price of the neighbours that it shares with a parent."""
    indptr, indices = graph
    for node in range(len(prices)):
        around = indices[indptr[node] : indptr[node + 1]]
        for other in around:
            marked[other] = prices[other]
        shared[node] = np.inf
        for parent in around:
            both = prices[parent]
            for edge in range(indptr[parent], indptr[parent + 1]):
                both += marked[indices[edge]]
            shared[node] = min(shared[node], both)
        for other in around:
            marked[other] = 0.0
