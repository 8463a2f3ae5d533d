"""The bound from a linear program (LP), in which each node's x may lie between 0 and 1.

There are too many cut constraints to list. So the LP starts with the degree constraints, and each
round adds the cuts that its solution violates.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.bounds.constraints import (
    Constraints,
    counting_constraints,
    cut_constraints,
    degree_constraints,
    violated_cuts,
)
from wsnsim.backbone.bounds.integer_program import IntegerProgram
from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import nodes_of
from wsnsim.graph.csr import Graph

_MOST_NODES = 400
_MOST_LINKS = 15_000
_ROUNDS = 12
_WORK = 2e7  # simplex iterations times matrix entries
_CUTS_PER_ROUND = 60
_LEAST_SHORTFALL = 0.01
_SECONDS_FOR_FIRST_ROUND = 0.2  # allowed even after the deadline: it gives most of the bound
_HIGHEST_COST = 1e7  # as a multiple of the mean cost in the last solution


class Relaxation(NamedTuple):
    """The LP's bound, and the constraints that it ended with."""

    bound: Fraction
    constraints: Constraints


def suits_cut_lp(graph: Graph) -> bool:
    """Whether the network is small enough for the LP to be quick."""
    return graph.size <= _MOST_NODES and len(graph.indices) <= 2 * _MOST_LINKS


def cut_relaxation(
    program: IntegerProgram,
    deadline: Deadline,
    enough: Fraction | float = math.inf,
    effort: int = 1,
) -> Relaxation:
    """Add cuts until none is violated, the bound reaches `enough`, or the effort or time ends."""
    from scipy.optimize import linprog

    problem, costs = program.problem, program.costs
    constraints = degree_constraints(problem).plus(counting_constraints(problem))
    permanent = len(constraints.demands)
    limits = np.column_stack([program.chosen, program.allowed]).astype(float)
    bound, work = program.chosen_weight, 0
    if not costs.any():
        return Relaxation(bound, constraints)
    unit = float(np.median(costs[costs > 0]))
    seconds = max(deadline.left, _SECONDS_FOR_FIRST_ROUND)
    for _ in range(effort * _ROUNDS):
        # The solver's tolerances are absolute, so the costs that matter are scaled to about 1.
        solved = linprog(
            np.minimum(costs, _HIGHEST_COST * unit) / unit,
            -constraints.matrix,
            -constraints.demands,
            bounds=limits,
            method="highs-ds",
            options={"presolve": False, "time_limit": seconds},
        )
        if not solved.success:
            break
        bound = max(bound, program.dual_bound(constraints, -unit * solved.ineqlin.marginals))
        work += solved.nit * constraints.matrix.nnz
        if bound >= enough or work >= effort * _WORK:
            break
        x = np.where(solved.x > 1e-9, solved.x, 0.0)
        cuts = violated_cuts(problem, x, _LEAST_SHORTFALL, deadline)[:_CUTS_PER_ROUND]
        last_unit, unit = unit, float(costs @ x / x.sum()) or unit
        if deadline.passed or (not cuts and 1e-3 < unit / last_unit < 1e3):
            break
        seconds = deadline.left
        kept = (np.arange(len(constraints.demands)) < permanent) | (solved.slack < 0.25)
        constraints = constraints.only(nodes_of(kept)).plus(cut_constraints(cuts, len(costs)))
    return Relaxation(bound, constraints)
