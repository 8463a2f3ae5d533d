"""A local search that collects many cuts between two solves of the 0-1 program.

A solve is slow and reveals only one or two violated cuts. So this search looks for other sets that
meet every constraint so far and cost less than the cutoff. Each such set is either a better
backbone or violates new cuts. A constraint's penalty grows while it stays unmet.
"""

import numpy as np

from wsnsim.backbone.bounds.constraints import cut_constraints, violated_cuts
from wsnsim.backbone.exact.proof import Task
from wsnsim.core.arrays import Floats, Mask

_PATIENCE = 30  # steps per node before the search gives up
_MOST_SETS = 300
_CUTS_PER_SET = 3
_LEAST_COST = 1e-9


def collect_cuts(task: Task, start: Mask) -> tuple[Task, Mask | None]:
    """Search from `start`. Returns the task with more cuts, and a better backbone or None.

    If there is a better backbone, the task's cutoff is lowered to match.
    """
    search, best, cuts = _CutSearch(task, start), None, []
    cutoff = task.cutoff
    for _ in range(_MOST_SETS):
        if not search.meet_constraints(cutoff):
            break
        if task.accepts(search.members):
            best, cutoff = search.members.copy(), float(task.costs @ search.members) - 0.5
            continue
        x = search.members.astype(float)
        violated = violated_cuts(task.program.problem, x, 0.5, task.deadline)
        cuts += violated[:_CUTS_PER_SET]
        matrix, demands = cut_constraints(violated[:_CUTS_PER_SET], len(start))
        search.add_constraints(matrix.toarray(), demands)
    constraints = task.constraints.plus(cut_constraints(cuts, len(start)))
    return task._replace(constraints=constraints, cutoff=cutoff), best


class _CutSearch:
    """A set of nodes that changes one node at a time, and its slack in each constraint."""

    def __init__(self, task: Task, start: Mask) -> None:
        self.task, self.members = task, start.copy()
        self.costs = np.maximum(task.costs, _LEAST_COST)
        self.rng = np.random.default_rng(len(task.constraints.demands))
        self.matrix = task.constraints.matrix.toarray()
        self.slack = self.matrix @ start - task.constraints.demands
        self.penalty = np.ones(len(self.slack), np.float32)

    def add_constraints(self, matrix: Floats, demands: Floats) -> None:
        self.matrix = np.vstack([self.matrix, matrix])
        self.slack = np.append(self.slack, matrix @ self.members - demands)
        self.penalty = np.append(self.penalty, np.ones(len(demands), np.float32))

    def meet_constraints(self, budget: float) -> bool:
        """Swap nodes until the set meets every constraint within the budget, or give up."""
        undecided, added, dropped = self.task.program.undecided, -1, -1
        for _ in range(_PATIENCE * len(self.members)):
            if self.task.deadline.passed:
                break
            if self.task.costs @ self.members >= budget:
                dropped = self._choose(undecided & self.members, added, self.slack <= 0, -1)
                node = dropped
            elif len(unmet := np.flatnonzero(self.slack < 0)):
                self.penalty[unmet] += 1
                helps = self.matrix[unmet[self.rng.integers(len(unmet))]] > 0
                node = added = self._choose(undecided & helps & ~self.members, dropped, unmet, 1)
            else:
                return True
            if node < 0:
                break
            self.members[node] ^= True
            self.slack += self.matrix[:, node] * (1 if self.members[node] else -1)
        return False

    def _choose(self, candidates: Mask, last: int, among: np.ndarray, sign: int) -> int:
        """The candidate that helps `among` most per cost, or least if `sign` is -1.

        The node `last`, which has just moved, is chosen only if there is no other.
        """
        nodes = np.flatnonzero(candidates)
        if len(nodes) <= 1:
            return int(nodes[0]) if len(nodes) else -1
        nodes = self.rng.permutation(nodes[nodes != last])
        benefit = self.penalty[among] @ np.minimum(self.matrix[among], 1)
        return int(nodes[np.argmax(sign * benefit[nodes] / self.costs[nodes])])
