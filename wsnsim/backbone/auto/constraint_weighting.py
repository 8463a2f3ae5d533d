"""Local search with constraint weighting, over sets that weigh less than the best backbone.

Constraint v asks that node v has k member neighbours if it is a member, and m if not. Further
constraints ask for k members in a cut. One is learnt whenever a set meets all constraints but is
not k-connected. Each step adds a node that helps an unmet constraint, and drops the nodes whose
loss is penalised least. The penalty of a constraint grows while it stays unmet, which drives the
search out of local optima.

For m < k, a cut needs k members only if the backbone has nodes on both of its sides. Its constraint
can then ask too much. That may hide a backbone until the next round, but it never lets an invalid
one pass.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.auto.context import RngState, SearchContext, uniform
from wsnsim.backbone.auto.penalties import Penalties, extend, learn_cut, raise_penalties, set_slack
from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, WORK, Scratch, first_separated

_CUT_CONSTRAINTS = 100
_JUST_BELOW = 1 - 1e-12
_LEAVING_PROBABILITY = 0.25
_TABU = 1e300

# Slots of _Trial.counters.
_STEP, _SIZE = range(2)


class _Trial(NamedTuple):
    """The current set of nodes, which need not be a backbone."""

    k: int
    m: int
    weights: Floats
    required: Mask
    members: Mask
    listed: Nodes  # the first counters[_SIZE] are the members
    moved: Ints  # per node: the step at which it was last added or dropped
    counters: Ints
    rng: RngState


def weighting_search(context: SearchContext, allowed: Mask, start: Mask, work: float) -> Mask:
    """Search among the `allowed` nodes from the backbone `start`, and return the best one found."""
    problem, graph = context.problem, context.problem.graph
    size, best = len(start), start.copy()
    penalties = Penalties.empty(size, size + _CUT_CONSTRAINTS)
    last_unmet = np.zeros(size + _CUT_CONSTRAINTS, np.int64)
    trial = _Trial(
        problem.k,
        problem.m,
        context.weights,
        problem.required,
        members=np.zeros(size, np.bool_),
        listed=np.zeros(size, np.int32),
        moved=np.zeros(size, np.int64),
        counters=np.zeros(2, np.int64),
        rng=context.rng,
    )
    for _, step in context.slices(work, best):
        if not _search(graph, allowed, penalties, last_unmet, trial, best, step, context.scratch):
            break
    return best


@inner_kernel
def _search(
    graph: Graph,
    allowed: Mask,
    penalties: Penalties,
    last_unmet: Ints,
    trial: _Trial,
    best: Mask,
    work: int,
    scratch: Scratch,
) -> bool:
    """Take steps until `work` is done. Returns False if `best` has only required nodes left."""
    counters, members, size = scratch.counters, trial.members, len(best)
    if trial.counters[_STEP] == 0:
        _begin(graph, allowed, penalties, trial, best)
    pause, best_weight = counters[WORK] + work, 0.0
    for node in range(size):
        if best[node] and not trial.required[node]:
            best_weight += trial.weights[node]
    while counters[WORK] < pause:
        trial.counters[_STEP] += 1
        if best_weight == 0:
            return False
        while _weight(trial) >= best_weight * _JUST_BELOW:
            counters[WORK] += _flip(penalties, trial, _to_drop(penalties, trial))
        if penalties.unmet[-1] == 0:
            count, first, cap = trial.counters[_SIZE], np.int64(0), np.int64(NO_CAP)
            listed, k = trial.listed, trial.k
            if first_separated(graph, members, listed, first, count, k, cap, scratch) < 0:
                best_weight = _weight(trial)
                for node in range(size):
                    best[node] = members[node]
                continue
            for side in range(2):
                constraint = _oldest_cut(last_unmet, size)
                last_unmet[constraint] = trial.counters[_STEP]
                learn_cut(graph, allowed, members, k, side == 0, penalties, constraint, scratch)
        for constraint in penalties.unmet[: penalties.unmet[-1]]:
            last_unmet[constraint] = trial.counters[_STEP]
        counters[WORK] += raise_penalties(penalties)
        counters[WORK] += _flip(penalties, trial, _to_repair(penalties, trial))
    return True


@helper_kernel
def _begin(graph: Graph, allowed: Mask, penalties: Penalties, trial: _Trial, start: Mask) -> None:
    """Create each node's own constraint, and make `start` the current set."""
    for node in range(len(start)):
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            if allowed[graph.indices[edge]]:
                extend(penalties, node, np.int64(graph.indices[edge]))
        set_slack(penalties, node, -trial.m)
    for node in range(len(start)):
        if start[node]:
            _flip(penalties, trial, node)


@helper_kernel
def _weight(trial: _Trial) -> float:
    """The weight of the members that are not required.

    It is summed afresh, because a running total would lose small weights to rounding.
    """
    weight = 0.0
    for node in trial.listed[: trial.counters[_SIZE]]:
        weight += 0.0 if trial.required[node] else trial.weights[node]
    return weight


@helper_kernel
def _oldest_cut(last_unmet: Ints, first: int) -> int:
    """The cut constraint that has been met for longest, and so is the one to replace."""
    oldest = first
    for constraint in range(first, len(last_unmet)):
        if last_unmet[constraint] < last_unmet[oldest]:
            oldest = constraint
    return oldest


@helper_kernel
def _flip(penalties: Penalties, trial: _Trial, node: int) -> int:
    """Add or drop a node. Returns the work done, including that of choosing the node."""
    adding = trial.members[node] = not trial.members[node]
    sign, size = 1 if adding else -1, trial.counters[_SIZE]
    work = 15 + 2 * size + 2 * penalties.constraint_count[node]
    for place in range(penalties.constraint_count[node]):
        constraint = np.int64(penalties.constraints_of[node, place])
        if penalties.slack[constraint] > 1:
            penalties.slack[constraint] += sign
        else:
            work += set_slack(penalties, constraint, penalties.slack[constraint] + sign)
    work += set_slack(penalties, node, penalties.slack[node] + sign * (trial.m - trial.k))
    place = 0
    while place < size and trial.listed[place] != node:
        place += 1
    trial.listed[place] = node if adding else trial.listed[size - 1]
    trial.counters[_SIZE] += sign
    trial.moved[node] = trial.counters[_STEP]
    return int(work)


@helper_kernel
def _more_missing(slack: int, change: int) -> int:
    """How many more members a constraint lacks after its slack changes by `change`."""
    return max(0, -slack - change) - max(0, -slack)


@helper_kernel
def _to_repair(penalties: Penalties, trial: _Trial) -> int:
    """Pick an unmet constraint at random, and return a node to add or drop that helps it."""
    constraint = np.int64(penalties.unmet[int(uniform(trial.rng) * penalties.unmet[-1])])
    # For m < k a member needs fewer neighbours once it leaves. This lets a whole path go.
    may_leave = trial.m < trial.k and constraint < len(trial.members) and trial.members[constraint]
    if may_leave and not trial.required[constraint] and uniform(trial.rng) < _LEAVING_PROBABILITY:
        return int(constraint)
    return _to_add(penalties, trial, constraint)


@helper_kernel
def _to_add(penalties: Penalties, trial: _Trial, constraint: int) -> int:
    """The non-member that helps a constraint and has the highest gain per weight.

    Nodes that moved in the last few steps are tabu. Ties go to the node that moved longest ago.
    """
    members, moved, slack_change = trial.members, trial.moved, trial.m - trial.k
    recent = trial.counters[_STEP] - 1 - int(3 * uniform(trial.rng))
    chosen, most, count = np.int64(-1), -np.inf, penalties.node_count[constraint]
    # For m > k a node needs fewer neighbours once it joins, so it is a candidate for its own
    # constraint.
    for place in range(count + (constraint < len(members) and slack_change > 0)):
        node = np.int64(penalties.nodes_in[constraint, place] if place < count else constraint)
        if not members[node]:
            missing = _more_missing(penalties.slack[node], slack_change)
            gain = penalties.gain[node] - penalties.penalty[node] * missing
            score = gain / trial.weights[node] if moved[node] < recent else -_TABU
            if score > most or (score == most and moved[node] < moved[chosen]):
                chosen, most = node, score
    return int(chosen)


@helper_kernel
def _to_drop(penalties: Penalties, trial: _Trial) -> int:
    """The member with the lowest loss per weight. Ties go to the one that moved longest ago."""
    moved, slack_change, recent = trial.moved, trial.k - trial.m, trial.counters[_STEP] - 1
    chosen, least = np.int64(-1), np.inf
    for node in trial.listed[: trial.counters[_SIZE]]:
        if not trial.required[node]:
            missing = _more_missing(penalties.slack[node], slack_change)
            loss = penalties.loss[node] + penalties.penalty[node] * missing
            score = loss / trial.weights[node] if moved[node] < recent else _TABU
            if score < least or (score == least and moved[node] < moved[chosen]):
                chosen, least = np.int64(node), score
    return int(chosen)
