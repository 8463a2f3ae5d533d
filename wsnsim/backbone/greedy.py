"""The greedy solver."""

from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.prune import prune
from wsnsim.backbone.solver import Solver, solvers


@solvers.register("greedy")
class Greedy(Solver):
    """Starts from all nodes and drops those it can, the dearest per link first."""

    def solve(self, problem: Problem) -> Solution:
        pruned = (prune(problem, host) for host in problem.hosts)
        return Solution(min(pruned, key=lambda members: problem.weights[members].sum()))


@solvers.register("auto")
class Auto(Greedy):
    """The default solver."""
