"""A backbone that is being improved, one node at a time, and stays a backbone throughout."""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Mask, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import END, TARGETS, WORK, Scratch, first_separated


class Draft(NamedTuple):
    """A node is tight when it cannot spare a member: it has just k if it is one, else just m."""

    graph: Graph
    k: int
    m: int
    members: Mask
    covers: Nodes  # how many neighbours are members
    covered_by: Nodes  # those members, in the node's row of the graph, followed by END
    tight: Nodes  # of a member: how many neighbours are tight

    @classmethod
    def of(cls, graph: Graph, k: int, m: int, members: Mask) -> "Draft":
        covers, tight = np.zeros((2, graph.size), np.int32)
        draft = cls(graph, k, m, members.copy(), covers, np.full_like(graph.indices, END), tight)
        _fill(draft)
        return draft


@inner_kernel
def _fill(draft: Draft) -> None:
    indptr, indices = draft.graph
    for node in range(len(draft.members)):
        for edge in range(indptr[node], indptr[node + 1]):
            if draft.members[indices[edge]]:
                draft.covered_by[indptr[node] + draft.covers[node]] = indices[edge]
                draft.covers[node] += 1
        if draft.covers[node] == (draft.k if draft.members[node] else draft.m):
            for place in range(indptr[node], indptr[node] + draft.covers[node]):
                draft.tight[draft.covered_by[place]] += 1


@helper_kernel
def flip(draft: Draft, node: int, scratch: Scratch) -> None:
    """Add an outside node, which is safe if it has k covers, or drop one that `can_drop`."""
    (indptr, indices), k, m, members, covers, covered_by, tight = draft
    adding = members[node] = not members[node]
    change = int(covers[node] == k) - int(covers[node] == m)
    for place in range(indptr[node], indptr[node] + covers[node]):
        tight[covered_by[place]] += change if adding else -change
    for edge in range(indptr[node], indptr[node + 1]):
        other = indices[edge]
        start, others = indptr[other], covers[other] - (not adding)
        if adding:
            covered_by[start + others] = node
        else:
            place = start + others
            while covered_by[place] != node:
                place -= 1
            covered_by[place] = covered_by[start + others]
            covered_by[start + others] = END
        covers[other] = others + adding
        if others == (k if members[other] else m):
            for place in range(start, start + others):
                tight[covered_by[place]] += -1 if adding else 1
    scratch.counters[WORK] += 3 * (indptr[node + 1] - indptr[node])


@helper_kernel
def can_drop(draft: Draft, node: int, cap: int, scratch: Scratch) -> bool:
    """Whether the members less `node` are a backbone. False if a search passes `cap` nodes.

    They are one when domination holds and the node's covers stay k-connected.
    """
    count = np.int64(draft.covers[node])
    if draft.tight[node] or count < draft.m:
        return False
    return _stays_connected(draft, node, count, cap, scratch)


@helper_kernel
def can_replace(draft: Draft, member: int, node: int, cap: int, scratch: Scratch) -> bool:
    """As `can_drop` once `node` is added, given that `member` would have no tight neighbour.

    It is quicker than adding the node and taking it out again.
    """
    indptr, covers, covered_by = draft.graph.indptr, draft.covers, draft.covered_by
    count, shared = np.int64(covers[member]), 0
    scratch.counters[TARGETS] += 1
    for place in range(indptr[node], indptr[node] + covers[node]):
        other = covered_by[place]
        covered_by[indptr[other] + covers[other]] = node
        scratch.target[other] = scratch.counters[TARGETS]
        count += other == member
    for place in range(indptr[member], indptr[member] + covers[member]):
        shared += scratch.target[covered_by[place]] == scratch.counters[TARGETS]
    scratch.counters[WORK] += 2 * covers[node] + count
    draft.members[node] = True
    # A node with all the member's covers takes its place in every path.
    possible = count >= draft.m and (
        shared == covers[member] or _stays_connected(draft, member, count, cap, scratch)
    )
    draft.members[node] = False
    for place in range(indptr[node], indptr[node] + covers[node]):
        covered_by[indptr[covered_by[place]] + covers[covered_by[place]]] = END
    return bool(possible)


@helper_kernel
def _stays_connected(draft: Draft, node: int, count: int, cap: int, scratch: Scratch) -> bool:
    indptr, members, first = draft.graph.indptr, draft.members, np.int64(0)
    inner, around = Graph(indptr, draft.covered_by), draft.covered_by[indptr[node] :]
    members[node] = False
    failed = first_separated(inner, members, around, first, count, draft.k, cap, scratch)
    members[node] = True
    scratch.counters[WORK] += 20
    return failed < 0
