"""A random walk through the backbones that fit a budget, at one temperature.

A move swaps a relay for another node, adds one or drops one. It always leaves a valid backbone
within the budget. It is made by Metropolis's rule: always if it gains survival, and otherwise with
a chance that falls with the loss. Relays have a price, so that one which does little is dropped,
and another can be added wherever it does more.
"""

import math
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.auto.context import RngState, uniform
from wsnsim.backbone.draft import Draft, can_drop, flip
from wsnsim.core.arrays import Floats, Mask
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.fans import WORK, Scratch
from wsnsim.planning.scoring.draws import Draws
from wsnsim.planning.scoring.moves import Scorer, try_move
from wsnsim.planning.scoring.routes import NOBODY

# Of the relays that are drawn, this share is offered for dropping. A plain node is offered as an
# extra relay, or in exchange for any relay, for one two hops away, or for one next to it.
_DROP_SHARE = 0.5
_ADD_SHARE, _FAR_SHARE, _TWO_HOP_SHARE = 0.1, 0.02, 0.2
_RETRY_SHARE = 0.05  # of the moves that were far too bad when they were last scored
_SIGMAS_TO_REJECT = 1.5
_LEAST_CAP, _CAP_TAIL = 60, 0.7
_WORK_PER_PROPOSAL = 8
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # times 2^64, for Knuth's multiplicative hashing


class Walk(NamedTuple):
    """The backbone that is being changed, and what its moves must respect."""

    draft: Draft
    scratch: Scratch
    required: Mask
    costs: Floats
    budget: float
    rng: RngState
    last_gains: Floats  # a hash table of what each move gained when it was last scored


class Stage(NamedTuple):
    """The settings of one stretch of the walk. Survival is counted as a share, from 0 to 1."""

    temperature: float
    price: float  # the survival that a unit of cost has to buy
    noise: float  # the standard deviation of a usual move's gain on one block of draws
    usual_cost: float  # with less than this left, the budget counts as used up
    work: int


@inner_kernel
def run_stage(walk: Walk, scorer: Scorer, draws: Draws, stage: Stage) -> float:
    """Try moves until the work is done. Returns for what share of them the budget was used up."""
    spent, proposals, used_up = 0.0, 0, 0
    for node in range(len(walk.costs)):
        spent += walk.costs[node] * walk.draft.members[node]
    end = _work_done(walk, scorer) + stage.work
    while _work_done(walk, scorer) < end:
        walk.scratch.counters[WORK] += _WORK_PER_PROPOSAL
        leaver, joiner = _propose(walk)
        if leaver == NOBODY and joiner == NOBODY:
            continue
        proposals += 1
        used_up += spent + stage.usual_cost > walk.budget
        extra_cost = _cost(walk, joiner) - _cost(walk, leaver)
        if spent + extra_cost > walk.budget:
            continue
        # The rule's random number is drawn first, so that scoring can stop once a move falls short.
        needed = stage.price * extra_cost + stage.temperature * math.log(uniform(walk.rng))
        if _attempt(walk, scorer, draws, leaver, joiner, needed, stage.noise):
            spent += extra_cost
    return used_up / max(proposals, 1)


@helper_kernel
def _attempt(
    walk: Walk, scorer: Scorer, draws: Draws, leaver: int, joiner: int, needed: float, noise: float
) -> bool:
    """Make the move if it is valid and gains what is needed. Returns whether it was made."""
    entry = _entry_of(walk, leaver, joiner)
    # A move that was very bad most likely still is. Skipping these leaves time for the others.
    if walk.last_gains[entry] < needed - noise and uniform(walk.rng) > _RETRY_SHARE:
        return False
    if not _change_draft(walk, leaver, joiner):
        walk.last_gains[entry] = -math.inf
        return False
    made, gain = try_move(scorer, draws, leaver, joiner, needed, _SIGMAS_TO_REJECT * noise)
    walk.last_gains[entry] = gain
    if not made:
        for node in (leaver, joiner):
            if node != NOBODY:
                flip(walk.draft, node, walk.scratch)
    return made


@helper_kernel
def _work_done(walk: Walk, scorer: Scorer) -> int:
    """A step in the draft takes about a third as long as a step in 512 draws."""
    return int(walk.scratch.counters[WORK] // 3 + scorer.routes.work[0])


@helper_kernel
def _cost(walk: Walk, node: int) -> float:
    return 0.0 if node == NOBODY else float(walk.costs[node])


@helper_kernel
def _propose(walk: Walk) -> tuple[int, int]:
    """A relay to leave and a node to join. Both are NOBODY if chance gave no possible move."""
    draft, node, kind = walk.draft, _below(walk.rng, len(walk.costs)), uniform(walk.rng)
    if draft.members[node]:
        if kind < _DROP_SHARE and not walk.required[node]:
            return node, NOBODY
        return NOBODY, NOBODY
    if draft.covers[node] < draft.k:
        return NOBODY, NOBODY
    if kind < _ADD_SHARE:
        return NOBODY, node
    indptr, indices = draft.graph
    if kind < _ADD_SHARE + _FAR_SHARE:
        served = _below(walk.rng, len(walk.costs))
    elif kind < _ADD_SHARE + _FAR_SHARE + _TWO_HOP_SHARE:
        served = int(indices[indptr[node] + _below(walk.rng, indptr[node + 1] - indptr[node])])
    else:
        served = node
    leaver = int(draft.covered_by[indptr[served] + _below(walk.rng, draft.covers[served])])
    return (NOBODY, NOBODY) if walk.required[leaver] else (leaver, node)


@helper_kernel
def _below(rng: RngState, count: int) -> int:
    return int(uniform(rng) * count)


@helper_kernel
def _entry_of(walk: Walk, leaver: int, joiner: int) -> int:
    """A move's place in `last_gains`. With more or fewer relays around, it is another move."""
    key = np.uint64(0)
    for node in (leaver, joiner):
        covers = 0 if node == NOBODY else walk.draft.covers[node]
        key = (key + np.uint64(64 * (node + 1) + covers)) * _GOLDEN_RATIO
    return int(np.int64(key >> np.uint64(32)) & (len(walk.last_gains) - 1))


@helper_kernel
def _change_draft(walk: Walk, leaver: int, joiner: int) -> bool:
    """Make the move in the draft if a valid backbone results. Returns whether it does."""
    if joiner != NOBODY:
        flip(walk.draft, joiner, walk.scratch)
    if leaver == NOBODY:
        return True
    # Other paths are mostly looked for nearby, and now and then around a long loop.
    cap = int(_LEAST_CAP / uniform(walk.rng) ** _CAP_TAIL)
    if can_drop(walk.draft, leaver, cap, walk.scratch):
        flip(walk.draft, leaver, walk.scratch)
        return True
    if joiner != NOBODY:
        flip(walk.draft, joiner, walk.scratch)
    return False
