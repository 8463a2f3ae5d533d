"""The base class of all solvers, and the registry that finds them by name."""

from typing import ClassVar

from wsnsim.backbone.problem import Problem, Solution
from wsnsim.core.registry import Model, Registry


class Solver(Model):
    """An algorithm that chooses a backbone. A subclass's fields are the solver's options."""

    optimises: ClassVar[bool] = True
    """False for a solver whose nodes do not depend on k and m."""
    stops_at_time_limit: ClassVar[bool] = False
    """For the other solvers, `time_limit` shortens only the search for a lower bound."""

    def check_demand(self, k: int, m: int) -> None:
        """Raise InputError, naming a solver that can, if this one cannot give a (k,m)-backbone."""

    def needs(self, k: int, m: int) -> tuple[int, int] | None:
        """The (k,m) that must be feasible before `solve` is called, or None for no such check.

        With None, the result may also be a set that is not a valid backbone.
        """
        return k, m

    def solve(self, problem: Problem) -> Solution:
        """Choose the backbone. What `needs` asks for is known to be feasible."""
        raise NotImplementedError


solvers: Registry[Solver] = Registry(
    "solver",
    [
        "wsnsim.backbone.auto.solver",
        "wsnsim.backbone.baselines",
        "wsnsim.backbone.exact",
        "wsnsim.backbone.fixed",
        "wsnsim.backbone.greedy",
        "wsnsim.backbone.nutov.solvers",
        "wsnsim.planning.survivable",
    ],
    key="solver",
    default="auto",
)
