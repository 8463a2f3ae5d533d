"""The engine that needs only SciPy, through its solver HiGHS.

HiGHS cannot take new constraints during a solve. So this solves, adds the cuts that the solution
violates, and solves again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from wsnsim.backbone.bounds.constraints import cut_constraints, violated_cuts
from wsnsim.backbone.bounds.cut_lp import suits_cut_lp
from wsnsim.backbone.exact.cut_search import collect_cuts
from wsnsim.backbone.exact.highs_process import INFEASIBLE, OPTIMAL, Milp, MilpRunner
from wsnsim.backbone.exact.proof import Answer, Engine, Task


@contextmanager
def highs_engine() -> Iterator[Engine]:
    with MilpRunner() as runner:
        yield partial(_solve, runner)


def _solve(runner: MilpRunner, task: Task) -> Answer:
    program, best, bound = task.program, None, 0.0
    while not task.deadline.passed and bound < task.cutoff:
        milp = Milp(task.costs, *task.constraints, program.chosen, program.allowed, task.cutoff)
        status, x, reached = runner.solve(milp, task.deadline.left)
        if status == INFEASIBLE or reached >= task.cutoff:
            return Answer(best, task.cutoff)
        bound = max(bound, reached)
        if x is not None and task.accepts(x > 0.5):
            cheaper = best is None or task.costs @ x < task.costs @ best
            return Answer(x > 0.5 if cheaper else best, bound)
        if status != OPTIMAL or x is None:
            break
        cuts = violated_cuts(program.problem, (x > 0.5) * 1.0, 0.5, task.deadline)
        if not cuts:
            break
        task = task._replace(constraints=task.constraints.plus(cut_constraints(cuts, len(x))))
        if suits_cut_lp(program.problem.graph):
            task, found = collect_cuts(task, x > 0.5)
            best = best if found is None else found
    return Answer(best, bound)
