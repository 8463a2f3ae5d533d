"""Simulated annealing through backbones. Every move is local, so it runs at any size.

A move adds one node and drops the members nearby that this frees. The temperature is a share of
the weight of the members around, so light and heavy parts of a network cool alike.
"""

import math
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.auto.dice import Dice, roll
from wsnsim.backbone.auto.task import Task
from wsnsim.backbone.draft import Draft, can_drop, can_replace, flip
from wsnsim.backbone.greedy import lightest
from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.fans import WORK, Scratch

_COLD = 0.07
_LEAST_CAP, _CAP_TAIL = 40, 0.7
_LISTED = 2
_LONGEST_STRIDE = 7


class _Walk(NamedTuple):
    weights: Floats
    required: Mask
    dice: Dice
    relief: Nodes  # of a member: _LISTED, plus its tight neighbours that a new node would relieve
    freed: Nodes  # the members that domination would then no longer need


def anneal(task: Task, start: Mask, hot: float, work: float) -> Mask:
    """The lightest backbone met while cooling the backbone `start` from `hot`."""
    problem, best = task.problem, start.copy()
    draft = Draft.of(problem.graph, problem.k, problem.m, start)
    walk = _Walk(task.weights, problem.required, task.dice, *np.zeros((2, len(start)), np.int32))
    node, least = 0, math.inf
    for done, step in task.slices(work, best):
        heat = hot * (_COLD / hot) ** done
        node, least = _sweep(draft, walk, node, heat, best, least, step, task.scratch)
    return lightest(problem, [draft.members, best])


@inner_kernel
def _sweep(
    draft: Draft,
    walk: _Walk,
    node: int,
    heat: float,
    best: Mask,
    least: float,
    work: int,
    scratch: Scratch,
) -> tuple[int, float]:
    """Try moves at the nodes in turn, for a while. Returns the next node and `best`'s weight.

    Most nodes are skipped at random. Otherwise the last of several equally good ones would win in
    every sweep, and the search would stand still.
    """
    counters = scratch.counters
    pause = counters[WORK] + work
    while counters[WORK] < pause:
        counters[WORK] += 4
        if not draft.members[node]:
            if draft.covers[node] >= draft.k:
                _exchange(draft, walk, node, heat, scratch)
        elif not (draft.tight[node] or walk.required[node]) and can_drop(
            draft, node, _draw_cap(walk.dice), scratch
        ):
            flip(draft, node, scratch)
        node += 1 + int(roll(walk.dice) * _LONGEST_STRIDE)
        if node >= len(best):
            node %= len(best)
            least = _keep_if_lighter(draft.members, walk.weights, best, least)
    return node, least


@helper_kernel
def _keep_if_lighter(members: Mask, weights: Floats, best: Mask, least: float) -> float:
    weight = 0.0
    for node in range(len(members)):
        weight += weights[node] * members[node]
    if weight <= least:
        for node in range(len(members)):
            best[node] = members[node]
    return min(weight, least)


@helper_kernel
def _draw_cap(dice: Dice) -> int:
    """How far to look for paths: mostly nearby, and now and then around a long loop."""
    return int(_LEAST_CAP / roll(dice) ** _CAP_TAIL)


@helper_kernel
def _exchange(draft: Draft, walk: _Walk, node: int, heat: float, scratch: Scratch) -> None:
    """Add `node` and drop what it frees, if Metropolis's rule allows the change in weight."""
    weights, freed, start = walk.weights, walk.freed, draft.graph.indptr[node]
    around = 0.0
    for member in draft.covered_by[start : start + draft.covers[node]]:
        around += weights[member]
    due = weights[node] + heat * around / draft.covers[node] * math.log(roll(walk.dice))
    count, offered = _find_freed(draft, walk, node, scratch), 0.0
    for place in range(count):
        offered += weights[freed[place]]
        other = int(roll(walk.dice) * (place + 1))
        freed[place], freed[other] = freed[other], freed[place]
    if offered < due:
        return
    dropped, cap = 0, _draw_cap(walk.dice)
    for place in range(count):
        member = np.int64(freed[place])
        if offered < due:
            break
        offered -= weights[member]
        if dropped:
            if not can_drop(draft, member, cap, scratch):
                continue
        elif can_replace(draft, member, node, cap, scratch):
            flip(draft, node, scratch)
        else:
            continue
        flip(draft, member, scratch)
        due -= weights[member]
        freed[dropped] = member
        dropped += 1
    if due > 0:
        for place in range(dropped - 1, -1, -1):
            flip(draft, np.int64(freed[place]), scratch)
    # The node is in already if anything was dropped, and belongs there if nothing more is due.
    if draft.members[node] != (due <= 0):
        flip(draft, node, scratch)


@helper_kernel
def _find_freed(draft: Draft, walk: _Walk, node: int, scratch: Scratch) -> int:
    """List the members nearby that adding `node` leaves with no tight neighbour; how many."""
    (indptr, indices), k, m, members, covers, covered_by, tight = draft
    relief, freed = walk.relief, walk.freed
    count, work = 0, indptr[node + 1] - indptr[node]
    for member in covered_by[indptr[node] : indptr[node] + covers[node]]:
        relief[member], freed[count] = _LISTED + (covers[node] == m) - (covers[node] == k), member
        count += 1
    for other in indices[indptr[node] : indptr[node + 1]]:
        if covers[other] == (k if members[other] else m):
            work += 2 * covers[other]
            for place in range(indptr[other], indptr[other] + covers[other]):
                member = covered_by[place]
                if not relief[member]:
                    relief[member], freed[count] = _LISTED, member
                    count += 1
                relief[member] += 1
    scratch.counters[WORK] += work
    kept = 0
    for member in freed[:count]:
        if relief[member] - _LISTED == tight[member] and not walk.required[member]:
            freed[kept] = member
            kept += 1
        relief[member] = 0
    return kept
