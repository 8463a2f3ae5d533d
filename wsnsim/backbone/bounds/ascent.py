"""A Lagrangian bound in near-linear time, by raising and lowering one row's price at a time.

Plain coordinate ascent stalls at the first corner of the dual. So the early sweeps work on a
smoothed dual, in which a node's x rises from 0 to 1 over a ramp of loads around its cost, and the
ramps move after each sweep as in the proximal point method.
At the end the prices are scaled to fit the costs, and topped up.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsnsim.backbone.bounds.program import Program
from wsnsim.backbone.bounds.rows import degree_rows, layer_rows
from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import Floats, Ints, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree, route_tree

_WORK = 3e7  # matrix entries visited, over all sweeps
_FEWEST_SWEEPS, _MOST_SWEEPS = 3, 100
_NARROWEST_RAMP = 1e-200


class _Dual(NamedTuple):
    indptr: Ints
    indices: Nodes
    coefficients: NDArray[np.float32]
    demands: Floats
    prices: Floats
    nodes: Floats  # per node: how far its load is up its ramp, and the ramp's width


def ascent_bound(program: Program, deadline: Deadline) -> Fraction:
    """The bound from the degree rows and the layers of one breadth-first search."""
    problem = program.problem
    if deadline.passed:
        return program.chosen_weight
    tree = _tree_from_an_outlier(problem.graph)
    if deadline.passed:
        return program.chosen_weight
    # The negative entries that m < k would give add little to the bound, and slow the ascent.
    rows = degree_rows(replace(problem, k=min(problem.k, problem.m)))
    # In breadth-first order, one row's nodes are still in the processor's cache for the next.
    rows = rows.only(tree.order)
    rows = layer_rows(tree, problem.k).plus(rows)
    matrix = rows.matrix
    nodes = np.empty((len(program.costs), 2))
    height, ramp = nodes.T
    height[:] = np.select([program.chosen, ~program.allowed], [np.inf, -np.inf], -program.costs)
    ramp[:] = np.maximum(program.costs, _NARROWEST_RAMP)
    dual = _Dual(
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32, copy=False),
        matrix.data,
        rows.demands,
        np.zeros(len(rows.demands)),
        nodes,
    )
    shift, bound = np.zeros(len(nodes)), Fraction(0)
    for sweep in range(int(np.clip(_WORK / matrix.nnz, _FEWEST_SWEEPS, _MOST_SWEEPS))):
        # The sweeps overshoot before they settle, so a few can end worse than one or none.
        if sweep < 2:
            bound = max(bound, program.dual_bound(rows, _settled(program, dual, shift)))
        _smoothed_sweep(dual)
        moved = np.clip(height, 0, ramp)
        height += moved - shift
        shift = moved
        if deadline.passed:
            break
    return max(bound, program.dual_bound(rows, _settled(program, dual, shift)))


def _settled(program: Program, dual: _Dual, shift: Floats) -> Floats:
    """Prices for the true dual, from those of the smoothed one whose ramps moved by `shift`."""
    dual = dual._replace(prices=dual.prices.copy(), nodes=dual.nodes.copy())
    height, ramp = dual.nodes.T
    height -= shift
    overloaded = program.undecided & (height > 0) & (shift < ramp)
    relief = np.ones(len(height))
    relief[overloaded] = ramp[overloaded] / (ramp + height)[overloaded]
    _relieve(dual, relief)
    _top_up(dual)
    return dual.prices


def _tree_from_an_outlier(graph: Graph) -> RouteTree:
    everyone = np.ones(graph.size, np.bool_)
    outlier = route_tree(graph, everyone, everyone, np.zeros(1, np.int32)).order[-1:]
    return route_tree(graph, everyone, everyone, outlier)


@helper_kernel
def _reprice(dual: _Dual, row: int, change: float) -> None:
    change = max(change, -dual.prices[row])
    if change != 0:
        dual.prices[row] += change
        for entry in range(dual.indptr[row], dual.indptr[row + 1]):
            dual.nodes[dual.indices[entry], 0] += change * dual.coefficients[entry]


@inner_kernel
def _smoothed_sweep(dual: _Dual) -> None:
    """Move each price by the row's shortfall over the steepest rate at which that can change."""
    indptr, indices, coefficients, demands, prices, nodes = dual
    for row in range(len(prices)):
        shortfall = demands[row]
        for entry in range(indptr[row], indptr[row + 1]):
            height, ramp = nodes[indices[entry], 0], nodes[indices[entry], 1]
            shortfall -= coefficients[entry] * min(max(height, 0.0), ramp) / ramp
        if shortfall <= 0 and prices[row] == 0:
            continue
        rate = 0.0
        for entry in range(indptr[row], indptr[row + 1]):
            height, ramp = nodes[indices[entry], 0], nodes[indices[entry], 1]
            ahead = ramp - height if shortfall > 0 else height
            rate += (ahead > 0) * coefficients[entry] * coefficients[entry] / max(ramp, ahead)
        if rate > 0:
            _reprice(dual, row, shortfall / rate)


@inner_kernel
def _relieve(dual: _Dual, relief: Floats) -> None:
    """Scale each price by the least `relief` among the row's nodes."""
    for row in range(len(dual.prices)):
        if dual.prices[row] > 0:
            least = 1.0
            for entry in range(dual.indptr[row], dual.indptr[row + 1]):
                least = min(least, relief[dual.indices[entry]])
            _reprice(dual, row, (least - 1) * dual.prices[row])


@inner_kernel
def _top_up(dual: _Dual) -> None:
    """Raise each price for as long as the overloaded nodes alone leave its row short."""
    indptr, indices, coefficients, demands, prices, nodes = dual
    for row in range(len(prices)):
        for _ in range(int(demands[row])):
            shortfall, step = demands[row], np.inf
            for entry in range(indptr[row], indptr[row + 1]):
                height, coefficient = nodes[indices[entry], 0], coefficients[entry]
                if height >= 0:
                    shortfall -= coefficient
                elif coefficient > 0:
                    step = min(step, -height / coefficient)
            if shortfall <= 0 or step == np.inf:
                break
            _reprice(dual, row, step)
