"""What more relays would buy: a few points of the frontier, from the lightest relays upwards."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from wsnsim.planning.site_plan.relays import tolerant_relays

MAX_NODES, MAX_LINKS = 10_000, 500_000
"""Beyond these, a plan keeps to the lightest relays and leaves their survival out."""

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
    """Sets of relays for a connected network. Each tolerates what `lightest` does."""

    def __init__(
        self,
        network: Network,
        sinks: Nodes,
        k: int,
        lightest: Mask,
        probability: float,
        seed: int,
        with_more: bool,
    ) -> None:
        """Without `with_more`, the only choices are the lightest relays and every node."""
        self._may_move = is_k_connected(network.internal.graph, k)
        self._network, self._sinks, self._k, self._seed = network, sinks, k, seed
        self._failures, self._lightest = Independent(probability=probability), lightest
        self._planner = self._planner_from(lightest)
        self._effort = _EFFORT * min(1.0, _FULL_EFFORT_UP_TO / len(network))
        growing = self._growing(lightest)
        wanted = growing if with_more else [next(growing)]
        self.rows = [self._measured(relays) for relays in wanted]
        """By size. The last has every node."""
        if not self.rows[-1].relays.all():
            self.rows.append(self._measured(self._planner.everyone))

    def of_size(self, size: int) -> Choice:
        """The row with that many relays, which is searched for and added if there is none."""
        smaller = [row for row in self.rows if row.size <= size]
        if not smaller:
            self.rows.insert(0, self._measured(self._below_first_row(size)))
            return self.rows[0]
        start = smaller[-1]
        if start.size == size or start.relays.all():
            return start
        limit = self._planner.limit_of_size(size)
        choice = self._measured(self._best(self._planner, limit, start.relays))
        self.rows.insert(len(smaller), choice)
        return choice

    def _planner_from(self, relays: Mask) -> Planner:
        """A planner whose results tolerate what these relays do. All have the same draws."""
        network, k = self._network, self._k
        if self._may_move:
            problem = Problem(network, k, k, mask_of(self._sinks, len(network)), self._seed)
        else:
            # No backbone condition describes the tolerance of such a site, so its relays stay.
            problem = Problem(network, 1, 1, relays, self._seed)
        return Planner(problem, self._sinks, "sink_reachability", self._failures, None)

    def _below_first_row(self, size: int) -> Mask:
        """That many relays. With weights, the lightest set need not be the smallest."""
        found = [self.rows[0].relays, self._lightest]
        if (self._network.weights != 1).any():
            unweighted = replace(self._network, weights=np.ones(len(self._network)))
            found.append(tolerant_relays(unweighted, self._sinks, self._k, self._seed))
        smallest = min(found, key=np.count_nonzero)
        if smallest.sum() > size:
            raise InfeasibleError(
                f"the smallest set of relays found has {smallest.sum():,}, sinks included; use "
                f"--relays {smallest.sum()} or more, or lower k"
            )
        if size == 1:
            return smallest
        planner = self._planner_from(smallest)
        return self._best(planner, planner.limit_of_size(size), smallest)

    def _growing(self, lightest: Mask) -> Iterator[Mask]:
        """The best relays for ever more weight, until more would not help."""
        planner, costs = self._planner, self._planner.problem.weights
        if not costs[lightest].any() or np.ptp(costs) == 0:
            costs = np.ones(len(costs))
        least = float(costs[lightest].sum())
        relays = self._best(planner, Limit(costs, least), lightest) if self._may_move else lightest
        yield relays
        enough = planner.selection_mean(planner.everyone) - _NEAR_CEILING
        for factor in _WEIGHT_FACTORS:
            if planner.selection_mean(relays) >= enough:
                return
            budget = max(factor * least, float(costs[relays].sum() + np.median(costs)))
            larger = self._best(planner, Limit(costs, budget), relays)
            if larger.sum() > relays.sum():
                relays = larger
                yield relays

    def _best(self, planner: Planner, limit: Limit, start: Mask) -> Mask:
        if start.sum() == 1:
            # A sink can serve its neighbours alone, but the search needs a backbone of two.
            start = planner.greedy_starts[0]
        return planner.best_within(limit, [start], Deadline(), self._effort)

    def _measured(self, relays: Mask) -> Choice:
        planner = self._planner
        intact = float(planner.report_outcomes(relays).intact.mean())
        weight = float(planner.problem.weight_of(relays))
        return Choice(relays, weight, planner.report(relays), intact)
