"""The constraints of the weighting search, and the penalties for violating them.

Each constraint is a set of nodes of which a certain number must be members.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import SEARCH, WORK, Scratch

_OPEN, _BOUNDARY, _CLOSED = range(3)


class Penalties(NamedTuple):
    """The constraints, and how adding or dropping each node would change the total penalty."""

    nodes_in: NDArray[np.uint16]  # per constraint; the first `node_count` are in use
    node_count: Nodes
    constraints_of: NDArray[np.uint16]  # per node; the first `constraint_count` are in use
    constraint_count: Nodes
    slack: Nodes  # members beyond those needed; negative while the constraint is unmet
    penalty: Ints  # per missing member
    gain: Ints  # per node: the penalties of its unmet constraints
    loss: Ints  # per node: the penalties of its constraints that have no slack
    unmet: Nodes  # the unmet constraints; the last entry says how many there are

    @classmethod
    def empty(cls, nodes: int, constraints: int) -> "Penalties":
        return cls(
            nodes_in=np.zeros((constraints, nodes), np.uint16),
            node_count=np.zeros(constraints, np.int32),
            constraints_of=np.zeros((nodes, constraints), np.uint16),
            constraint_count=np.zeros(nodes, np.int32),
            slack=np.ones(constraints, np.int32),
            penalty=np.ones(constraints, np.int64),
            gain=np.zeros(nodes, np.int64),
            loss=np.zeros(nodes, np.int64),
            unmet=np.zeros(constraints + 1, np.int32),
        )


@helper_kernel
def set_slack(penalties: Penalties, constraint: int, slack: int) -> int:
    """Change a constraint's slack, and update the gains and losses. Returns the work done."""
    before, penalties.slack[constraint] = penalties.slack[constraint], slack
    count, work, unmet = penalties.node_count[constraint], 1, penalties.unmet
    penalty = penalties.penalty[constraint] if slack < before else -penalties.penalty[constraint]
    if (before <= 0) != (slack <= 0):
        work += count
        for place in range(count):
            penalties.loss[penalties.nodes_in[constraint, place]] += penalty
    if (before < 0) != (slack < 0):
        work += count
        for place in range(count):
            penalties.gain[penalties.nodes_in[constraint, place]] += penalty
        if slack < 0:
            unmet[unmet[-1]] = constraint
            unmet[-1] += 1
        else:
            place = 0
            while unmet[place] != constraint:
                place += 1
            unmet[-1] -= 1
            unmet[place] = unmet[unmet[-1]]
    return work


@helper_kernel
def raise_penalties(penalties: Penalties) -> int:
    """Raise the penalty of each unmet constraint by one. Returns the work done."""
    work = 0
    for constraint in penalties.unmet[: penalties.unmet[-1]]:
        penalties.penalty[constraint] += 1
        work += penalties.node_count[constraint]
        for place in range(penalties.node_count[constraint]):
            penalties.gain[penalties.nodes_in[constraint, place]] += 1
            penalties.loss[penalties.nodes_in[constraint, place]] += 1
    return work


@helper_kernel
def clear(penalties: Penalties, constraint: int) -> None:
    """Empty a constraint and give it slack, so that it can be filled again."""
    set_slack(penalties, constraint, np.int64(1))
    for index in range(penalties.node_count[constraint]):
        node = penalties.nodes_in[constraint, index]
        place = 0
        while penalties.constraints_of[node, place] != constraint:
            place += 1
        penalties.constraint_count[node] -= 1
        last = penalties.constraint_count[node]
        penalties.constraints_of[node, place] = penalties.constraints_of[node, last]
    penalties.node_count[constraint], penalties.penalty[constraint] = 0, 1


@helper_kernel
def extend(penalties: Penalties, constraint: int, node: int) -> None:
    """Add a node to a constraint that has slack."""
    penalties.nodes_in[constraint, penalties.node_count[constraint]] = node
    penalties.node_count[constraint] += 1
    penalties.constraints_of[node, penalties.constraint_count[node]] = constraint
    penalties.constraint_count[node] += 1


@helper_kernel
def learn_cut(
    graph: Graph,
    allowed: Mask,
    members: Mask,
    k: int,
    beside_near_side: bool,
    penalties: Penalties,
    constraint: int,
    scratch: Scratch,
) -> None:
    """After Even's test failed, store a constraint that asks for k members in a cut.

    The test found a cut of the members, with a near and a far side. It is extended to a cut of all
    `allowed` nodes: those neighbours of one side that the other side can reach.
    """
    search, queue, state = scratch.counters[SEARCH], scratch.queue, scratch.previous
    for node in range(len(members)):
        state[node] = _OPEN if allowed[node] else _CLOSED
    for node in range(len(members)):
        near, far = scratch.exited[node] == search, scratch.entered[node] != search
        if members[node] and (near if beside_near_side else far):
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                state[graph.indices[edge]] = max(state[graph.indices[edge]], _BOUNDARY)
        elif members[node] and (near or far):
            queue[0] = node
    clear(penalties, constraint)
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
            elif state[other] == _BOUNDARY:
                extend(penalties, constraint, other)
                slack += members[other]
                work += penalties.constraint_count[other] // 4
            state[other] = _CLOSED
    scratch.counters[WORK] += work + set_slack(penalties, constraint, slack)
