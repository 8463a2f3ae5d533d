"""What more relays would buy: a few points of the frontier, from the fewest relays upwards."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.problem import Problem
from wsnsim.backbone.result import Survival
from wsnsim.core.arrays import Mask, Nodes, mask_of
from wsnsim.core.errors import InfeasibleError
from wsnsim.failures.random import Independent
from wsnsim.graph.connectivity import is_k_connected
from wsnsim.network.network import Network
from wsnsim.planning.annealing import Limit
from wsnsim.planning.planner import Planner

MAX_NODES, MAX_LINKS = 10_000, 500_000
"""Beyond these, a plan keeps to the fewest relays and leaves their survival out."""

_WEIGHT_FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 8)
_NEAR_CEILING = 0.001
# Each choice gets this share of the solver's usual effort, and less in a site of more nodes.
_EFFORT, _FULL_EFFORT_UP_TO = 0.25, 300


@dataclass(frozen=True, eq=False)
class Choice:
    """One set of relays, and how it fares when nodes fail at random."""

    relays: Mask
    weight: float
    reachability: Survival
    intact: float
    """The chance that nobody is cut off."""

    @property
    def size(self) -> int:
        return int(self.relays.sum())


class Choices:
    """Sets of relays for a connected network. Each tolerates what `fewest` does."""

    def __init__(
        self,
        network: Network,
        sinks: Nodes,
        k: int,
        fewest: Mask,
        probability: float,
        seed: int,
        with_more: bool,
    ) -> None:
        """Without `with_more`, the only choices are the fewest relays and every node."""
        self._may_move = is_k_connected(network.internal.graph, k)
        if self._may_move:
            problem = Problem(network, k, k, mask_of(sinks, len(network)), seed)
        else:
            # No backbone condition describes the tolerance of such a site, so its relays stay.
            problem = Problem(network, 1, 1, fewest, seed)
        failures = Independent(probability=probability)
        self._planner = Planner(problem, sinks, "sink_reachability", failures, None)
        self._effort = _EFFORT * min(1.0, _FULL_EFFORT_UP_TO / len(network))
        growing = self._growing(fewest)
        wanted = growing if with_more else [next(growing)]
        self.rows = [self._measured(relays) for relays in wanted]
        """By size. The last has every node."""
        if not self.rows[-1].relays.all():
            self.rows.append(self._measured(self._planner.everyone))

    def of_size(self, size: int) -> Choice:
        """The row with that many relays, which is searched for and added if there is none."""
        smaller = [row for row in self.rows if row.size <= size]
        if not smaller:
            raise InfeasibleError(
                f"the fewest relays found are {self.rows[0].size:,}, sinks included; use "
                f"--relays {self.rows[0].size} or more, or lower k"
            )
        start = smaller[-1]
        if start.size == size or start.relays.all():
            return start
        choice = self._measured(self._best(self._planner.limit_of_size(size), start.relays))
        self.rows.insert(len(smaller), choice)
        return choice

    def _growing(self, fewest: Mask) -> Iterator[Mask]:
        """The best relays for ever more weight, until more would not help."""
        planner, costs = self._planner, self._planner.problem.weights
        if not costs[fewest].any() or np.ptp(costs) == 0:
            costs = np.ones(len(costs))
        least = float(costs[fewest].sum())
        relays = self._best(Limit(costs, least), fewest) if self._may_move else fewest
        yield relays
        enough = planner.selection_mean(planner.everyone) - _NEAR_CEILING
        for factor in _WEIGHT_FACTORS:
            if planner.selection_mean(relays) >= enough:
                return
            budget = max(factor * least, float(costs[relays].sum() + np.median(costs)))
            larger = self._best(Limit(costs, budget), relays)
            if larger.sum() > relays.sum():
                relays = larger
                yield relays

    def _best(self, limit: Limit, start: Mask) -> Mask:
        if start.sum() == 1:
            # A sink can serve its neighbours alone, but the search needs a backbone of two.
            start = self._planner.greedy_starts[0]
        return self._planner.best_within(limit, [start], Deadline(), self._effort)

    def _measured(self, relays: Mask) -> Choice:
        planner = self._planner
        intact = float(planner.report_outcomes(relays).intact.mean())
        weight = float(planner.problem.weight_of(relays))
        return Choice(relays, weight, planner.report(relays), intact)
