"""The arrays behind a `Network`, on which wsnsim's own code works."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Mask, Nodes, nodes_of
from wsnsim.core.errors import InputError, listing
from wsnsim.graph.csr import Graph
from wsnsim.network.area import Area
from wsnsim.network.checks import NodeId
from wsnsim.network.links import pairs_in_range, pairs_on_globe, with_wires
from wsnsim.network.propagation import Environment
from wsnsim.network.quality import LinkQuality
from wsnsim.network.walls import blocked


@dataclass(frozen=True, eq=False, repr=False)
class NetworkData:
    """A network as the algorithms see it, with the nodes numbered from 0 in the order of `ids`."""

    ids: list[NodeId]
    graph: Graph
    """The links. With `quality`, they are the pairs that meet its threshold both ways."""
    area: Area | None = None
    crs: str | None = None
    """The PROJ string that took latitude and longitude to `positions`, if any."""
    charges: Floats | None = None
    """Each battery's starting charge as a share of a full one; None when all are full."""
    origin: str | None = None
    """How the file that it came from was understood, in a few words."""
    metric: str | None = None
    """The file's own measure of distance, such as a matrix, by which its reader made the links."""
    quality: LinkQuality | None = None
    """The delivery ratio and the strength of each direction; None if every link is perfect."""
    backhaul: Nodes = field(default_factory=lambda: np.empty(0, np.int32))
    """The sinks that are wired to each other, in ascending order. `graph` has a link between each
    two of them, which needs no radio and never fails."""
    environment: Environment | None = None
    """The propagation model and the shadows from which the links follow, if there is one."""

    @property
    def frame(self) -> tuple[str | None, Any]:
        """The projection and the region, which tell whether a typed point is in degrees."""
        return self.crs, self.area.region if self.area else None

    @cached_property
    def number_by_id(self) -> dict[Any, int]:
        """Each node's number, by the text of its id."""
        return {str(node): number for number, node in enumerate(self.ids)}

    def numbers_of(self, ids: Iterable[NodeId]) -> Nodes:
        """Node numbers for the user's ids, which match by their written text."""
        single = isinstance(ids, str) or not hasattr(ids, "__iter__")
        names = [str(ids)] if single else [str(node) for node in ids]
        if unknown := [name for name in names if name not in self.number_by_id]:
            raise InputError(
                f"the network has no node {listing(unknown)}; its ids are {listing(self.ids, 5)}"
            )
        return np.array([self.number_by_id[name] for name in names], np.int32)

    def ids_of(self, numbers: Nodes) -> tuple[NodeId, ...]:
        """The user's ids for node numbers."""
        return tuple(self.ids[number] for number in numbers.tolist())

    def is_wired(self, senders: ArrayLike, receivers: ArrayLike) -> Mask:
        """Which of these pairs of nodes the backhaul joins."""
        both = np.isin(senders, self.backhaul) & np.isin(receivers, self.backhaul)
        wired: Mask = both & np.not_equal(senders, receivers)
        return wired

    def link_pdr(self, senders: ArrayLike, receivers: ArrayLike) -> Floats:
        """The delivery ratio in one direction of each of these links. A wire loses nothing."""
        if self.quality is None:
            return np.ones(np.size(senders))
        by_radio = self.quality.pdr_of(senders, receivers)
        return np.where(self.is_wired(senders, receivers), 1.0, by_radio)

    def linked(self, positions: Floats, radio_range: float) -> tuple["NetworkData", bool]:
        """The data with the links at a range, and whether those form a unit disk graph."""
        area, environment, quality = self.area, self.environment, None
        assert area is not None
        if environment is not None:
            quality = environment.model.link_quality(positions, radio_range, area, environment)
        if quality is not None:
            graph = with_wires(quality.links(), self.backhaul)
            return replace(self, graph=graph, quality=quality), False
        pairs = in_range = pairs_in_range(positions, radio_range)
        if self.crs:
            pairs = pairs_on_globe(positions, self.crs, radio_range)
        is_planar = positions.shape[1] == 2 and len(pairs) == len(in_range)
        if area.has_walls:
            pairs = pairs[~blocked(positions, pairs, area)]
        graph = with_wires(Graph.from_edges(len(positions), pairs), self.backhaul)
        is_disk = is_planar and len(pairs) == len(in_range) == len(graph.indices) // 2
        return replace(self, graph=graph, quality=None), is_disk

    def induced(self, nodes: Nodes) -> "NetworkData":
        """The data of `nodes` alone, in which `nodes[i]` becomes node i."""
        environment = self.environment
        if environment is not None:
            environment = replace(environment, node_keys=environment.node_keys[nodes])
        return replace(
            self,
            environment=environment,
            ids=list(self.ids_of(nodes)),
            graph=self.graph.induced(nodes),
            charges=None if self.charges is None else self.charges[nodes],
            quality=None if self.quality is None else self.quality.induced(nodes),
            backhaul=nodes_of(np.isin(nodes, self.backhaul)),
        )
