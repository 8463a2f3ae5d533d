"""A backbone as users see it."""

import math
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

from wsnsim.core.arrays import Mask, nodes_of
from wsnsim.network.network import Network, NodeId


@dataclass(frozen=True, eq=False)
class BackboneData:
    """A backbone as the algorithms see it."""

    members: Mask
    meets_bound: bool = False
    """Whether its weight is exactly the lower bound."""


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """The nodes that a solver picked, and how far from the lightest backbone they can be."""

    network: Network
    k: int
    m: int
    solver: str
    weight: float
    lower_bound: float
    """No (k,m)-backbone with the required nodes weighs less."""
    valid: bool
    """False only for a `fixed` list that is not a (k,m)-backbone."""
    trace: tuple[Any, ...]
    """The solver's steps, where it was asked for them."""
    internal: BackboneData
    """What wsnsim's own code works on. It is not public, and may change in any release."""

    @cached_property
    def nodes(self) -> tuple[NodeId, ...]:
        return self.network.internal.ids_of(nodes_of(self.internal.members))

    @property
    def optimal(self) -> bool:
        """Whether the lower bound proves that no backbone is lighter.

        The two are compared exactly. Where rounding leaves a doubt, this is false.
        """
        return self.valid and self.internal.meets_bound

    @property
    def gap(self) -> float:
        """weight / lower_bound - 1: the most by which this exceeds the optimum. NaN if invalid."""
        if not self.valid:
            return math.nan
        if self.optimal:
            return 0.0
        return self.weight / self.lower_bound - 1 if self.lower_bound else math.inf

    def __len__(self) -> int:
        return len(self.nodes)

    def _repr_html_(self) -> Any:
        # Against the layers' order, because Jupyter asks the object itself for its picture.
        return import_module("wsnsim.report.html.display").as_html(self)

    def __repr__(self) -> str:
        quality = "optimal" if self.optimal else f"within {self.gap:.1%} of optimal"
        return (
            f"<({self.k},{self.m})-backbone by {self.solver}: {len(self):,} of "
            f"{len(self.network):,} nodes, weight {self.weight:g}, "
            f"{quality if self.valid else 'not valid'}>"
        )
