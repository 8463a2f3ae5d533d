"""The cut LP: the degree rows, and rounds of the vertex cuts that its solution misses."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.bounds.program import Program
from wsnsim.backbone.bounds.rows import Rows, counting_rows, cut_rows, degree_rows, violated_cuts
from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import nodes_of
from wsnsim.graph.csr import Graph

_MOST_NODES = 400
_MOST_LINKS = 15_000
_ROUNDS = 12
_WORK = 2e7  # simplex iterations times matrix entries
_CUTS_PER_ROUND = 60
_LEAST_SHORTFALL = 0.01
_SECONDS_FOR_FIRST_ROUND = 0.2  # granted even when late, since it gives most of the bound
_DEAREST = 1e7  # in units of the mean cost of the last solution


class Relaxation(NamedTuple):
    bound: Fraction
    rows: Rows


def suits_cut_lp(graph: Graph) -> bool:
    return graph.size <= _MOST_NODES and len(graph.indices) <= 2 * _MOST_LINKS


def cut_relaxation(
    program: Program, deadline: Deadline, enough: Fraction | float = math.inf, effort: int = 1
) -> Relaxation:
    """Stops when no cut is missed, the bound reaches `enough`, or the effort or time is spent."""
    from scipy.optimize import linprog

    problem, costs = program.problem, program.costs
    rows = degree_rows(problem).plus(counting_rows(problem))
    lasting = len(rows.demands)
    box = np.column_stack([program.chosen, program.allowed]).astype(float)
    bound, work = program.chosen_weight, 0
    if not costs.any():
        return Relaxation(bound, rows)
    unit = float(np.median(costs[costs > 0]))
    seconds = max(deadline.left, _SECONDS_FOR_FIRST_ROUND)
    for _ in range(effort * _ROUNDS):
        # The solver's tolerances are absolute, so the costs that matter are scaled to about 1.
        solved = linprog(
            np.minimum(costs, _DEAREST * unit) / unit,
            -rows.matrix,
            -rows.demands,
            bounds=box,
            method="highs-ds",
            options={"presolve": False, "time_limit": seconds},
        )
        if not solved.success:
            break
        bound = max(bound, program.dual_bound(rows, -unit * solved.ineqlin.marginals))
        work += solved.nit * rows.matrix.nnz
        if bound >= enough or work >= effort * _WORK:
            break
        x = np.where(solved.x > 1e-9, solved.x, 0.0)
        cuts = violated_cuts(problem, x, _LEAST_SHORTFALL, deadline)[:_CUTS_PER_ROUND]
        last_unit, unit = unit, float(costs @ x / x.sum()) or unit
        if deadline.passed or (not cuts and 1e-3 < unit / last_unit < 1e3):
            break
        seconds = deadline.left
        kept = (np.arange(len(rows.demands)) < lasting) | (solved.slack < 0.25)
        rows = rows.only(nodes_of(kept)).plus(cut_rows(cuts, len(costs)))
    return Relaxation(bound, rows)
