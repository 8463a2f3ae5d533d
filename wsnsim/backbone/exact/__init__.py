"""The exact solver, which proves a backbone optimal by integer programming.

`proof` leads the search and keeps its arithmetic exact. It hands each integer program to an engine:
`scip` if pyscipopt is installed, and `highs` otherwise.
"""

import logging
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction

from wsnsim.backbone.auto.solver import load_kernels, search
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.exact.proof import Engine, prove
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver, solvers

_WARN_ABOVE_NODES = 500


@solvers.register("exact")
class Exact(Solver):
    """A proven optimum by branch and cut, for networks of up to a few hundred nodes."""

    stops_at_time_limit = True

    def solve(self, problem: Problem) -> Solution:
        if problem.time_limit is not None:
            load_kernels()
        elif problem.graph.size > _WARN_ABOVE_NODES:
            logging.getLogger("wsnsim").warning(
                "Proving an optimum on %s nodes can take days or longer. With a time limit, "
                "exact returns the best backbone and bound so far.",
                f"{problem.graph.size:,}",
            )
        # The steps are the same with a time limit as without, so more time never does harm.
        deadline = Deadline.after(problem.time_limit)
        start = search(problem, deadline)
        with _engine() as engine:
            return prove(problem, start.members, start.lower_bound or Fraction(0), engine, deadline)


def _engine() -> AbstractContextManager[Engine]:
    try:
        from wsnsim.backbone.exact.scip import solve_with_scip
    except ImportError:
        from wsnsim.backbone.exact.highs import highs_engine

        return highs_engine()
    return nullcontext(solve_with_scip)
