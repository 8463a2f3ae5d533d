"""A backbone as users see it, and the estimate of its survival that some solvers add."""

import math
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

from wsnsim.core.arrays import Mask, nodes_of
from wsnsim.network.network import Network, NodeId


@dataclass(frozen=True)
class Survival:
    """How well a backbone survives random failures, on draws that its search never saw.

    Attributes
    ----------
    objective
        The metric: `sink_reachability` or `intact`.
    mean
        The metric's mean over the draws.
    ci_low
        The lower end of the mean's 95% confidence interval.
    ci_high
        The upper end of that interval.
    ceiling
        The mean on the same draws when every node relays. No backbone does better.
    draws
        The number of random draws of the failures.

    Examples
    --------
    >>> print(Survival("intact", 0.75, 0.74, 0.76, ceiling=0.99, draws=8192))
    intact 75.0% (95% interval 74.0% to 76.0%; all nodes 99.0%)
    """

    objective: str
    mean: float
    ci_low: float
    ci_high: float
    ceiling: float
    draws: int

    def __str__(self) -> str:
        return (
            f"{self.objective} {self.mean:.1%} (95% interval {self.ci_low:.1%} to "
            f"{self.ci_high:.1%}; all nodes {self.ceiling:.1%})"
        )


@dataclass(frozen=True, eq=False)
class BackboneData:
    """A backbone as the algorithms see it."""

    members: Mask
    meets_bound: bool = False
    """Whether its weight is exactly the lower bound."""


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """The relays that a solver chose, and how far their weight can be from the optimum.

    `find_backbone` returns one, and `len()` gives its number of relays. In Jupyter it shows as
    a map.

    Attributes
    ----------
    network
        The network that it belongs to.
    k
        The connectivity that was asked for.
    m
        How many relays each other node was to have as neighbours.
    solver
        The name of the solver that chose it.
    weight
        The total weight of the relays.
    lower_bound
        No (k,m)-backbone with the required nodes weighs less than this.
    valid
        Whether it is a (k,m)-backbone. Only a `fixed` list can fail to be one.
    trace
        The solver's steps, if it was run with `trace=True`.
    survival
        How well it survives failures, if the `survivable` solver chose it. Otherwise None.

    Examples
    --------
    >>> import wsnsim
    >>> line = wsnsim.Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    >>> backbone = wsnsim.find_backbone(line, k=1)
    >>> backbone
    <(1,1)-backbone by auto: 2 of 4 nodes, weight 2, optimal>
    >>> backbone.nodes, backbone.lower_bound, backbone.gap
    ((1, 2), 2.0, 0.0)
    """

    network: Network
    k: int
    m: int
    solver: str
    weight: float
    lower_bound: float
    valid: bool
    trace: tuple[Any, ...]
    internal: BackboneData
    """What wsnsim's own code works on. It is not public, and may change in any release."""
    survival: Survival | None = None

    @cached_property
    def nodes(self) -> tuple[NodeId, ...]:
        """The ids of the relays, in the network's order."""
        return self.network.internal.ids_of(nodes_of(self.internal.members))

    @property
    def optimal(self) -> bool:
        """Whether the lower bound proves that no backbone weighs less.

        False means "not proved". The weight and the bound are compared exactly, so where rounding
        leaves a doubt this is false.
        """
        return self.valid and self.internal.meets_bound

    @property
    def gap(self) -> float:
        """The most by which the weight can exceed the optimum: `weight / lower_bound - 1`.

        It is NaN for a backbone that is not valid.
        """
        if not self.valid:
            return math.nan
        if self.optimal:
            return 0.0
        return self.weight / self.lower_bound - 1 if self.lower_bound else math.inf

    def __len__(self) -> int:
        """The number of relays."""
        return len(self.nodes)

    def _repr_html_(self) -> Any:
        # Jupyter asks the object itself for its picture, so this one import runs up the layers.
        return import_module("wsnsim.report.html.display").as_html(self)

    def __repr__(self) -> str:
        quality = "optimal" if self.optimal else f"within {self.gap:.1%} of optimal"
        if self.survival is not None:
            quality = str(self.survival)
        return (
            f"<({self.k},{self.m})-backbone by {self.solver}: {len(self):,} of "
            f"{len(self.network):,} nodes, weight {self.weight:g}, "
            f"{quality if self.valid else 'not valid'}>"
        )
