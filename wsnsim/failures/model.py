"""What every failure model provides, and the registry that lists them.

A model works on its *pool*: the nodes, or the links, that can fail. The members of a pool are node
numbers, or with `of: links` row numbers of `Overlay.links`.
"""

import math
from collections.abc import Collection
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Floats, Mask, Nodes, nodes_of
from wsnsim.core.options import AnyCase, KeyPath, mistakes
from wsnsim.core.registry import Model, Registry
from wsnsim.core.seeds import random_stream
from wsnsim.core.units import Share
from wsnsim.failures.schedule import Schedule
from wsnsim.network.network import Network

DEFAULT_DURATION_S = 300.0

Conflicts = list[tuple[KeyPath, str]]
"""Options that cannot be carried out, each with its key and the reason."""


class FailureModel(Model):
    """A rule for what fails and when. Its fields are its options. Most only `rank` the pool."""

    of: Annotated[Literal["nodes", "links"], AnyCase] = "nodes"
    """What fails. A link fails in both directions, and a wire between sinks never does."""
    among: Annotated[Literal["all", "backbone"], AnyCase] = "all"
    """The pool that can fail: all, or only the backbone's nodes or the links between them."""
    fraction: Share = 0.5
    """The share of the pool that fails, rounded down."""
    sinks_fail: bool = False
    """Whether the sinks are in the pool of nodes too."""

    @model_validator(mode="after")
    def _check_pool(self) -> Self:
        if self.of == "links" and self.sinks_fail:
            reason = "with `of: links` no node fails, though a sink's links can; leave this key out"
            raise mistakes([(("sinks_fail",), reason)])
        return self

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        """Draw the failures. One seed gives every backbone of a network the same random draws.

        A model with times of its own may go past `duration_s`. The curves see those failures, and
        the simulation does not.
        """
        pool = self.pool(overlay, seed)
        count = self.count(len(pool))
        victims = self.rank(overlay, pool, count, seed)[:count]
        return self.failing(overlay, victims, even_times(len(victims), duration_s), len(pool))

    def rank(self, overlay: Overlay, pool: Nodes, count: int, seed: int) -> Nodes:
        """At least the first `count` members of the pool to fail. Its order breaks ties."""
        raise NotImplementedError

    def pool(self, overlay: Overlay, seed: int) -> Nodes:
        """The nodes or links that can fail, in order of their random priority."""
        members = nodes_of(self.can_fail(overlay))
        return members[np.argsort(self.priorities(overlay, seed)[members], kind="stable")]

    def can_fail(self, overlay: Overlay) -> Mask:
        """For each node, or each link, whether it is in the pool."""
        return self.exposed_links(overlay) if self.of == "links" else self.exposed_nodes(overlay)

    def exposed_nodes(self, overlay: Overlay) -> Mask:
        exposed = np.ones_like(overlay.relays) if self.among == "all" else overlay.relays.copy()
        exposed[overlay.sinks] = self.sinks_fail
        return exposed

    def exposed_links(self, overlay: Overlay) -> Mask:
        if self.among == "all":
            return overlay.is_radio_link
        u, v = overlay.links.T
        return np.asarray(overlay.is_radio_link & overlay.relays[u] & overlay.relays[v])

    def priorities(self, overlay: Overlay, seed: int) -> Floats:
        """One uniform draw from [0, 1) for each node or link, whatever the backbone."""
        if self.of == "links":
            return random_stream(seed, "link priorities").random(len(overlay.links))
        return node_priorities(overlay, seed)

    def count(self, pool_size: int) -> int:
        """How many fail at most."""
        # Without the margin, 29% of 100 would be 28: 0.29 * 100 is just below 29 in floating point.
        return math.floor(self.fraction * pool_size * (1 + 1e-12))

    def failing(self, overlay: Overlay, victims: Nodes, times_s: Floats, pool: int) -> Schedule:
        """The schedule in which these members of a pool of that size fail at these times."""
        if self.of == "links":
            u, v = overlay.links[victims].T
            return Schedule.of(times_s, u, pool, peers=v)
        return Schedule.of(times_s, victims, pool)

    @property
    def what_fails(self) -> str:
        """What a number of failures counts: "nodes", "links" or "nodes and links"."""
        return "links" if self.of == "links" else "nodes"

    @property
    def named_nodes(self) -> list[str]:
        """The ids that the options mention."""
        return []

    @property
    def never_fails(self) -> bool:
        """Whether the options rule out any failure."""
        return self.fraction == 0

    @property
    def depends_on_backbone(self) -> bool:
        """Whether two backbones of one network can get different failures from one seed."""
        return self.among == "backbone"

    def conflicts(
        self, sinks: Collection[str], has_positions: bool, has_quality: bool = True
    ) -> Conflicts:
        """What cannot be done on a network of this kind. It is asked before any is deployed."""
        return []

    def unknown_links(self, network: Network) -> Conflicts:
        """The links that the options name, and that cannot fail in this very network."""
        return []


def node_priorities(overlay: Overlay, seed: int) -> Floats:
    return random_stream(seed, "failure priorities").random(len(overlay.network))


def even_times(count: int, duration_s: float, start_s: float = 0) -> Floats:
    """Equal steps that leave as long a time before the first failure as after the last."""
    return np.linspace(start_s, duration_s, count + 2)[1:-1]


def highest_first(members: Nodes, scores: Floats) -> Nodes:
    """Sort members of a pool by their scores. Those with equal scores keep their order."""
    # Rounding makes scores tie that differ only by the order in which they were summed.
    return members[np.argsort(-scores[members].round(9), kind="stable")]


failure_models: Registry[FailureModel] = Registry(
    "failure model",
    [
        "wsnsim.failures.random",
        "wsnsim.failures.lifetimes",
        "wsnsim.failures.targeted",
        "wsnsim.failures.weak_links",
        "wsnsim.failures.regional",
        "wsnsim.failures.scripted",
        "wsnsim.failures.adversary",
    ],
    default="random",
)
