"""Learning a row from a set that dominates but is not k-connected."""

import numpy as np

from wsnsim.backbone.auto.rows import Rows, clear_row, extend_row, set_slack
from wsnsim.core.arrays import Mask
from wsnsim.core.jit import helper_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import SEARCH, WORK, Scratch

_OPEN, _WALL, _CLOSED = range(3)


@helper_kernel
def learn_cut(
    graph: Graph,
    host: Mask,
    members: Mask,
    k: int,
    hug_near: bool,
    rows: Rows,
    row: int,
    scratch: Scratch,
) -> None:
    """After a fan fell short, make `row` ask for k members in a cut of `host` that has fewer.

    The cut is those neighbours of one side of the failed fan that the other side can reach.
    """
    search, queue, state = scratch.counters[SEARCH], scratch.queue, scratch.previous
    for node in range(len(members)):
        state[node] = _OPEN if host[node] else _CLOSED
    for node in range(len(members)):
        near, far = scratch.exited[node] == search, scratch.entered[node] != search
        if members[node] and (near if hug_near else far):
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                state[graph.indices[edge]] = max(state[graph.indices[edge]], _WALL)
        elif members[node] and (near or far):
            queue[0] = node
    clear_row(rows, row)
    state[queue[0]] = _CLOSED
    head, tail, slack, work = 0, 1, -k, 4 * len(members)
    while head < tail:
        node = queue[head]
        head += 1
        work += graph.indptr[node + 1] - graph.indptr[node]
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = np.int64(graph.indices[edge])
            if state[other] == _OPEN:
                queue[tail] = other
                tail += 1
            elif state[other] == _WALL:
                extend_row(rows, row, other)
                slack += members[other]
                work += rows.row_count[other] // 4
            state[other] = _CLOSED
    scratch.counters[WORK] += work + set_slack(rows, row, slack)
