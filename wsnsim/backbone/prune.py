"""Dropping the nodes that a backbone does not need."""

import numpy as np

from wsnsim.arrays import Floats, Mask, Nodes
from wsnsim.backbone.draft import Draft, can_drop, flip
from wsnsim.backbone.problem import Problem
from wsnsim.graph.connectivity import WORK_AT_ONCE
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import WORK, Scratch
from wsnsim.jit import inner_kernel

_EXHAUSTIVE_UP_TO = 5_000
_FIRST_CAP = 100
_CAP_GROWTH = 8
_FAR_WORK = 100_000_000
_FAR_WORK_PER_NODE = 1_000


def prune(problem: Problem, members: Mask) -> Mask:
    """A backbone inside the backbone `members`, dropping the dearest per link first.

    Up to 5,000 remaining nodes, none of them can be dropped. Beyond that, the search for paths
    that replace a node reaches only as far as near-linear time allows.
    """
    graph = problem.graph
    draft = Draft.of(graph, problem.k, problem.m, members)
    order = dearest_first(graph, problem.weights)
    order = order[~problem.required[order]]
    scratch, cap = Scratch.for_size(graph.size), _FIRST_CAP
    most_work = np.inf
    while True:
        candidates = order[draft.members[order]]
        before, done = draft.members.sum(), 0
        while done < len(candidates) and scratch.counters[WORK] < most_work:
            done += _drop_some(draft, candidates[done:], cap, scratch)
        size = draft.members.sum()
        # For m < k, dropping one node can free another that was tried before it.
        if done < len(candidates) or (cap >= size and size == before):
            return draft.members
        if cap == _FIRST_CAP and size > _EXHAUSTIVE_UP_TO:
            most_work = scratch.counters[WORK] + _FAR_WORK + _FAR_WORK_PER_NODE * graph.size
        cap = min(cap * _CAP_GROWTH, graph.size)


def dearest_first(graph: Graph, weights: Floats) -> Nodes:
    """The nodes by falling weight per link, and by rising links among equals."""
    degrees = graph.degrees
    return np.lexsort((degrees, -weights / (degrees + 1))).astype(np.int32)


@inner_kernel
def _drop_some(draft: Draft, candidates: Nodes, cap: int, scratch: Scratch) -> int:
    """Drop the candidates that are not needed, for a while. Returns how many were tried."""
    pause = scratch.counters[WORK] + WORK_AT_ONCE
    for tried in range(len(candidates)):
        node = np.int64(candidates[tried])
        if scratch.counters[WORK] > pause:
            return tried
        if can_drop(draft, node, cap, scratch):
            flip(draft, node, scratch)
    return len(candidates)
