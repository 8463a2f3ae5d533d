"""Failures that are equally likely to strike every node, or every link, of the pool."""

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Nodes, nodes_of
from wsnsim.core.units import Share
from wsnsim.failures.model import FailureModel, even_times, failure_models
from wsnsim.failures.schedule import Schedule


@failure_models.register("none")
class NoFailures(FailureModel):
    """Nothing fails, whatever `fraction` says."""

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        return pool[:0]

    @property
    def never_fails(self) -> bool:
        return True


@failure_models.register("random")
class RandomFailures(FailureModel):
    """A fixed share of the nodes or links fails in random order, at even steps."""

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        return pool


@failure_models.register("independent")
class Independent(FailureModel):
    """Each node or link fails with a given probability, whatever happens to the others.

    The failures come in random order, at even steps.
    """

    probability: Share = 0.2
    """The chance that each one fails."""
    fraction: Share = 1
    """Failures stop once this share of the pool has failed."""

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        # The priorities do not depend on the probability. So with one seed, whatever fails at one
        # probability also fails at every higher one, and the points of a sweep are paired.
        exposed, priorities = self.can_fail(overlay), self.priorities(overlay, seed)
        pool_size = int(np.count_nonzero(exposed))
        victims = nodes_of(exposed & (priorities < self.probability))
        victims = victims[np.argsort(priorities[victims], kind="stable")][: self.count(pool_size)]
        return self.failing(overlay, victims, even_times(len(victims), duration_s), pool_size)

    @property
    def never_fails(self) -> bool:
        return self.probability == 0 or self.fraction == 0
