"""The `auto` solver: which search runs when, and how much work it gets.

The default search is counted in work and never in seconds, so the seed fixes every step of it. A
time limit can only cut it short, or add more search after it. The lightest backbone so far is
always kept, so a limit that lets the default search finish cannot give a heavier one.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from wsnsim.backbone.auto.annealing import anneal
from wsnsim.backbone.auto.constraint_weighting import weighting_search
from wsnsim.backbone.auto.context import SearchContext
from wsnsim.backbone.auto.starting_points import hub_start, nutov_start, random_start
from wsnsim.backbone.bounds import lower_bound
from wsnsim.backbone.deadline import Deadline, interpolated_work
from wsnsim.backbone.greedy import breadth_first, greedy, lightest
from wsnsim.backbone.problem import Problem, Solution
from wsnsim.backbone.prune import prune
from wsnsim.backbone.solver import Solver, solvers
from wsnsim.core.arrays import Mask
from wsnsim.core.seeds import random_stream
from wsnsim.network.network import Network, NetworkData, from_links

# The work for each number of nodes, in links looked at. Other sizes follow a power law between.
_WORK_BY_SIZE = {10: 1e5, 200: 4e7, 10_000: 3e8, 100_000: 6e8, 1_000_000: 5e9, 5_000_000: 2.5e10}
_SMALL = 1_000
_HOT_SMALL, _HOT_LARGE = 0.3, 0.13
_ROUNDS = 3
_OPENING_SHARE = 0.05
_ANNEALING_SHARE = 0.25
# A step costs more in a denser network, so that gets up to three times as much work.
_USUAL_DEGREE, _MOST_FOR_DENSITY = 30, 3
# A graph without positions can seldom be improved one region at a time, so it gets more work.
_MORE_WITHOUT_POSITIONS = 3
# For m < k, each round also searches from random starts: this number divided by the node count.
_RESTARTS_TIMES_NODES = 200
_RESTART_SHARE = 0.1
_TRIAL_SHARE = 0.1  # of the work, to try each of a large network's other starts
_HUB_START_UP_TO = 100_000


@solvers.register("auto")
class Auto(Solver):
    """The default: a greedy start, then local search. Near the optimum, at any size."""

    stops_at_time_limit = True

    def solve(self, problem: Problem) -> Solution:
        if problem.time_limit is None:
            return search(problem, Deadline())
        load_kernels()
        return search(problem, Deadline.after(problem.time_limit), use_spare_time=True)


def search(problem: Problem, deadline: Deadline, use_spare_time: bool = False) -> Solution:
    """Run the default search, or as much as fits before `deadline`.

    With `use_spare_time`, the search then goes on until the deadline.
    """
    if problem.graph.size <= _SMALL:
        return _search_small(problem, deadline, use_spare_time)
    return _search_large(problem, deadline, use_spare_time)


@cache
def load_kernels() -> None:
    """Run every kernel once on a tiny network, so that compiling does not use up a time limit."""
    size = 12
    ring = from_links(range(size), [(node, (node + 1) % size) for node in range(size)])
    problem = Problem(ring, 2, 2, np.zeros(size, np.bool_))
    context, block = SearchContext(problem, Deadline()), problem.maximal_backbones[0]
    weighting_search(context, block, anneal(context, greedy(problem, block), _HOT_SMALL, 1), 1)
    for k in (1, 2):
        nutov_start(replace(problem, k=k, m=k), size, Deadline())


class _SmallSearch:
    """Rounds of both local searches, in every block that can hold a backbone."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.problem = problem
        self.context = SearchContext(problem, deadline)
        self.rng = random_stream(problem.seed, "auto restarts")
        # The current backbone in each block, which annealing can leave heavier than before.
        self.current = [greedy(problem, block, deadline) for block in problem.maximal_backbones]
        self.best = lightest(problem, self.current)

    @property
    def is_over(self) -> bool:
        return self.context.is_over(self.best)

    def offer(self, index: int, start: Mask) -> None:
        """Continue from `start` in the block of that index, if it weighs less."""
        self.current[index] = lightest(self.problem, [self.current[index], start])
        self.best = lightest(self.problem, [self.best, start])

    def improve(self, work: float) -> None:
        for index, block in enumerate(self.problem.maximal_backbones):
            self.current[index] = self._search_from(self.current[index], block, work)
        self.best = lightest(self.problem, [*self.current, self.best])

    def restart(self, work: float) -> None:
        """Share the work among fresh starts in each block."""
        count = max(1, _RESTARTS_TIMES_NODES // self.problem.graph.size)
        for index, block in enumerate(self.problem.maximal_backbones):
            for _ in range(count):
                if self.is_over:
                    return
                start = random_start(self.problem, block, self.rng, self.context.deadline)
                self.offer(index, self._search_from(start, block, work / count))

    def run_round(self, work: float) -> None:
        if self.problem.m < self.problem.k:
            self.restart(work * _RESTART_SHARE)
        if not self.is_over:
            self.improve(work)

    def _search_from(self, start: Mask, block: Mask, work: float) -> Mask:
        annealed = anneal(self.context, start, _HOT_SMALL, work * _ANNEALING_SHARE)
        return weighting_search(self.context, block, annealed, work * (1 - _ANNEALING_SHARE))


def _search_small(problem: Problem, deadline: Deadline, use_spare_time: bool) -> Solution:
    density = np.clip(problem.graph.degrees.mean() / _USUAL_DEGREE, 1, _MOST_FOR_DENSITY)
    positions = problem.network.positions
    unplaced = positions is None or np.isnan(positions).any()
    effort = density + (_MORE_WITHOUT_POSITIONS if unplaced else 0)
    work = (
        interpolated_work(problem.graph.size, _WORK_BY_SIZE)
        * effort
        / len(problem.maximal_backbones)
    )
    state = _SmallSearch(problem, deadline)
    # A short round comes first, because a low-weight backbone lets the bound stop early.
    state.improve(work * _OPENING_SHARE)
    bound = state.context.bound = lower_bound(problem, state.best)
    if problem.weight_of(state.best) > bound:
        for index, start in _other_starts(problem, int(state.best.sum()), deadline):
            state.offer(index, start)
    for _ in range(_ROUNDS):
        state.run_round(work / _ROUNDS)
    state.best = prune(problem, state.best)
    if not use_spare_time:
        return Solution(state.best, bound)
    rounds = _ROUNDS
    while not state.is_over:
        rounds += 1
        state.run_round(work / _ROUNDS * rounds / _ROUNDS)
    return Solution(prune(problem, state.best), bound)


def _other_starts(
    problem: Problem, relay_count: int, deadline: Deadline
) -> Iterator[tuple[int, Mask]]:
    """Backbones that are built differently from the greedy one, each with its block's index."""
    if problem.m >= problem.k:
        start = nutov_start(problem, relay_count, deadline)
        if start is not None:
            yield 0, start
    elif problem.graph.size <= _HUB_START_UP_TO:
        for index, block in enumerate(problem.maximal_backbones):
            if not deadline.passed:
                yield index, hub_start(problem, block, deadline)


def _search_large(problem: Problem, deadline: Deadline, use_spare_time: bool) -> Solution:
    """Anneal at length in each block, then from any other start that wins a short trial."""
    began = time.monotonic()
    # Neighbours are given nearby numbers, so that they share the processor's cache.
    order = breadth_first(problem.graph)
    new_number = np.argsort(order)
    network = Network(NetworkData([], problem.graph.induced(order)), problem.weights[order])
    local = replace(problem, network=network, required=problem.required[order])
    starts = [greedy(local, block[order], deadline) for block in problem.maximal_backbones]
    # Pruning and checking the result take about half as long as the start did.
    seconds_to_finish = (time.monotonic() - began) / 2
    best = lightest(local, starts)
    context = SearchContext(local, deadline, lower_bound(problem, best[new_number]))
    work = interpolated_work(problem.graph.size, _WORK_BY_SIZE) / len(starts)

    def annealed(start: Mask, work: float) -> Mask:
        if context.is_over(start) or context.is_over(best):
            return start
        cooled = prune(local, anneal(context, start, _HOT_LARGE, work), deadline)
        return lightest(local, [cooled, start])

    for start in starts:
        best = lightest(local, [annealed(start, work), best])
    if local.weight_of(best) > context.bound:
        for _, start in _other_starts(problem, int(best.sum()), deadline):
            trial = annealed(start[order], work * _TRIAL_SHARE)
            if local.weight_of(trial) < local.weight_of(best):
                best = annealed(trial, work)
    if use_spare_time:
        context.deadline = Deadline(deadline.at - seconds_to_finish)
        best = annealed(best, math.inf)
    return Solution(best[new_number], context.bound)
