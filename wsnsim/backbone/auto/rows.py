"""Constraints with penalties. Each is a row: a set of nodes that must hold so many members."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsnsim.core.arrays import Ints, Nodes
from wsnsim.core.jit import helper_kernel


class Rows(NamedTuple):
    """The rows, and what moving each node would do to the penalties of those it lies in."""

    nodes_in: NDArray[np.uint16]  # per row; the first `node_count` are in use
    node_count: Nodes
    rows_at: NDArray[np.uint16]  # per node; the first `row_count` are in use
    row_count: Nodes
    slack: Nodes  # members to spare; negative while the row is unmet
    penalty: Ints  # per missing member
    gain: Ints  # per node: the penalties of its unmet rows
    loss: Ints  # per node: the penalties of its rows with no member to spare
    unmet: Nodes  # the unmet rows; the last entry says how many

    @classmethod
    def empty(cls, nodes: int, rows: int) -> "Rows":
        return cls(
            nodes_in=np.zeros((rows, nodes), np.uint16),
            node_count=np.zeros(rows, np.int32),
            rows_at=np.zeros((nodes, rows), np.uint16),
            row_count=np.zeros(nodes, np.int32),
            slack=np.ones(rows, np.int32),
            penalty=np.ones(rows, np.int64),
            gain=np.zeros(nodes, np.int64),
            loss=np.zeros(nodes, np.int64),
            unmet=np.zeros(rows + 1, np.int32),
        )


@helper_kernel
def set_slack(rows: Rows, row: int, slack: int) -> int:
    """Returns the work done."""
    before, rows.slack[row] = rows.slack[row], slack
    count, work, unmet = rows.node_count[row], 1, rows.unmet
    penalty = rows.penalty[row] if slack < before else -rows.penalty[row]
    if (before <= 0) != (slack <= 0):
        work += count
        for place in range(count):
            rows.loss[rows.nodes_in[row, place]] += penalty
    if (before < 0) != (slack < 0):
        work += count
        for place in range(count):
            rows.gain[rows.nodes_in[row, place]] += penalty
        if slack < 0:
            unmet[unmet[-1]] = row
            unmet[-1] += 1
        else:
            place = 0
            while unmet[place] != row:
                place += 1
            unmet[-1] -= 1
            unmet[place] = unmet[unmet[-1]]
    return work


@helper_kernel
def raise_penalties(rows: Rows) -> int:
    """Make each unmet row dearer. Returns the work done."""
    work = 0
    for row in rows.unmet[: rows.unmet[-1]]:
        rows.penalty[row] += 1
        work += rows.node_count[row]
        for place in range(rows.node_count[row]):
            rows.gain[rows.nodes_in[row, place]] += 1
            rows.loss[rows.nodes_in[row, place]] += 1
    return work


@helper_kernel
def clear_row(rows: Rows, row: int) -> None:
    """Leave the row with no nodes and with slack, ready for `extend_row`."""
    set_slack(rows, row, np.int64(1))
    for index in range(rows.node_count[row]):
        node = rows.nodes_in[row, index]
        place = 0
        while rows.rows_at[node, place] != row:
            place += 1
        rows.row_count[node] -= 1
        rows.rows_at[node, place] = rows.rows_at[node, rows.row_count[node]]
    rows.node_count[row], rows.penalty[row] = 0, 1


@helper_kernel
def extend_row(rows: Rows, row: int, node: int) -> None:
    """Put a node in a row that has slack."""
    rows.nodes_in[row, rows.node_count[row]] = node
    rows.node_count[row] += 1
    rows.rows_at[node, rows.row_count[node]] = row
    rows.row_count[node] += 1
