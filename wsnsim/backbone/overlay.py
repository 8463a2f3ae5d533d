"""A backbone in service: what failures strike and packets cross."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import Mask, Nodes, mask_of
from wsnsim.core.errors import InputError
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree, route_tree
from wsnsim.network.network import Network, NodeId


@dataclass(frozen=True, eq=False)
class Overlay:
    """A network, the nodes that relay in it, and its sinks, which relay and never fail."""

    network: Network
    relays: Mask
    sinks: Nodes
    k: int = 1
    m: int = 1

    @classmethod
    def of(cls, backbone: Backbone, sink: NodeId | Iterable[NodeId]) -> "Overlay":
        """From a user's arguments. A sink outside the backbone joins it."""
        if not isinstance(backbone, Backbone):
            raise InputError(
                f"expected a Backbone, not {type(backbone).__name__}; for a list of your own use "
                "find_backbone(network, solver='fixed', nodes=[...])"
            )
        network = backbone.network
        sinks = np.unique(network.internal.numbers_of(sink))  # type: ignore[arg-type]
        if not len(sinks):
            raise InputError("name at least one sink")
        relays = backbone.internal.members | mask_of(sinks, len(network))
        return cls(network, relays, sinks, backbone.k, backbone.m)

    @property
    def graph(self) -> Graph:
        return self.network.internal.graph

    @property
    def is_sink(self) -> Mask:
        return mask_of(self.sinks, len(self.network))

    def routes(self, alive: Mask | None = None) -> RouteTree:
        """Fewest-hop routes over the live backbone."""
        live = np.ones(len(self.network), np.bool_) if alive is None else alive
        return route_tree(self.graph, self.relays, live, self.sinks)
