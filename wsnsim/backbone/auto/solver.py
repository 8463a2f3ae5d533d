"""The `auto` solver: which search runs when, and how much work it gets."""

import math
import time
from dataclasses import replace
from functools import cache

import numpy as np

from wsnsim.arrays import Mask
from wsnsim.backbone.auto.annealing import anneal
from wsnsim.backbone.auto.task import Task
from wsnsim.backbone.auto.weighting import squeeze
from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.greedy import breadth_first, greedy, lightest
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.prune import prune
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.network.network import Network, from_links

# Nodes, and the work they get: about one unit per link looked at. Between them, a power law.
_WORK_BY_SIZE = {10: 1e5, 200: 4e7, 10_000: 3e8, 100_000: 6e8, 1_000_000: 5e9, 5_000_000: 2.5e10}
_SMALL = 1_000
_HOT_SMALL, _HOT_LARGE = 0.3, 0.13
_ROUNDS = 3
_OPENING_SHARE = 0.05
_ANNEALING_SHARE = 0.25
# A step costs more in a denser network, which gets up to this much more work to make up.
_USUAL_DEGREE, _MOST_FOR_DENSITY = 30, 3
# A graph without positions seldom falls into parts that can be improved one at a time.
_MORE_WITHOUT_POSITIONS = 3


@solvers.register("auto")
class Auto(Solver):
    """The default: a greedy start, then local search. Near the optimum, at any size."""

    def solve(self, problem: Problem) -> Solution:
        if problem.time_limit is not None:
            _load_kernels()
        solve = _solve_small if problem.graph.size <= _SMALL else _solve_large
        return solve(problem, Deadline.after(problem.time_limit))


@cache
def _load_kernels() -> None:
    """So that compiling does not use up the time limit."""
    network = from_links(range(3), [(0, 1), (1, 2)])
    problem = Problem(network, 1, 1, np.zeros(3, np.bool_))
    task, host = Task(problem, Deadline()), problem.hosts[0]
    squeeze(task, host, anneal(task, greedy(problem, host), _HOT_SMALL, 1), 1)


def _usual_work(size: int) -> float:
    sizes, works = np.log(list(_WORK_BY_SIZE.items())).T
    return round(math.exp(np.interp(math.log(size), sizes, works)), -3)


def _solve_small(problem: Problem, deadline: Deadline) -> Solution:
    """Rounds of both searches in each host. A short one comes first, to speed up the bound."""
    task, hosts = Task(problem, deadline), problem.hosts
    density = np.clip(problem.graph.degrees.mean() / _USUAL_DEGREE, 1, _MOST_FOR_DENSITY)
    effort = density + _MORE_WITHOUT_POSITIONS * (problem.network.positions is None)
    work = _usual_work(problem.graph.size) * effort / len(hosts)
    found = [greedy(problem, host, deadline) for host in hosts]

    def improve(work: float) -> Mask:
        for index, host in enumerate(hosts):
            annealed = anneal(task, found[index], _HOT_SMALL, work * _ANNEALING_SHARE)
            found[index] = squeeze(task, host, annealed, work * (1 - _ANNEALING_SHARE))
        return lightest(problem, found)

    best = improve(work * _OPENING_SHARE)
    task.bound, rounds = lower_bound(problem, best), 0
    while not task.is_over(best) and (rounds < _ROUNDS or problem.time_limit):
        rounds += 1
        best = improve(work / _ROUNDS * max(1, rounds / _ROUNDS))
    return Solution(prune(problem, best), task.bound)


def _solve_large(problem: Problem, deadline: Deadline) -> Solution:
    """One long annealing, with neighbours given nearby numbers so that they share the cache."""
    began, size = time.monotonic(), problem.graph.size
    order = breadth_first(problem.graph)
    network = Network([], problem.weights[order], problem.graph.induced(order))
    local = replace(problem, network=network, required=problem.required[order])
    best = lightest(local, [greedy(local, host[order], deadline) for host in problem.hosts])
    # Pruning and checking the result take about half as long as the start did.
    last_step = Deadline(deadline.at - (time.monotonic() - began) / 2)
    members = np.empty(size, np.bool_)
    members[order] = best
    task = Task(local, last_step, lower_bound(problem, members))
    if not task.is_over(best):
        work = _usual_work(size) if problem.time_limit is None else math.inf
        members[order] = prune(local, anneal(task, best, _HOT_LARGE, work), deadline)
    return Solution(members, task.bound)
