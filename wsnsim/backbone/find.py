"""Running a solver and vouching for its result."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from wsnsim.backbone.arithmetic import rounded_down
from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.check import check_members
from wsnsim.backbone.feasibility import maximal_backbones
from wsnsim.backbone.problem import Problem, checked_demand
from wsnsim.backbone.result import Backbone, BackboneData
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import mask_of
from wsnsim.core.errors import InputError, WsnsimError
from wsnsim.core.options import checked_whole
from wsnsim.network.network import Network, NodeId


def find_backbone(
    network: Network,
    k: int = 1,
    m: int | None = None,
    solver: str = "auto",
    required: Iterable[NodeId] = (),
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Backbone:
    """A light k-connected set that holds `required` and gives every other node m neighbours.

    `m` defaults to `k`, and further keywords are the solver's own options. Without `time_limit`
    (seconds) the seed fixes the result. Raises InfeasibleError, with the cut, when there is no
    such set, and InputError for a bad argument.

    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> find_backbone(line, k=1).nodes
    (1, 2)
    """
    require_network(network)
    limit: object = time_limit
    if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) < math.inf):
        raise InputError(f"time_limit must be a positive number of seconds, not {limit!r}")
    problem = Problem(
        network,
        *checked_demand(k, m),
        mask_of(network.internal.numbers_of(required), len(network)),
        checked_whole("seed", seed, 0),
        time_limit,
    )
    return solve(problem, solvers.create(solver, **options))


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"expected a Network, not {type(network).__name__}; build one with read_network, "
            "Network.from_points or Network.from_networkx"
        )


def solve(problem: Problem, solver: Solver) -> Backbone:
    """The solver's result, checked and with a lower bound."""
    network, k, m = problem.network, problem.k, problem.m
    solver.check_demand(k, m)
    needed = solver.needs(k, m)
    if needed == (k, m):
        _ = problem.hosts  # raises if infeasible, and is kept for the solver
    elif needed:
        maximal_backbones(network, *needed, problem.required)
    solution = solver.solve(problem)
    members = solution.members
    verdict = check_members(network, members, k, m)
    if needed and not verdict.ok:
        raise WsnsimError(f"what the solver {solver.name} returned is {verdict}")
    if not members[problem.required].all():
        raise WsnsimError(f"the solver {solver.name} left out a required node")
    weight = problem.weight_of(members)
    bound = solution.lower_bound
    if bound is None:
        bound = lower_bound(problem, members if verdict.ok else None)
    return Backbone(
        network,
        k,
        m,
        solver.name,
        float(weight),
        rounded_down(bound),
        verdict.ok,
        solution.trace,
        BackboneData(members, meets_bound=weight <= bound),
    )
