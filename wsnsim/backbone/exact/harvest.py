"""Collecting many cuts between two solves of the 0-1 program, which by itself yields one or two.

A local search looks for other sets that meet every row so far and cost less than the cutoff. Each
is either a better backbone or the source of new cuts. Rows gain urgency while they stay unmet.
"""

import numpy as np

from wsnsim.backbone.bounds.rows import cut_rows, violated_cuts
from wsnsim.backbone.exact.proof import Task
from wsnsim.core.arrays import Floats, Mask

_PATIENCE = 30  # steps without a find, per node
_MOST_FINDS = 300
_CUTS_PER_FIND = 3
_LEAST_COST = 1e-9


def harvest(task: Task, start: Mask) -> tuple[Task, Mask | None]:
    """The task with more rows, and with a lower cutoff if a better backbone is returned too."""
    walk, best, cuts = _Walk(task, start), None, []
    cutoff = task.cutoff
    for _ in range(_MOST_FINDS):
        if not walk.meet_all_rows(cutoff):
            break
        if task.accepts(walk.members):
            best, cutoff = walk.members.copy(), float(task.costs @ walk.members) - 0.5
            continue
        missed = violated_cuts(task.program.problem, walk.members.astype(float), 0.5, task.deadline)
        cuts += missed[:_CUTS_PER_FIND]
        matrix, demands = cut_rows(missed[:_CUTS_PER_FIND], len(start))
        walk.add_rows(matrix.toarray(), demands)
    return task._replace(rows=task.rows.plus(cut_rows(cuts, len(start))), cutoff=cutoff), best


class _Walk:
    def __init__(self, task: Task, start: Mask) -> None:
        self.task, self.members = task, start.copy()
        self.costs = np.maximum(task.costs, _LEAST_COST)
        self.rng = np.random.default_rng(len(task.rows.demands))
        self.matrix = task.rows.matrix.toarray()
        self.slack = self.matrix @ start - task.rows.demands
        self.urgency = np.ones(len(self.slack), np.float32)

    def add_rows(self, matrix: Floats, demands: Floats) -> None:
        self.matrix = np.vstack([self.matrix, matrix])
        self.slack = np.append(self.slack, matrix @ self.members - demands)
        self.urgency = np.append(self.urgency, np.ones(len(demands), np.float32))

    def meet_all_rows(self, budget: float) -> bool:
        """Swap nodes until the set meets every row within the budget; false on giving up."""
        undecided, added, dropped = self.task.program.undecided, -1, -1
        for _ in range(_PATIENCE * len(self.members)):
            if self.task.deadline.passed:
                break
            if self.task.costs @ self.members >= budget:
                dropped = self._choose(undecided & self.members, added, self.slack <= 0, -1)
                node = dropped
            elif len(unmet := np.flatnonzero(self.slack < 0)):
                self.urgency[unmet] += 1
                helps = self.matrix[unmet[self.rng.integers(len(unmet))]] > 0
                node = added = self._choose(undecided & helps & ~self.members, dropped, unmet, 1)
            else:
                return True
            if node < 0:
                break
            self.members[node] ^= True
            self.slack += self.matrix[:, node] * (1 if self.members[node] else -1)
        return False

    def _choose(self, candidates: Mask, last: int, rows: np.ndarray, sign: int) -> int:
        """The node that does most for `rows` per cost, or least; not `last` if there is another."""
        nodes = np.flatnonzero(candidates)
        if len(nodes) <= 1:
            return int(nodes[0]) if len(nodes) else -1
        nodes = self.rng.permutation(nodes[nodes != last])
        service = self.urgency[rows] @ np.minimum(self.matrix[rows], 1)
        return int(nodes[np.argmax(sign * service[nodes] / self.costs[nodes])])
