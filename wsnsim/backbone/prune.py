"""Dropping the nodes that a backbone does not need."""

import math

import numpy as np

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.draft import Draft, can_drop, flip
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.connectivity import WORK_AT_ONCE
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, WORK, Scratch
from wsnsim.graph.independent import independent_set

_EXHAUSTIVE_UP_TO = 5_000
_FIRST_CAP = 100
_CAP_GROWTH = 8
_FAR_WORK, _FAR_WORK_PER_NODE = 100_000_000, 200


def prune(problem: Problem, members: Mask, deadline: Deadline | None = None) -> Mask:
    """A backbone inside the backbone `members`, dropping the dearest per link first.

    The first pass looks nearby for the paths that replace a node, and later ones ever further.
    Up to 5,000 remaining nodes, none of them can be dropped in the end. Beyond that, the later
    passes go on only while they pay. At any size they stop at `deadline`.
    """
    graph = problem.graph
    draft = Draft.of(graph, problem.k, problem.m, members)
    order = cheapest_first(graph, problem.weights)[::-1]
    order = order[~problem.required[order]]
    scratch, cap, most_work = Scratch.for_size(graph.size), _FIRST_CAP, math.inf
    size = int(members.sum())
    while True:
        candidates, before = order[draft.members[order]], size
        if cap > _FIRST_CAP:
            candidates = _spread_out(graph, candidates)
        rationed = cap > _FIRST_CAP and size > _EXHAUSTIVE_UP_TO
        while len(candidates):
            late = cap > _FIRST_CAP and deadline is not None and deadline.passed
            if late or (rationed and scratch.counters[WORK] > most_work):
                return draft.members
            tried, dropped = _drop_some(draft, candidates, cap, scratch)
            candidates, size = candidates[tried:], size - dropped
            if rationed and not dropped:
                break
        # For m < k, dropping one node can free another that was tried before it.
        if cap >= before and (size == before or problem.m >= problem.k):
            return draft.members
        if cap == _FIRST_CAP:
            most_work = scratch.counters[WORK] + _FAR_WORK + _FAR_WORK_PER_NODE * graph.size
        cap = min(cap * _CAP_GROWTH, NO_CAP)


def _spread_out(graph: Graph, nodes: Nodes) -> Nodes:
    """The nodes in rounds, none of which holds two neighbours.

    A ring that is thinned evenly needs half the nodes of one that is first broken at one spot.
    """
    rounds = [nodes[:0]]
    while len(nodes):
        is_taken = independent_set(graph, nodes)[nodes]
        rounds.append(nodes[is_taken])
        nodes = nodes[~is_taken]
    return np.concatenate(rounds)


def cheapest_first(graph: Graph, weights: Floats) -> Nodes:
    """The nodes by rising weight per link, and by falling links among equals."""
    degrees = graph.degrees
    return np.lexsort((-degrees, weights / (degrees + 1))).astype(np.int32)


@inner_kernel
def _drop_some(draft: Draft, candidates: Nodes, cap: int, scratch: Scratch) -> tuple[int, int]:
    """Drop the candidates that are not needed, for a while: how many were tried, and dropped."""
    pause, tried, dropped = scratch.counters[WORK] + WORK_AT_ONCE, 0, 0
    while tried < len(candidates) and scratch.counters[WORK] < pause:
        node = np.int64(candidates[tried])
        tried += 1
        if can_drop(draft, node, cap, scratch):
            flip(draft, node, scratch)
            dropped += 1
    return tried, dropped
