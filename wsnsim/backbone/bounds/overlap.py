"""A bound from the overlap that connectivity forces on a backbone's neighbourhoods.

Hang a spanning tree of the backbone from a root. Every node is then next to the root, or next to
some backbone node and not to that node's parent. So if nodes have prices, and no node costs less
than what it can dominate beyond any one neighbour, the backbone costs at least the sum of the
prices, less those around the root. It tells most at m = 1, where degree rows ignore connectivity.
"""

import math
from fractions import Fraction

import numpy as np

from wsnsim.backbone.bounds.program import EPSILON, Program
from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import Floats
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph

_WORK = 3e8  # two-hop walks, over all rounds
_MOST_ROUNDS = 20
_SHARPNESS = 16  # of the soft maximum by which prices are balanced
_LEAST_STRAIN = 0.25


def overlap_bound(program: Program, deadline: Deadline) -> Fraction:
    graph, costs = program.problem.graph, program.costs
    rounds = min(_MOST_ROUNDS, int(_WORK / (graph.degrees**2).sum()))
    if not rounds or deadline.passed:
        return program.chosen_weight
    matrix, rounding = graph.matrix(), (2 * graph.size + 8) * EPSILON
    prices = _around(np.minimum, graph, costs / graph.degrees)
    shared, spare, bound = np.empty(graph.size), np.zeros(graph.size), 0.0
    for _ in range(rounds):
        if deadline.passed:
            break
        _least_shared(graph, prices, spare, shared)
        beyond = (matrix @ prices) * (1 + rounding) - shared
        strain = np.divide(beyond, costs, out=np.zeros(graph.size), where=costs > 0)
        strain = np.maximum(strain, _LEAST_STRAIN)
        fitting = prices / _around(np.maximum, graph, strain)
        at_root = float((fitting + matrix @ fitting).max())
        bound = max(bound, math.fsum(fitting) * (1 - rounding) - at_root * (1 + rounding))
        prices = prices / (matrix @ strain**_SHARPNESS / 2) ** (1 / _SHARPNESS)
    # Among the very smallest floats, rounding errors are absolute and not relative.
    return program.weight_bound(bound - graph.size * float(np.finfo(float).tiny))


def _around(extreme: np.ufunc, graph: Graph, values: Floats) -> Floats:
    """The extreme among each node's neighbours, of which every node has some."""
    return extreme.reduceat(values[graph.indices], graph.indptr[:-1])


@inner_kernel
def _least_shared(graph: Graph, prices: Floats, spare: Floats, shared: Floats) -> None:
    """Per node, the least price of its neighbours that one of them also dominates."""
    indptr, indices = graph
    for node in range(len(prices)):
        around = indices[indptr[node] : indptr[node + 1]]
        for other in around:
            spare[other] = prices[other]
        shared[node] = np.inf
        for parent in around:
            both = prices[parent]
            for edge in range(indptr[parent], indptr[parent + 1]):
                both += spare[indices[edge]]
            shared[node] = min(shared[node], both)
        for other in around:
            spare[other] = 0.0
