"""What every solver provides, and the list of them."""

from typing import ClassVar

from wsnsim.backbone.problem import Problem, Solution
from wsnsim.core.registry import Model, Registry


class Solver(Model):
    """Its fields are the solver's own options."""

    optimises: ClassVar[bool] = True
    """False for a solver whose nodes do not depend on k and m."""

    def check_demand(self, k: int, m: int) -> None:
        """Raise InputError, naming a solver that can, if this one cannot give a (k,m)-backbone."""

    def needs(self, k: int, m: int) -> tuple[int, int] | None:
        """The (k,m) that must be feasible on the network; None to run on any, valid or not."""
        return k, m

    def solve(self, problem: Problem) -> Solution:
        """Called only once what the solver `needs` is known to be feasible."""
        raise NotImplementedError


solvers: Registry[Solver] = Registry(
    "solver",
    [
        "wsnsim.backbone.auto.solver",
        "wsnsim.backbone.baselines",
        "wsnsim.backbone.exact",
        "wsnsim.backbone.given",
        "wsnsim.backbone.greedy",
        "wsnsim.backbone.nutov.solvers",
    ],
    key="solver",
    default="auto",
)
