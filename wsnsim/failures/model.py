"""What every failure model provides, and the list of them."""

import math
from collections.abc import Collection
from typing import Annotated, Literal

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Nodes, nodes_of
from wsnsim.core.options import AnyCase, KeyPath
from wsnsim.core.registry import Model, Registry
from wsnsim.core.seeds import random_stream
from wsnsim.core.units import Share
from wsnsim.failures.schedule import Schedule

DEFAULT_DURATION_S = 300.0


class FailureModel(Model):
    """Its fields are the model's own options. Most models only `rank` the pool."""

    among: Annotated[Literal["all", "backbone"], AnyCase] = "all"
    """The pool that can fail: all nodes, or those of the backbone. Sinks never fail."""
    fraction: Share = 0.5
    """The share of the pool that fails, rounded down."""

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        """The failures. One seed gives every backbone of a network the same random draws.

        A model with times of its own may go past `duration_s`: the curves see those failures
        and the simulation does not.
        """
        pool = self.pool(overlay, seed)
        count = self.count(len(pool))
        victims = self.rank(overlay, pool, count, seed)[:count]
        return Schedule.of(even_times(len(victims), duration_s), victims, len(pool))

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        """At least the first `count` nodes to fail. The order of `pool` breaks ties."""
        raise NotImplementedError

    def pool(self, overlay: Overlay, seed: int) -> Nodes:
        """The nodes that can fail, in order of their random priority."""
        exposed = ~overlay.is_sink & (overlay.relays | (self.among == "all"))
        nodes = nodes_of(exposed)
        return nodes[np.argsort(priorities(overlay, seed)[nodes], kind="stable")]

    def count(self, pool_size: int) -> int:
        # 0.29 * 100 is just below 29 in floating point.
        return math.floor(self.fraction * pool_size * (1 + 1e-12))

    def conflicts(self, sinks: Collection[str], has_positions: bool) -> list[tuple[KeyPath, str]]:
        """What in these options cannot be done on such a network, by key."""
        return []


def priorities(overlay: Overlay, seed: int) -> Floats:
    """One uniform draw per node, whatever the backbone."""
    return random_stream(seed, "failure priorities").random(len(overlay.network))


def even_times(count: int, duration_s: float, start_s: float = 0) -> Floats:
    """Equal steps that leave as long a time before the first failure as after the last."""
    return np.linspace(start_s, duration_s, count + 2)[1:-1]


failure_models: Registry[FailureModel] = Registry(
    "failure model",
    [
        f"wsnsim.failures.{module}"
        for module in ("chance", "targeted", "regional", "scripted", "adversary")
    ],
    default="random",
)
