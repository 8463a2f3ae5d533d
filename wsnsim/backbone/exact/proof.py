"""Turning what a floating-point solver reports into a bound that can be trusted."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wsnsim.arrays import Floats, Mask, nodes_of
from wsnsim.backbone.bounds.linear import cut_relaxation, suits_cut_lp
from wsnsim.backbone.bounds.program import Program
from wsnsim.backbone.bounds.rows import Rows, counting_rows, degree_rows
from wsnsim.backbone.check import check_members
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem, Solution, proves_optimal

# Per node, in an engine's units: ten times the engines' tolerance on reduced costs, and what the
# best backbone is scaled to cost. Their ratio is the finest difference that one search can prove.
_MARGIN = 1e-6
_SCALE = 1e4
_SEARCHES_PER_NODE = 20


class Task(NamedTuple):
    """Find the cheapest backbone of `program` among those that cost less than `cutoff`."""

    program: Program
    rows: Rows
    costs: Floats
    cutoff: float
    leeway: float
    """The cutoff less the cost of the best backbone so far."""
    deadline: Deadline

    def accepts(self, members: Mask) -> bool:
        problem = self.program.problem
        return check_members(problem.network, members, problem.k, problem.m).ok


class Answer(NamedTuple):
    members: Mask | None
    bound: float
    """On the cost; the cutoff where nothing costs less."""


Engine = Callable[[Task], Answer]


def prove(
    problem: Problem, best: Mask, bound: float, engine: Engine, deadline: Deadline
) -> Solution:
    """Improve the backbone `best` and its `bound` until they meet or time runs out.

    One search is enough unless the weights are too far apart for the engine's precision. Then
    the dearest node is decided both ways, and each half is searched on a finer scale.
    """
    weight = math.fsum(problem.weights[best])
    if deadline.passed or proves_optimal(problem.network, bound, weight):
        return Solution(best, bound)
    whole = Program.of(problem)
    rows = _first_rows(whole, weight, deadline)
    pending, proven = [(whole, bound)], math.inf
    for _ in range(_SEARCHES_PER_NODE * problem.graph.size):
        if not pending or deadline.passed:
            break
        program, bound = pending.pop()
        found, reached = _search(program, rows, weight, engine, deadline)
        if found is not None and math.fsum(problem.weights[found]) < weight:
            best, weight = found, math.fsum(problem.weights[found])
        bound = max(bound, reached)
        if proves_optimal(problem.network, bound, weight) or not program.costs.any():
            proven = min(proven, bound)
        else:
            pending += [(half, bound) for half in _halves(program)]
    return Solution(best, min(weight, proven, *(bound for _, bound in pending)))


def _first_rows(program: Program, weight: float, deadline: Deadline) -> Rows:
    if suits_cut_lp(program.problem.graph):
        return cut_relaxation(program, deadline, weight, effort=3).rows
    return degree_rows(program.problem).plus(counting_rows(program.problem))


def _search(
    program: Program, rows: Rows, weight: float, engine: Engine, deadline: Deadline
) -> tuple[Mask | None, float]:
    """A backbone that may be lighter than `weight`, and a bound on those that are."""
    room = weight - program.chosen_weight
    if room <= 0:
        return None, weight
    program = replace(program, allowed=program.allowed & (program.costs <= room))
    size = len(program.costs)
    unit = max(program.grain, room / (_SCALE * size))
    margin, grain = _MARGIN * size, program.grain / unit
    # With a coarse grain, an improvement is a whole grain cheaper. Without, we look past the best.
    leeway = -grain / 2 if grain > 4 * margin else 2 * margin
    cutoff = room / unit + leeway
    answer = engine(Task(program, rows, program.costs / unit, cutoff, leeway, deadline))
    return answer.members, program.weight_bound((min(answer.bound, cutoff) - margin) * unit)


def _halves(program: Program) -> list[Program]:
    undecided = nodes_of(program.undecided)
    dearest = np.arange(len(program.costs)) == undecided[program.costs[undecided].argmax()]
    return [
        replace(program, chosen=program.chosen | dearest),
        replace(program, allowed=program.allowed & ~dearest),
    ]
