"""Linear inequalities that every backbone meets, where x is 1 on its nodes and 0 elsewhere."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Nodes, nodes_of
from wsnsim.graph.routes import RouteTree
from wsnsim.graph.separators import CUT, FAR, NEAR, Separator, light_separators


class Rows(NamedTuple):
    """matrix @ x >= demands, all in whole numbers."""

    matrix: Any
    demands: Floats

    def plus(self, *others: "Rows") -> "Rows":
        matrices, demands = zip(self, *others, strict=True)
        return Rows(sparse.vstack(matrices, format="csr"), np.concatenate(demands))

    def only(self, kept: Nodes) -> "Rows":
        return Rows(self.matrix[kept], self.demands[kept])


class Cut(NamedTuple):
    """x(nodes) - pull * x(ends) >= demand."""

    nodes: tuple[int, ...]
    demand: int
    ends: tuple[int, ...] = ()
    pull: int = 0

    @property
    def columns(self) -> tuple[int, ...]:
        return self.nodes + self.ends

    @property
    def coefficients(self) -> list[int]:
        return [1] * len(self.nodes) + [-self.pull] * len(self.ends)

    def shortfall(self, x: Floats) -> float:
        return float(self.demand - x[list(self.columns)] @ self.coefficients)


def cut_rows(cuts: Sequence[Cut], size: int) -> Rows:
    data = np.array([value for cut in cuts for value in cut.coefficients], np.float32)
    indices = np.array([node for cut in cuts for node in cut.columns], np.int32)
    indptr = np.cumsum([0, *(len(cut.columns) for cut in cuts)], dtype=np.int32)
    matrix = sparse.csr_array((data, indices, indptr), shape=(len(cuts), size))
    return Rows(matrix, np.array([cut.demand for cut in cuts], float))


def degree_rows(problem: Problem) -> Rows:
    """Each node has k neighbours in the backbone if it belongs to it, and m if not."""
    graph, k, m = problem.graph, problem.k, problem.m
    matrix = graph.matrix().astype(np.float32)
    # Past a node's degree, any m says the same: that the node belongs to the backbone.
    demands = np.minimum(min(m, graph.size), graph.degrees + 1)
    if m != k:
        matrix = matrix + sparse.diags_array((demands - k).astype(np.float32), format="csr")
    return Rows(matrix, demands.astype(float))


def counting_rows(problem: Problem) -> Rows:
    """A backbone has k + 1 nodes, and enough link ends for a tree and for m to each other node."""
    size, m = problem.graph.size, min(problem.m, problem.graph.size)
    matrix = sparse.csr_array(np.array([np.ones(size), problem.graph.degrees + m - 2], np.float32))
    return Rows(matrix, np.array([problem.k + 1, m * size - 2], float))


def layer_rows(tree: RouteTree, k: int) -> Rows:
    """The nodes at one hop count from a root are a cut, which matters in a corridor."""
    indptr = np.append(0, np.cumsum(np.bincount(tree.hops))).astype(np.int32)
    layers = sparse.csr_array((np.ones(len(tree.order), np.float32), tree.order, indptr))
    # Two layers on each side keep it from being dominated by the cut alone.
    inner = layers[2:-2]
    return Rows(inner, np.full(inner.shape[0], float(k)))


def violated_cuts(problem: Problem, x: Floats, by: float, deadline: Deadline) -> list[Cut]:
    """Cut rows that x misses by more than `by`, the worst per node first.

    A whole x that meets the degree and counting rows has one unless it is a backbone.
    """
    shortfalls: dict[Cut, float] = {}
    for separator in light_separators(problem.graph, x, problem.k - by):
        if separator is not None:
            cut = _strongest_cut(problem, separator, x)
            if cut not in shortfalls:
                shortfalls[cut] = cut.shortfall(x)
        if deadline.passed:
            break
    missed = (cut for cut, shortfall in shortfalls.items() if shortfall > by)
    return sorted(missed, key=lambda cut: -(shortfalls[cut] ** 2) / len(cut.nodes))


def _strongest_cut(problem: Problem, separator: Separator, x: Floats) -> Cut:
    """A cut holds k backbone nodes if both its sides hold one, and otherwise m at least."""
    k, m = problem.k, problem.m
    nodes = tuple(nodes_of(separator == CUT).tolist())
    ends = tuple(_ends_in_doubt(problem, separator, x)) if m < k else ()
    return Cut(nodes, k - (k - m) * len(ends), ends, k - m if ends else 0)


def _ends_in_doubt(problem: Problem, separator: Separator, x: Floats) -> Iterator[int]:
    """The likeliest backbone node of each side that k - 1 nodes of the cut might dominate."""
    graph, cut = problem.graph, separator == CUT
    must_meet = problem.required | (graph.count_neighbours_in(cut) < problem.m)
    for side in (separator == NEAR, separator == FAR):
        if must_meet[side].any():
            continue
        most_links = np.sort(graph.count_neighbours_in(side)[cut])[-(problem.k - 1) :].sum()
        if most_links >= problem.m * side.sum():
            yield int(np.argmax(np.where(side, x, -1)))
