"""A backbone that is being improved, one node at a time, and stays a backbone throughout."""

from typing import NamedTuple

import numpy as np

from wsnsim.arrays import Mask, Nodes
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import END, WORK, Scratch, first_separated
from wsnsim.jit import helper_kernel, inner_kernel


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
    count, start = np.int64(draft.covers[node]), draft.graph.indptr[node]
    if draft.tight[node] or count < draft.m:
        return False
    inner, around = Graph(draft.graph.indptr, draft.covered_by), draft.covered_by[start:]
    draft.members[node] = False
    failed = first_separated(
        inner, draft.members, around, np.int64(0), count, draft.k, cap, scratch
    )
    draft.members[node] = True
    return failed < 0
