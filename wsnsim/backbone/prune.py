"""Dropping the nodes that a backbone does not need."""

import numpy as np

from wsnsim.arrays import Mask, Nodes, nodes_of
from wsnsim.backbone.problem import Problem
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, Scratch, first_separated
from wsnsim.jit import inner_kernel

_EXHAUSTIVE_UP_TO = 5_000
_SEARCH_CAP = 300
_NODES_AT_ONCE = 2_000


def prune(problem: Problem, members: Mask) -> Mask:
    """A backbone inside the backbone `members`, dropping the dearest per link first.

    Up to 5,000 remaining nodes, none of them can be dropped. Beyond that a node stays when its
    replacement paths are not found nearby.
    """
    graph, members = problem.graph, members.copy()
    covers = graph.count_neighbours_in(members)
    scratch, around = Scratch.for_size(graph.size), np.empty(graph.size, np.int32)
    order = np.argsort(-problem.weights / (graph.degrees + 1), kind="stable").astype(np.int32)
    cap = _SEARCH_CAP
    while True:
        before = size = len(nodes_of(members))
        candidates = order[(members & ~problem.required)[order]]
        for start in range(0, len(candidates), _NODES_AT_ONCE):
            batch = candidates[start : start + _NODES_AT_ONCE]
            size = _drop_each(
                graph, members, covers, batch, size, problem.k, problem.m, cap, around, scratch
            )
        # For m < k, dropping one node can free another that was tried before it.
        if size > _EXHAUSTIVE_UP_TO or (cap == NO_CAP and size == before):
            return members
        cap = NO_CAP


@inner_kernel
def _drop_each(
    graph: Graph,
    members: Mask,
    covers: Nodes,
    candidates: Nodes,
    size: int,
    k: int,
    m: int,
    cap: int,
    around: Nodes,
    scratch: Scratch,
) -> int:
    """Drop each candidate that is not needed, and return the new size.

    A backbone less v is one when domination holds and v's neighbours in it stay k-connected.
    """
    for node in candidates:
        needed = size <= k + 1 or covers[node] < m
        count = 0
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            needed |= covers[other] <= (k if members[other] else m)
            if members[other]:
                around[count] = other
                count += 1
        if needed:
            continue
        members[node] = False
        if first_separated(graph, members, around, np.int64(0), count, k, cap, scratch) >= 0:
            members[node] = True
            continue
        size -= 1
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            covers[graph.indices[edge]] -= 1
    return size
