"""The `survivable` solver and its options."""

from functools import cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wsnsim.backbone.auto.solver import load_kernels as load_kernels_of_auto
from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import mask_of, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.options import AnyCase, NodeNames, Options, Whole, mistakes
from wsnsim.core.units import PositiveSeconds, Share
from wsnsim.failures.model import FailureModel, failure_models
from wsnsim.failures.random import Independent
from wsnsim.network.network import from_links
from wsnsim.planning.goals import best_of_size, best_of_weight, lightest_meeting
from wsnsim.planning.planner import Planner
from wsnsim.planning.sampling import why_duration_is_idle
from wsnsim.planning.scoring.outcomes import Objective


class SurvivalOptions(Options):
    """What survival means: the options that the solver and the frontier share."""

    objective: Annotated[Objective, AnyCase] = "sink_reachability"
    """What to raise: the share of live nodes that reach a sink, or the chance that all do."""
    failures: Annotated[FailureModel, failure_models] = Field(
        default_factory=lambda: Independent(probability=0.2)
    )
    """The failures to plan against; `independent` with a probability of 20% if left out."""
    duration: PositiveSeconds | None = None
    """For failures with times of their own, when survival counts; 300 s if left out."""

    @model_validator(mode="after")
    def _check_failures(self) -> Self:
        name = self.failures.name
        if self.failures.never_fails:
            reason = f"nothing fails under this `{name}`, so there is nothing to plan against"
            raise mistakes([(("failures",), f"{reason}; let some fail, or use `auto`")])
        if self.duration and (why := why_duration_is_idle(self.failures)):
            raise mistakes([(("duration",), why)])
        return self


@solvers.register("survivable")
class Survivable(SurvivalOptions, Solver):
    """Chooses the relays with which most nodes still reach a sink after random failures."""

    stops_at_time_limit = True

    size: Annotated[Whole, Field(ge=1)] | None = None
    """The most nodes that the backbone may have, sinks included."""
    budget: Annotated[float, Field(ge=0)] | None = None
    """The most that the backbone may weigh, sinks included."""
    target: Share | None = None
    """The least survival. The solver then looks for the lightest backbone that has it."""
    sinks: NodeNames = ()
    """The nodes to be reached; the required nodes if left out, which are a scenario's sinks."""
    effort: Annotated[float, Field(gt=0, le=1000)] = 1
    """How long to search, as a multiple of the usual number of steps."""

    @model_validator(mode="after")
    def _check_goal(self) -> Self:
        given = [key for key in ("size", "budget", "target") if getattr(self, key) is not None]
        if len(given) > 1:
            reason = f"give only one of `size`, `budget` and `target`, and not `{given[0]}` too"
            raise mistakes([((given[1],), reason)])
        return self

    def solve(self, problem: Problem) -> Solution:
        if self.size is None and self.budget is None and self.target is None:
            raise InputError(
                "the solver survivable needs one of `size` (the most nodes), `budget` (the most "
                "weight) and `target` (the least survival)"
            )
        sinks = problem.network.internal.numbers_of(self.sinks)
        if not len(sinks):
            sinks = nodes_of(problem.required)
        if not len(sinks) and not len(problem.network.internal.backhaul):
            raise InputError("the solver survivable needs a sink; name it in `required` or `sinks`")
        if problem.time_limit is not None:
            if self.effort != 1:
                raise InputError("give `effort` or `time_limit` and not both: each sets the length")
            _load_kernels()
        deadline = Deadline.after(problem.time_limit)
        planner = Planner(problem, sinks, self.objective, self.failures, self.duration, self.effort)
        # The bound comes first, so that the search can have all the time that is left.
        bound = lower_bound(planner.problem, planner.greedy_starts[0])
        if self.size is not None:
            relays = best_of_size(planner, self.size, deadline)
        elif self.budget is not None:
            relays = best_of_weight(planner, self.budget, deadline)
        else:
            assert self.target is not None
            relays = lightest_meeting(planner, self.target, deadline)
        return Solution(relays, bound, survival=planner.report(relays))


@cache
def _load_kernels() -> None:
    """Solve a tiny problem, so that compiling does not use up a time limit."""
    load_kernels_of_auto()
    ring = from_links(range(4), [(0, 1), (1, 2), (2, 3), (3, 0)])
    Survivable(size=3).solve(Problem(ring, 1, 1, mask_of(np.zeros(1, np.int32), 4)))
