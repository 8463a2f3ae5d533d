"""The three things that can be asked for: a number of relays, a weight, or a survival."""

import math

import numpy as np

from wsnsim.backbone.deadline import Deadline
from wsnsim.core.arrays import Mask
from wsnsim.core.errors import InfeasibleError
from wsnsim.planning.annealing import Limit
from wsnsim.planning.planner import Planner, part_of
from wsnsim.planning.scoring.outcomes import standard_error

_AUTO_SHARE = 0.4  # of a time limit
_SAFETY_IN_STANDARD_ERRORS = 3
_BUDGET_GROWTH = 1.4
_WEIGHT_PRECISION = 0.005
_STEP_EFFORT, _STEP_SHARE_OF_TIME = 0.25, 0.2


def best_of_size(planner: Planner, size: int, deadline: Deadline) -> Mask:
    """The most survivable backbone found that has at most `size` nodes."""
    starts = starts_of_size(planner, size, part_of(deadline, _AUTO_SHARE))
    return planner.best_within(planner.limit_of_size(size), starts, deadline)


def starts_of_size(planner: Planner, size: int, deadline: Deadline) -> list[Mask]:
    """Backbones of at most `size` nodes. Raises InfeasibleError if none is found."""
    if starts := [start for start in planner.greedy_starts if start.sum() <= size]:
        return starts
    smallest = smallest_backbone(planner, deadline)
    if smallest.sum() > size:
        raise InfeasibleError(
            f"the smallest {_kind(planner)} found has {smallest.sum()} nodes, which is more "
            f"than size={size}; use size={smallest.sum()} or more"
        )
    return [smallest]


def smallest_backbone(planner: Planner, deadline: Deadline) -> Mask:
    """The backbone with the fewest nodes that `auto` finds, with the weights or without."""
    weights, ones = planner.problem.weights, np.ones(len(planner.everyone))
    found = [planner.cheapest(ones, deadline), *planner.greedy_starts]
    if not np.array_equal(weights, ones):
        found.append(planner.cheapest(weights, deadline))
    return min(found, key=np.count_nonzero)


def best_of_weight(planner: Planner, budget: float, deadline: Deadline) -> Mask:
    """The most survivable backbone found that weighs at most `budget`."""
    limit = Limit(planner.problem.weights, budget)
    starts = [start for start in planner.greedy_starts if limit.allows(start)]
    if not starts:
        lightest = planner.cheapest(limit.costs, part_of(deadline, _AUTO_SHARE))
        if not limit.allows(lightest):
            weight = f"{float(planner.problem.weight_of(lightest)):.14g}"
            raise InfeasibleError(
                f"the lightest {_kind(planner)} found weighs {weight}, which is more than "
                f"budget={budget:.14g}; use budget={weight} or more"
            )
        starts = [lightest]
    return planner.best_within(limit, starts, deadline)


def lightest_meeting(planner: Planner, target: float, deadline: Deadline) -> Mask:
    """The lightest backbone found whose survival is safely at least `target`.

    The budget grows from the lightest backbone's weight until it is enough, and is then bisected.
    """
    weights = planner.problem.weights
    enough = _best_of_all(planner, target)
    most = planner.selection_mean(enough)
    too_weak = planner.cheapest(weights, part_of(deadline, _STEP_SHARE_OF_TIME))
    budget = float(weights[too_weak].sum())
    # With equal weights a budget is a number of nodes, and nothing lies between two of them.
    step = float(weights[0]) if np.ptp(weights) == 0 else 0.0
    too_little = None
    while True:
        turn = part_of(deadline, _STEP_SHARE_OF_TIME)
        found = planner.best_within(Limit(weights, budget), [too_weak], turn, _STEP_EFFORT)
        if _safely_meets(planner, found, target, most):
            enough = found
        else:
            too_weak, too_little = found, budget
        weight = float(weights[enough].sum())
        if too_little is None or weight - too_little <= max(1.5 * step, _WEIGHT_PRECISION * weight):
            return enough
        grown = max(too_little * _BUDGET_GROWTH, too_little + float(weights.mean()))
        budget = min(grown, (too_little + weight) / 2)
        if step:
            budget = round(budget / step) * step


def _best_of_all(planner: Planner, target: float) -> Mask:
    """The backbone that survives best. Raises InfeasibleError if it misses the target."""
    largest = max(planner.problem.maximal_backbones, key=planner.selection_mean)
    if (most := planner.report(largest).mean) < target:
        who = "every node relays" if largest.all() else f"the largest {_kind(planner)} is used"
        raise InfeasibleError(
            f"target={target:g} is out of reach: even if {who}, `{planner.objective}` is "
            f"{most:.2%}; use target={math.floor(most * 10_000) / 10_000:g} or less, or add nodes"
        )
    return largest


def _safely_meets(planner: Planner, relays: Mask, target: float, most: float) -> bool:
    """Whether it clears the target by a margin, or else has the `most` that any backbone has.

    The margin is needed because of many backbones that are tried, some meet a target by luck.
    """
    values = planner.selection_values(relays)
    margin = _SAFETY_IN_STANDARD_ERRORS * standard_error(values)
    return float(values.mean()) >= min(target + margin, most)


def _kind(planner: Planner) -> str:
    return f"({planner.problem.k},{planner.problem.m})-backbone"
