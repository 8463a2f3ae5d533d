"""Local search through sets that are lighter than the best backbone but not yet backbones.

Row v asks that node v have k member neighbours if it is a member, and m if not. Further rows ask
for k members in a cut, and are learnt when a set meets all rows but is not k-connected. Each step
adds a node for an unmet row and drops those that cost least in penalties. Rows that stay unmet
grow dearer, which drives the search out of every local optimum.

For m < k a cut needs k members only if the backbone has nodes on both its sides. Its row then
asks too much, which can hide a backbone until the next round but never lets a wrong one pass.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.auto.cuts import learn_cut
from wsnsim.backbone.auto.dice import Dice, roll
from wsnsim.backbone.auto.rows import Rows, extend_row, raise_penalties, set_slack
from wsnsim.backbone.auto.task import Task
from wsnsim.core.arrays import Floats, Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, WORK, Scratch, first_separated

_CUT_ROWS = 100
_LIGHTER = 1 - 1e-12
_LEAVING_CHANCE = 0.25
_TABU = 1e300

# Slots of _Trial.counters.
_STEP, _SIZE = range(2)


class _Trial(NamedTuple):
    """The set that is being searched."""

    k: int
    m: int
    weights: Floats
    required: Mask
    members: Mask
    listed: Nodes  # the first counters[_SIZE] are the members
    moved: Ints  # per node: the step at which it last came or went
    counters: Ints
    dice: Dice


def squeeze(task: Task, host: Mask, start: Mask, work: float) -> Mask:
    """The lightest backbone found in `host`, setting out from the backbone `start`."""
    problem, size, best = task.problem, len(start), start.copy()
    rows, last_unmet = Rows.empty(size, size + _CUT_ROWS), np.zeros(size + _CUT_ROWS, np.int64)
    trial = _Trial(
        problem.k,
        problem.m,
        task.weights,
        problem.required,
        members=np.zeros(size, np.bool_),
        listed=np.zeros(size, np.int32),
        moved=np.zeros(size, np.int64),
        counters=np.zeros(2, np.int64),
        dice=task.dice,
    )
    for _, step in task.slices(work, best):
        if not _search(problem.graph, host, rows, last_unmet, trial, best, step, task.scratch):
            break
    return best


@inner_kernel
def _search(
    graph: Graph,
    host: Mask,
    rows: Rows,
    last_unmet: Ints,
    trial: _Trial,
    best: Mask,
    work: int,
    scratch: Scratch,
) -> bool:
    """Take steps until `work` is done. False once `best` has required nodes only."""
    counters, members, size = scratch.counters, trial.members, len(best)
    if trial.counters[_STEP] == 0:
        _set_out(graph, host, rows, trial, best)
    pause, ceiling = counters[WORK] + work, 0.0
    for node in range(size):
        ceiling += trial.weights[node] * (best[node] and not trial.required[node])
    while counters[WORK] < pause:
        trial.counters[_STEP] += 1
        if ceiling == 0:
            return False
        while _weight(trial) >= ceiling * _LIGHTER:
            counters[WORK] += _flip(rows, trial, _to_drop(rows, trial))
        if rows.unmet[-1] == 0:
            count, first, cap = trial.counters[_SIZE], np.int64(0), np.int64(NO_CAP)
            listed, k = trial.listed, trial.k
            if first_separated(graph, members, listed, first, count, k, cap, scratch) < 0:
                ceiling = _weight(trial)
                for node in range(size):
                    best[node] = members[node]
                continue
            for side in range(2):
                row = _stalest_cut(last_unmet, size)
                last_unmet[row] = trial.counters[_STEP]
                learn_cut(graph, host, members, k, side == 0, rows, row, scratch)
        for row in rows.unmet[: rows.unmet[-1]]:
            last_unmet[row] = trial.counters[_STEP]
        counters[WORK] += raise_penalties(rows)
        counters[WORK] += _flip(rows, trial, _to_mend(rows, trial))
    return True


@helper_kernel
def _set_out(graph: Graph, host: Mask, rows: Rows, trial: _Trial, start: Mask) -> None:
    for node in range(len(start)):
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            if host[graph.indices[edge]]:
                extend_row(rows, node, np.int64(graph.indices[edge]))
        set_slack(rows, node, -trial.m)
    for node in range(len(start)):
        if start[node]:
            _flip(rows, trial, node)


@helper_kernel
def _weight(trial: _Trial) -> float:
    """Of the members that are not required. A running total would lose light nodes to rounding."""
    weight = 0.0
    for node in trial.listed[: trial.counters[_SIZE]]:
        weight += 0.0 if trial.required[node] else trial.weights[node]
    return weight


@helper_kernel
def _stalest_cut(last_unmet: Ints, first: int) -> int:
    stalest = first
    for row in range(first, len(last_unmet)):
        if last_unmet[row] < last_unmet[stalest]:
            stalest = row
    return stalest


@helper_kernel
def _flip(rows: Rows, trial: _Trial, node: int) -> int:
    """Add or drop a node. Returns the work done, and that of choosing the node."""
    adding = trial.members[node] = not trial.members[node]
    sign, size = 1 if adding else -1, trial.counters[_SIZE]
    work = 15 + 2 * size + 2 * rows.row_count[node]
    for place in range(rows.row_count[node]):
        row = np.int64(rows.rows_at[node, place])
        if rows.slack[row] > 1:
            rows.slack[row] += sign
        else:
            work += set_slack(rows, row, rows.slack[row] + sign)
    work += set_slack(rows, node, rows.slack[node] + sign * (trial.m - trial.k))
    place = 0
    while place < size and trial.listed[place] != node:
        place += 1
    trial.listed[place] = node if adding else trial.listed[size - 1]
    trial.counters[_SIZE] += sign
    trial.moved[node] = trial.counters[_STEP]
    return int(work)


@helper_kernel
def _more_missing(slack: int, change: int) -> int:
    """How many more members a row lacks once its slack has changed."""
    return max(0, -slack - change) - max(0, -slack)


@helper_kernel
def _to_mend(rows: Rows, trial: _Trial) -> int:
    """A node whose move helps a random unmet row."""
    row = np.int64(rows.unmet[int(roll(trial.dice) * rows.unmet[-1])])
    # For m < k a member eases its own row by leaving, which is how a whole path gets to go.
    may_leave = trial.m < trial.k and row < len(trial.members) and trial.members[row]
    if may_leave and not trial.required[row] and roll(trial.dice) < _LEAVING_CHANCE:
        return int(row)
    return _to_add(rows, trial, row)


@helper_kernel
def _to_add(rows: Rows, trial: _Trial, row: int) -> int:
    """Of the outside nodes that help a row, the best per weight; the stalest among equals."""
    members, moved, eased = trial.members, trial.moved, trial.m - trial.k
    recent = trial.counters[_STEP] - 1 - int(3 * roll(trial.dice))
    chosen, most, count = np.int64(-1), -np.inf, rows.node_count[row]
    # For m > k a node eases its own row by joining.
    for place in range(count + (row < len(members) and eased > 0)):
        node = np.int64(rows.nodes_in[row, place] if place < count else row)
        if not members[node]:
            gain = rows.gain[node] - rows.penalty[node] * _more_missing(rows.slack[node], eased)
            score = gain / trial.weights[node] if moved[node] < recent else -_TABU
            if score > most or (score == most and moved[node] < moved[chosen]):
                chosen, most = node, score
    return int(chosen)


@helper_kernel
def _to_drop(rows: Rows, trial: _Trial) -> int:
    """The member that is least missed per weight; the stalest among equals."""
    moved, eased, recent = trial.moved, trial.k - trial.m, trial.counters[_STEP] - 1
    chosen, least = np.int64(-1), np.inf
    for node in trial.listed[: trial.counters[_SIZE]]:
        if not trial.required[node]:
            loss = rows.loss[node] + rows.penalty[node] * _more_missing(rows.slack[node], eased)
            score = loss / trial.weights[node] if moved[node] < recent else _TABU
            if score < least or (score == least and moved[node] < moved[chosen]):
                chosen, least = np.int64(node), score
    return int(chosen)
