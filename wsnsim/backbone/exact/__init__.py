"""The exact solver."""

from dataclasses import replace
from importlib.util import find_spec

from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.exact.highs import solve_with_highs
from wsnsim.backbone.exact.proof import Engine, prove
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver, solvers


@solvers.register("exact")
class Exact(Solver):
    """A proven optimum by branch and cut, for networks of up to a few hundred nodes."""

    def solve(self, problem: Problem) -> Solution:
        deadline = Deadline.after(problem.time_limit)
        opening = problem
        if problem.time_limit is not None:
            # Given a time limit, auto would use all of it.
            ample = 0.3 + problem.graph.size / 500
            opening = replace(problem, time_limit=min(problem.time_limit / 2, ample))
        start = solvers.create("auto").solve(opening)
        bound = start.lower_bound
        if bound is None:
            bound = lower_bound(opening, start.members)
        return prove(problem, start.members, bound, _engine(), deadline)


def _engine() -> Engine:
    if find_spec("pyscipopt") is None:
        return solve_with_highs
    from wsnsim.backbone.exact.scip import solve_with_scip

    return solve_with_scip
