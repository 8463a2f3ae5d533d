"""Cuts of low total capacity, found by maximum flow, where each node has a capacity.

The linear programs use this to find the cut constraints that a fractional solution violates.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Floats, Ints, Mask, Nodes, mask_of, nodes_of
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph

_NEARLY_ZERO = 1e-9

ELSEWHERE, NEAR, CUT, FAR = range(4)


Separator = Nodes
"""A minimal cut: for each node, whether it is on the NEAR or FAR side, in the CUT or ELSEWHERE."""


class _Flow(NamedTuple):
    """A flow with node capacities.

    Node v is split into an entry (state 2v) and an exit (state 2v + 1). The arc between them has
    the node's capacity, and the arcs along links have no limit.
    """

    capacity: Floats
    through: Floats  # from each node's entry to its exit
    inflow: Floats  # at the place of u among v's neighbours: from u's exit to v's entry
    opposite: Ints  # the place of v among u's neighbours
    came_from: Nodes  # per state; -1 where the last search did not get
    came_by: Ints  # per state: its place in `inflow`
    queue: Nodes
    sinks: Mask  # nodes known to have enough flow to the root; flow may end at their exits


def cuts_below_capacity(graph: Graph, capacity: Floats, limit: float) -> Iterator[Separator | None]:
    """Yield cuts of total capacity under `limit` that separate nodes of positive capacity.

    If such a cut exists, at least one is found. The roots are nodes whose capacities add up to
    `limit`, so the cut cannot contain them all, and it separates one of them from some other node.

    Cuts may repeat. A search that finds no cut yields None, so the caller can stop at any time.
    """
    support = nodes_of(capacity > _NEARLY_ZERO)
    inner = graph.induced(support)
    flow = _no_flow(inner, capacity[support])
    by_capacity = np.argsort(-flow.capacity, kind="stable")
    roots = by_capacity[: np.searchsorted(np.cumsum(flow.capacity[by_capacity]), limit) + 1]
    for root in roots.tolist():
        settled = mask_of(np.append(inner.neighbours(root), root), inner.size)
        flow.sinks[:] = settled
        for source in by_capacity.tolist():
            if settled[source]:
                continue
            if _can_send(inner, source, limit, flow):
                flow.sinks[source] = True
                yield None
                continue
            reached = flow.came_from[1::2] >= 0
            settled |= reached
            near, far = int(support[source]), int(support[root])
            yield _cut_around(graph, support[reached], near, far)
            # Nodes of zero capacity cost nothing to cut, so there is a second cut of the same
            # capacity that lies next to the far side.
            beyond = _cut_around(inner, nodes_of(reached), source, root) == FAR
            yield _cut_around(graph, support[beyond], far, near)


def _no_flow(graph: Graph, capacity: Floats) -> _Flow:
    states = 2 * graph.size
    return _Flow(
        capacity,
        through=np.zeros(graph.size),
        inflow=np.zeros(len(graph.indices)),
        opposite=np.argsort(graph.indices, kind="stable").astype(np.int64),
        came_from=np.zeros(states, np.int32),
        came_by=np.zeros(states, np.int64),
        queue=np.zeros(states, np.int32),
        sinks=np.zeros(graph.size, np.bool_),
    )


def _cut_around(graph: Graph, component: Nodes, near: int, far: int) -> Separator:
    """The minimal cut between `near` and `far` that consists of neighbours of `component`.

    `component` is connected and contains `near`.
    """
    around = mask_of(component, graph.size)
    around |= graph.count_neighbours_in(around) > 0
    sides, queue = np.zeros(graph.size, np.int32), np.empty(graph.size, np.int32)
    _flood(graph, far, FAR, around, sides, queue)
    _flood(graph, near, NEAR, sides == CUT, sides, queue)
    return sides


@inner_kernel
def _flood(graph: Graph, start: int, side: int, walls: Mask, sides: Nodes, queue: Nodes) -> None:
    """Label what `start` reaches without crossing `walls` as `side`, and the walls met as CUT."""
    sides[start], queue[0] = side, start
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if walls[other]:
                sides[other] = CUT
            elif sides[other] == ELSEWHERE:
                sides[other], queue[tail] = side, other
                tail += 1


@inner_kernel
def _can_send(graph: Graph, source: int, limit: float, flow: _Flow) -> bool:
    """Whether a flow of `limit` is possible. If not, the last search marks the source's side."""
    for node in range(len(flow.through)):
        flow.through[node] = 0.0
    for edge in range(len(flow.inflow)):
        flow.inflow[edge] = 0.0
    start = 2 * source + 1
    while limit > 0:
        end = _find_path(graph, start, flow)
        if end < 0:
            return False
        limit -= _augment(start, end, limit, flow)
    return True


@helper_kernel
def _find_path(graph: Graph, start: int, flow: _Flow) -> int:
    """Search the residual graph breadth first. Returns the exit of a sink, or -1 for no path."""
    capacity, through, inflow, opposite, came_from, came_by, queue, sinks = flow
    for state in range(len(came_from)):
        came_from[state] = -1
    came_from[start] = queue[0] = start
    head, tail = 0, 1
    while head < tail:
        state = queue[head]
        head += 1
        node, is_exit = state >> 1, state & 1
        room = through[node] if is_exit else capacity[node] - through[node]
        if room > _NEARLY_ZERO and came_from[state ^ 1] < 0:
            came_from[state ^ 1], queue[tail] = state, state ^ 1
            tail += 1
            if sinks[node]:
                return int(state ^ 1)
        if not is_exit and through[node] <= _NEARLY_ZERO:
            continue
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            onward = 2 * graph.indices[edge] + 1 - is_exit
            if came_from[onward] < 0 and (is_exit or inflow[edge] > _NEARLY_ZERO):
                came_from[onward], queue[tail] = state, onward
                came_by[onward] = opposite[edge] if is_exit else edge
                tail += 1
    return -1


@helper_kernel
def _augment(start: int, end: int, amount: float, flow: _Flow) -> float:
    """Push up to `amount` along the path just found, and return how much fitted."""
    state = end
    while state != start:
        node, before = state >> 1, flow.came_from[state]
        if before >> 1 == node:
            used = flow.through[node]
            amount = min(amount, flow.capacity[node] - used if state & 1 else used)
        elif state & 1:
            amount = min(amount, flow.inflow[flow.came_by[state]])
        state = before
    state = end
    while state != start:
        node, before = state >> 1, flow.came_from[state]
        if before >> 1 == node:
            flow.through[node] += amount if state & 1 else -amount
        else:
            flow.inflow[flow.came_by[state]] += -amount if state & 1 else amount
        state = before
    return amount
