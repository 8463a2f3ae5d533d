"""The solvers that do not search: a list of your own, and all nodes."""

import numpy as np

from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import mask_of
from wsnsim.core.options import NodeNames


@solvers.register("all_nodes")
class AllNodes(Solver):
    """Every node relays: the most robust backbone, and the most costly."""

    optimises = False

    def needs(self, k: int, m: int) -> tuple[int, int]:
        return k, max(k, m)

    def solve(self, problem: Problem) -> Solution:
        return Solution(np.ones(len(problem.network), np.bool_))


@solvers.register("fixed")
class Fixed(Solver):
    """The nodes you list, plus the required ones. It is used whether it is valid or not."""

    optimises = False

    nodes: NodeNames
    """The ids of the backbone's nodes."""

    def needs(self, k: int, m: int) -> None:
        return None

    def solve(self, problem: Problem) -> Solution:
        network = problem.network
        return Solution(
            mask_of(network.internal.numbers_of(self.nodes), len(network)) | problem.required
        )
