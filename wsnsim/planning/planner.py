"""The search for the backbone that survives best within a limit, and the report on it.

Three sets of draws are kept apart. The *search* draws score moves. The *selection* draws choose
among the backbones that annealing passes through, and decide whether a target is met. The *report*
draws choose nothing, so the survival that is measured on them is not flattered.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from wsnsim.backbone.auto.solver import search
from wsnsim.backbone.auto.starting_points import random_start
from wsnsim.backbone.deadline import Deadline, interpolated_work
from wsnsim.backbone.greedy import greedy
from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.problem import Problem
from wsnsim.backbone.result import Survival
from wsnsim.core.arrays import Floats, Mask, Nodes, mask_of, nodes_of
from wsnsim.core.errors import InputError
from wsnsim.core.seeds import random_stream
from wsnsim.failures.model import FailureModel
from wsnsim.planning.annealing import Annealer, Cooling, Limit
from wsnsim.planning.sampling import FailureSampler
from wsnsim.planning.scoring.outcomes import Objective, Outcomes, interval, outcomes

MAX_NODES, MAX_LINKS = 100_000, 2_000_000

# Nodes, and the work they get: about one unit per link looked at. Between them, a power law.
_WORK_BY_SIZE = {4: 1e6, 16: 1e7, 150: 1.2e8, 1_000: 6e8, 10_000: 1.6e9, 100_000: 4e9}
_EXPLORING, _EXPLORING_SHARE = Cooling(1.0, 0.15), 0.7
_POLISHING = Cooling(0.2, 0.05, free_from=0.4)
# A small network does better with several short runs, each of which partly melts the best backbone
# so far, than with one long run. The number of runs is 750 / nodes, and at most 5.
_REHEATING, _RUNS_TIMES_NODES, _MOST_RUNS = Cooling(0.7, 0.1, free_from=0.7), 750, 5
_CANDIDATES_FROM = 0.5  # The hot first part of exploring passes through nothing worth keeping.
# A tiny one is explored from several starts: 200 / nodes of them, and at most 12.
_STARTS_TIMES_NODES, _MOST_STARTS = 200, 12
_TRIES_PER_START = 6


class Planner:
    """Chooses backbones of one problem for their survival. The sinks become required nodes."""

    def __init__(
        self,
        problem: Problem,
        sinks: Nodes,
        objective: Objective,
        failures: FailureModel,
        duration_s: float | None,
        effort: float = 1.0,
    ) -> None:
        network = problem.network
        if len(network) > MAX_NODES or network.link_count > MAX_LINKS:
            raise InputError(
                f"planning for survival takes at most {MAX_NODES:,} nodes and {MAX_LINKS:,} links, "
                f"and this network has {len(network):,} and {network.link_count:,}; use `auto` "
                "with a higher k"
            )
        # Only sinks are wired, so a wired node is a sink whether or not the caller names it.
        sinks = np.union1d(sinks, network.internal.backhaul).astype(np.int32)
        if not problem.required[sinks].all():
            problem = replace(problem, required=problem.required | mask_of(sinks, len(network)))
        self.problem, self.objective, self._effort = problem, objective, effort
        self.everyone = np.ones(len(network), np.bool_)
        self.greedy_starts = [greedy(problem, block) for block in problem.maximal_backbones]
        overlay = Overlay(network, self.greedy_starts[0], sinks, problem.k, problem.m)
        sampler = FailureSampler(overlay, failures, duration_s, problem.seed)
        search_draws = sampler.draw("search")
        if search_draws.nothing_fails:
            raise InputError(
                f"failures: under `{failures.name}` nothing failed in any draw, so there is "
                "nothing to plan against; let more fail, set a longer `duration`, or use `auto`"
            )
        self._annealer = Annealer(problem, objective, search_draws)
        self._selection_draws = sampler.draw("selection")
        self._report_draws = sampler.draw("report")
        self._rng = random_stream(problem.seed, "survivable starts")

    def limit_of_size(self, size: int) -> Limit:
        return Limit(np.ones(len(self.everyone)), min(size, len(self.everyone)))

    def cheapest(self, costs: Floats, deadline: Deadline) -> Mask:
        """The backbone that `auto` finds if these costs are the weights."""
        problem = self.problem
        if not np.array_equal(costs, problem.weights):
            problem = replace(problem, network=replace(problem.network, weights=costs))
        return search(problem, deadline).members

    def best_within(
        self, limit: Limit, starts: list[Mask], deadline: Deadline, effort: float = 1.0
    ) -> Mask:
        """The best backbone found within the limit, from `starts`, which are within it too.

        Without a deadline, `effort` is the share of the planner's work that is done.
        """
        size, effort = self.problem.graph.size, effort * self._effort
        work = effort * interpolated_work(size, _WORK_BY_SIZE)
        starts = [*starts, *self._starts_in_other_blocks(limit, starts)]
        starts += self._random_starts(limit, starts)
        best = max((self._topped_up(start, limit) for start in starts), key=self._merit)
        if best.all():
            return best
        exploring = part_of(deadline, _EXPLORING_SHARE)
        runs = max(len(starts), min(int(effort * _RUNS_TIMES_NODES) // size, _MOST_RUNS))
        for run in range(runs):
            start, cooling = (starts[run], _EXPLORING) if run < len(starts) else (best, _REHEATING)
            turn, share = part_of(exploring, 1 / (runs - run)), _EXPLORING_SHARE / runs
            stages = self._annealer.anneal(start, limit, cooling, work * share, turn)
            best = self._best_of(best, (found for at, found in stages if at >= _CANDIDATES_FROM))
        share = 1 - _EXPLORING_SHARE
        stages = self._annealer.anneal(best, limit, _POLISHING, work * share, deadline)
        return self._topped_up(self._best_of(best, (found for _, found in stages)), limit)

    def selection_values(self, relays: Mask) -> Floats:
        """The objective in each of the selection draws."""
        return outcomes(self.problem.graph, relays, self._selection_draws).of(self.objective)

    def selection_mean(self, relays: Mask) -> float:
        return float(self.selection_values(relays).mean())

    def report_outcomes(self, relays: Mask) -> Outcomes:
        return outcomes(self.problem.graph, relays, self._report_draws)

    def report(self, relays: Mask) -> Survival:
        values = self.report_outcomes(relays).of(self.objective)
        low, high = interval(values, self.objective)
        return Survival(self.objective, float(values.mean()), low, high, self._ceiling, len(values))

    @cached_property
    def _ceiling(self) -> float:
        return float(self.report_outcomes(self.everyone).of(self.objective).mean())

    def _merit(self, relays: Mask) -> tuple[float, float]:
        """The objective on the selection draws, and then reachability to break ties."""
        found = outcomes(self.problem.graph, relays, self._selection_draws)
        return float(found.of(self.objective).mean()), float(found.sink_reachability.mean())

    def _best_of(self, best: Mask, candidates: Iterator[Mask]) -> Mask:
        distinct = {best.tobytes(): self._merit(best)}
        for candidate in candidates:
            if (key := candidate.tobytes()) not in distinct:
                distinct[key] = self._merit(candidate)
                if distinct[key] > distinct[best.tobytes()]:
                    best = candidate
        return best

    def _starts_in_other_blocks(self, limit: Limit, known: list[Mask]) -> Iterator[Mask]:
        """For m < k there can be several maximal backbones, and no move leads out of one."""
        for block, start in zip(self.problem.maximal_backbones, self.greedy_starts, strict=True):
            if limit.allows(block):
                yield block
            elif limit.allows(start) and not any(block[other].all() for other in known):
                yield start

    def _random_starts(self, limit: Limit, known: list[Mask]) -> list[Mask]:
        """Other backbones within the limit. If it is tight, moves may not lead to them."""
        wanted = min(_STARTS_TIMES_NODES // self.problem.graph.size, _MOST_STARTS) - len(known)
        blocks, starts = self.problem.maximal_backbones, list(known)
        for attempt in range(wanted * _TRIES_PER_START):
            start = random_start(self.problem, blocks[attempt % len(blocks)], self._rng, Deadline())
            if limit.allows(start) and not any(np.array_equal(start, other) for other in starts):
                starts.append(start)
                if len(starts) == len(known) + wanted:
                    break
        return starts[len(known) :]

    def _topped_up(self, relays: Mask, limit: Limit) -> Mask:
        """The backbone with whatever else fits, since another relay never cuts anybody off."""
        graph, relays = self.problem.graph, relays.copy()
        while True:
            covers = graph.count_neighbours_in(relays)
            candidates = nodes_of(~relays & (covers >= self.problem.k))
            cheapest_first = candidates[np.argsort(limit.costs[candidates], kind="stable")]
            totals = limit.costs[relays].sum() + np.cumsum(limit.costs[cheapest_first])
            added = cheapest_first[totals <= limit.with_rounding]
            if not len(added):
                return relays
            relays[added] = True


def part_of(deadline: Deadline, share: float) -> Deadline:
    """The moment at which this share of the time that is left has gone by."""
    return Deadline.after(deadline.left, share)
