"""The exact solver."""

import logging
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.exact.proof import Engine, prove
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver, solvers

_WARN_ABOVE_NODES = 500


@solvers.register("exact")
class Exact(Solver):
    """A proven optimum by branch and cut, for networks of up to a few hundred nodes."""

    def solve(self, problem: Problem) -> Solution:
        deadline = Deadline.after(problem.time_limit)
        bound, opening = lower_bound(problem), problem
        if problem.time_limit is not None:
            # Given a time limit, auto would use all of it.
            ample = 0.3 + problem.graph.size / 500
            opening = replace(problem, time_limit=min(0.7 * deadline.left, ample))
        elif problem.graph.size > _WARN_ABOVE_NODES:
            logging.getLogger("wsnsim").warning(
                "Proving an optimum on %s nodes can take days or longer. With a time limit, "
                "exact returns the best backbone and bound so far.",
                f"{problem.graph.size:,}",
            )
        start = solvers.create("auto").solve(opening)
        with _engine() as engine:
            return prove(problem, start.members, bound, engine, deadline)


def _engine() -> AbstractContextManager[Engine]:
    try:
        from wsnsim.backbone.exact.scip import solve_with_scip
    except ImportError:
        from wsnsim.backbone.exact.highs import highs_engine

        return highs_engine()
    return nullcontext(solve_with_scip)
