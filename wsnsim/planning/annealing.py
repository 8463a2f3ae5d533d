"""Simulated annealing for survival: the temperature, price and draws of each stage of the walk."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.auto.context import new_rng
from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.draft import Draft
from wsnsim.backbone.problem import Problem
from wsnsim.core.arrays import Floats, Mask, nodes_of
from wsnsim.core.seeds import derive_seed, random_stream
from wsnsim.graph.fans import Scratch
from wsnsim.planning.metropolis import Stage, Walk, run_stage
from wsnsim.planning.scoring.bits import DRAWS_PER_BLOCK
from wsnsim.planning.scoring.draws import Draws
from wsnsim.planning.scoring.moves import Scorer, start_from
from wsnsim.planning.scoring.outcomes import Objective, outcomes

_GUIDE_WEIGHT = 0.1
"""`intact` is flat where somebody is cut off in every draw. Some reachability gives it a slope."""
_WORK_PER_STAGE, _LEAST_STAGES, _MOST_STAGES = 1_000_000, 8, 300
_WORK_PER_SECOND = 100_000_000  # roughly; it only sets how often the clock is read
_NOISE_OVER_TEMPERATURE = 1.5
_RELAYS_PER_MOVE = 4  # A move changes about as much as this many relays' luck does.
_PROBE_CELLS = 600  # nodes times blocks, to measure how the walk stands
_MOST_EDGE_BLOCKS = (
    700_000  # edges times blocks; beyond this, more moves pay better than more draws
)
_MOVES_PER_NODE = 400
# The price is set so that the budget is used up for about this share of the time.
_USED_UP_SHARE = 0.7
_FIRST_PRICE, _LEAST_PRICE, _MOST_PRICE, _PRICE_RESPONSE = 4.0, 0.05, 20.0, 0.5
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Limit:
    """The most that the relays may cost together: their number, or their weight."""

    costs: Floats
    budget: float

    @property
    def with_rounding(self) -> float:
        """The budget, with a margin for the rounding of sums."""
        return self.budget * (1 + _ROUNDING)

    def allows(self, relays: Mask) -> bool:
        return float(self.costs[relays].sum()) <= self.with_rounding


class Cooling(NamedTuple):
    """A fall in temperature. The unit is the survival that is at stake per relay."""

    hot: float
    cold: float
    free_from: float = math.inf
    """Once this share of it is done relays cost nothing, so that the budget is spent in full."""


class Annealer:
    """Anneals backbones of one problem, and scores their moves on `draws`."""

    def __init__(self, problem: Problem, objective: Objective, draws: Draws) -> None:
        graph = problem.graph
        self._problem, self._draws = problem, draws
        self._weights = np.array([_GUIDE_WEIGHT, 1.0] if objective == "intact" else [1.0, 0.0])
        self._most_blocks = int(np.clip(_MOST_EDGE_BLOCKS // len(graph.indices), 1, draws.blocks))
        self._scorer = Scorer.empty(graph, self._most_blocks, *self._weights.tolist())
        self._rng = random_stream(problem.seed, "survivable stages")
        self._move_rng = new_rng(derive_seed(problem.seed, "survivable moves"))
        self._probe = draws.some(slice(max(1, _PROBE_CELLS // graph.size)))
        everyone = np.ones(graph.size, np.bool_)
        self._ceilings = np.mean(outcomes(graph, everyone, self._probe), axis=1)
        self._shuffled = np.setdiff1d(nodes_of(everyone), draws.sinks)

    def anneal(
        self, start: Mask, limit: Limit, cooling: Cooling, work: float, deadline: Deadline
    ) -> Iterator[tuple[float, Mask]]:
        """After each stage, the share that is done and the backbone that the walk stands at.

        It lasts until the deadline if there is one, and otherwise until the work is done.
        """
        problem, price = self._problem, _FIRST_PRICE
        walk = Walk(
            Draft.of(problem.graph, problem.k, problem.m, start),
            Scratch.for_size(problem.graph.size),
            problem.required,
            limit.costs,
            limit.with_rounding,
            self._move_rng,
            np.full(1 << (problem.graph.size * _MOVES_PER_NODE).bit_length(), math.inf),
        )
        relays = walk.draft.members
        for done, stage_work in _stages(work, deadline):
            stake, noise = self._stake_and_noise(relays)
            temperature = stake * cooling.hot * (cooling.cold / cooling.hot) ** done
            usual_cost = float(limit.costs[relays].mean() or limit.costs.mean() or 1)
            unit_price = 0.0 if done >= cooling.free_from else price * stake / usual_cost
            draws = self._fresh_draws(temperature, noise)
            start_from(self._scorer, draws, relays)
            stage = Stage(temperature, unit_price, noise, usual_cost, stage_work)
            used_up = run_stage(walk, self._scorer, draws, stage)
            price *= math.exp(_PRICE_RESPONSE * (used_up - _USED_UP_SHARE))
            price = min(max(price, _LEAST_PRICE), _MOST_PRICE)
            yield done, relays.copy()

    def _stake_and_noise(self, relays: Mask) -> tuple[float, float]:
        """How much a usual move changes the score, and how far off that is on one block of draws.

        Little is at stake where survival is near its ceiling, or near 0.
        """
        values = np.array(outcomes(self._problem.graph, relays, self._probe))
        means, count = values.mean(axis=1), np.count_nonzero(relays)
        stakes = means * (1 - means / np.where(self._ceilings > 0, self._ceilings, 1))
        scores = (self._weights[:, None] * values).sum(axis=0)
        noise = scores.std() * math.sqrt(_RELAYS_PER_MOVE / count / DRAWS_PER_BLOCK)
        return float((self._weights * stakes).sum() / count), float(noise)

    def _fresh_draws(self, temperature: float, noise: float) -> Draws:
        """Other draws for every stage, so that the walk cannot fit itself to their luck.

        Noise shakes the walk as heat does, so a colder stage needs more of them.
        """
        blocks = self._most_blocks
        if temperature > 0:
            wanted = (noise / (_NOISE_OVER_TEMPERATURE * temperature)) ** 2
            blocks = max(1, round(min(wanted, blocks)))
        if self._draws.nodes_fail_alike:
            self._scorer.routes.fate[self._shuffled] = self._rng.permutation(self._shuffled)
        return self._draws.some(self._rng.permutation(self._draws.blocks)[:blocks])


def _stages(work: float, deadline: Deadline) -> Iterator[tuple[float, int]]:
    """Before each stage, the share that is done and the stage's work."""
    seconds, began = deadline.left, time.monotonic()
    if seconds < math.inf:
        work = seconds * _WORK_PER_SECOND
    count = int(np.clip(work // _WORK_PER_STAGE, _LEAST_STAGES, _MOST_STAGES))
    if seconds == math.inf:
        for stage in range(count):
            yield stage / (count - 1), int(work / count)
    else:
        while not deadline.passed:
            yield (time.monotonic() - began) / seconds, int(work / count)
