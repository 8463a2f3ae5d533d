"""The `auto` solver: which search runs when, and how much work it gets."""

import math
from dataclasses import replace

import numpy as np

from wsnsim.arrays import Mask
from wsnsim.backbone.auto.annealing import anneal
from wsnsim.backbone.auto.task import Task
from wsnsim.backbone.auto.weighting import squeeze
from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.greedy import greedy, lightest
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.prune import prune
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.graph.routes import route_tree
from wsnsim.network.network import Network

# Nodes, and the work they get: about one unit per link looked at. Between them, a power law.
_WORK_BY_SIZE = {10: 1e5, 200: 4e7, 10_000: 5e8, 100_000: 8e8, 1_000_000: 7e9, 5_000_000: 3.5e10}
_SQUEEZE_UP_TO = 1_000
_RENUMBER_ABOVE = 20_000
_OPENING_SHARE = 0.05
_ROUNDS = 3
_ANNEALING_SHARE = 0.25


@solvers.register("auto")
class Auto(Solver):
    """The default: a greedy start, then local search. Near the optimum, at any size."""

    def solve(self, problem: Problem) -> Solution:
        if problem.graph.size <= _SQUEEZE_UP_TO:
            return Solution(*_solve_small(problem))
        return Solution(*_solve_large(problem))


def default_work(size: int) -> float:
    sizes, works = np.log(list(_WORK_BY_SIZE.items())).T
    return round(math.exp(np.interp(math.log(size), sizes, works)), -3)


def _solve_small(problem: Problem) -> tuple[Mask, float]:
    """Rounds of both searches in each host. A short one comes first, to speed up the bound."""
    task = Task(problem, Deadline.after(problem.time_limit))
    work = default_work(problem.graph.size) / len(problem.hosts)
    found = [greedy(problem, host) for host in problem.hosts]

    def improve(work: float) -> Mask:
        for index, host in enumerate(problem.hosts):
            annealed = anneal(task, found[index], work * _ANNEALING_SHARE)
            found[index] = squeeze(task, host, annealed, work * (1 - _ANNEALING_SHARE))
        return lightest(problem, found)

    best = improve(work * _OPENING_SHARE)
    task.bound, rounds = lower_bound(problem, best), 0
    while not task.is_over(best) and (rounds < _ROUNDS or problem.time_limit):
        rounds += 1
        best = improve(work / _ROUNDS * max(1, rounds / _ROUNDS))
    return prune(problem, best), task.bound


def _solve_large(problem: Problem) -> tuple[Mask, float]:
    """One long annealing, with neighbours given nearby numbers so that they share the cache."""
    deadline, size = Deadline.after(problem.time_limit), problem.graph.size
    everyone = np.ones(size, np.bool_)
    order = route_tree(problem.graph, everyone, everyone, np.zeros(1, np.int32)).order
    network = Network([], problem.weights[order], problem.graph.induced(order))
    local = replace(problem, network=network, required=problem.required[order])
    best = lightest(local, [greedy(local, host[order]) for host in problem.hosts])
    members = np.empty(size, np.bool_)
    members[order] = best
    task = Task(local, deadline, lower_bound(problem, members))
    work = math.inf if problem.time_limit else default_work(size)
    members[order] = prune(local, anneal(task, best, work))
    return members, task.bound
