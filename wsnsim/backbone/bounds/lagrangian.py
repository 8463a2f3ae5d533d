"""A Lagrangian bound in near-linear time, by adjusting one constraint's price at a time.

A node's load is the sum of the prices of the constraints that it is in. In the Lagrangian
relaxation its x jumps from 0 to 1 when the load passes its cost, and plain coordinate ascent stalls
at those jumps. So the sweeps work on a smoothed problem, in which x rises gradually over a ramp of
loads. After each sweep the ramps are moved, as in the proximal point method. At the end the prices
are scaled down to fit the costs, and raised again wherever there is room.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsnsim.backbone.bounds.constraints import degree_constraints, layer_constraints
from wsnsim.backbone.bounds.integer_program import IntegerProgram
from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import Floats, Ints, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree, route_tree

_WORK = 3e7  # matrix entries visited, over all sweeps
_FEWEST_SWEEPS, _MOST_SWEEPS = 3, 100
_NARROWEST_RAMP = 1e-200


class _Dual(NamedTuple):
    """The constraints as a sparse matrix, their prices, and the loads that result."""

    indptr: Ints
    indices: Nodes
    coefficients: NDArray[np.float32]
    demands: Floats
    prices: Floats
    nodes: Floats  # per node: how far its load is up its ramp, and the ramp's width


def lagrangian_bound(program: IntegerProgram, deadline: Deadline) -> Fraction:
    """The bound from the degree constraints and the layers of one breadth-first search."""
    problem = program.problem
    if deadline.passed:
        return program.chosen_weight
    tree = _tree_from_the_edge(problem.graph)
    if deadline.passed:
        return program.chosen_weight
    # The negative entries that m < k would give add little to the bound, and slow the ascent.
    constraints = degree_constraints(replace(problem, k=min(problem.k, problem.m)))
    # In breadth-first order, successive constraints share nodes, which suits the CPU's cache.
    constraints = constraints.only(tree.order)
    constraints = layer_constraints(tree, problem.k).plus(constraints)
    matrix = constraints.matrix
    nodes = np.empty((len(program.costs), 2))
    height, ramp = nodes.T
    height[:] = np.select([program.chosen, ~program.allowed], [np.inf, -np.inf], -program.costs)
    ramp[:] = np.maximum(program.costs, _NARROWEST_RAMP)
    dual = _Dual(
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32, copy=False),
        matrix.data,
        constraints.demands,
        np.zeros(len(constraints.demands)),
        nodes,
    )
    shift, bound = np.zeros(len(nodes)), Fraction(0)
    for sweep in range(int(np.clip(_WORK / matrix.nnz, _FEWEST_SWEEPS, _MOST_SWEEPS))):
        # The first sweeps overshoot, so keep the earliest bounds in case there are only a few.
        if sweep < 2:
            bound = max(bound, program.dual_bound(constraints, _true_prices(program, dual, shift)))
        _smoothed_sweep(dual)
        moved = np.clip(height, 0, ramp)
        height += moved - shift
        shift = moved
        if deadline.passed:
            break
    return max(bound, program.dual_bound(constraints, _true_prices(program, dual, shift)))


def _true_prices(program: IntegerProgram, dual: _Dual, shift: Floats) -> Floats:
    """Turn prices of the smoothed problem, whose ramps moved by `shift`, into true dual prices."""
    dual = dual._replace(prices=dual.prices.copy(), nodes=dual.nodes.copy())
    height, ramp = dual.nodes.T
    height -= shift
    overloaded = program.undecided & (height > 0) & (shift < ramp)
    factor = np.ones(len(height))
    factor[overloaded] = ramp[overloaded] / (ramp + height)[overloaded]
    _scale_down(dual, factor)
    _raise_prices(dual)
    return dual.prices


def _tree_from_the_edge(graph: Graph) -> RouteTree:
    """A breadth-first tree from a node at the network's edge, which gives the most layers."""
    everyone = np.ones(graph.size, np.bool_)
    farthest = route_tree(graph, everyone, everyone, np.zeros(1, np.int32)).order[-1:]
    return route_tree(graph, everyone, everyone, farthest)


@helper_kernel
def _reprice(dual: _Dual, constraint: int, change: float) -> None:
    """Change one constraint's price, though not to below 0, and update its nodes' loads."""
    change = max(change, -dual.prices[constraint])
    if change != 0:
        dual.prices[constraint] += change
        for entry in range(dual.indptr[constraint], dual.indptr[constraint + 1]):
            dual.nodes[dual.indices[entry], 0] += change * dual.coefficients[entry]


@inner_kernel
def _smoothed_sweep(dual: _Dual) -> None:
    """Move each price towards the value at which its constraint is just met.

    The step is the shortfall divided by the fastest rate at which the price can change it.
    """
    indptr, indices, coefficients, demands, prices, nodes = dual
    for constraint in range(len(prices)):
        shortfall = demands[constraint]
        for entry in range(indptr[constraint], indptr[constraint + 1]):
            height, ramp = nodes[indices[entry], 0], nodes[indices[entry], 1]
            shortfall -= coefficients[entry] * min(max(height, 0.0), ramp) / ramp
        if shortfall <= 0 and prices[constraint] == 0:
            continue
        rate = 0.0
        for entry in range(indptr[constraint], indptr[constraint + 1]):
            height, ramp = nodes[indices[entry], 0], nodes[indices[entry], 1]
            ahead = ramp - height if shortfall > 0 else height
            rate += (ahead > 0) * coefficients[entry] * coefficients[entry] / max(ramp, ahead)
        if rate > 0:
            _reprice(dual, constraint, shortfall / rate)


@inner_kernel
def _scale_down(dual: _Dual, factor: Floats) -> None:
    """Multiply each price by the smallest `factor` among its constraint's nodes."""
    for constraint in range(len(dual.prices)):
        if dual.prices[constraint] > 0:
            least = 1.0
            for entry in range(dual.indptr[constraint], dual.indptr[constraint + 1]):
                least = min(least, factor[dual.indices[entry]])
            _reprice(dual, constraint, (least - 1) * dual.prices[constraint])


@inner_kernel
def _raise_prices(dual: _Dual) -> None:
    """Raise each price while the nodes whose load has reached their cost do not meet the demand."""
    indptr, indices, coefficients, demands, prices, nodes = dual
    for constraint in range(len(prices)):
        for _ in range(int(demands[constraint])):
            shortfall, step = demands[constraint], np.inf
            for entry in range(indptr[constraint], indptr[constraint + 1]):
                height, coefficient = nodes[indices[entry], 0], coefficients[entry]
                if height >= 0:
                    shortfall -= coefficient
                elif coefficient > 0:
                    step = min(step, -height / coefficient)
            if shortfall <= 0 or step == np.inf:
                break
            _reprice(dual, constraint, step)
