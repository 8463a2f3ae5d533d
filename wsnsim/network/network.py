"""A set of nodes and the links between them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.core.errors import InputError
from wsnsim.graph.connectivity import connectivity
from wsnsim.graph.csr import Graph
from wsnsim.network import networkx_graphs
from wsnsim.network.area import Area
from wsnsim.network.checks import NodeId as NodeId
from wsnsim.network.checks import (
    as_floats,
    checked_ids,
    checked_positions,
    checked_radio_range,
    checked_weights,
)
from wsnsim.network.data import NetworkData as NetworkData
from wsnsim.network.quality import measured_quality


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes, their weights and links, and their positions where those are known.

    Build one with `from_points`, `from_networkx`, `place_nodes` or `read_network`. Links work in
    both directions, and a network never changes once it is built.

    Examples
    --------
    >>> network = Network.from_points([(0, 0), (3, 4), (9, 9)], radio_range=5)
    >>> len(network), network.link_count
    (3, 1)
    """

    internal: NetworkData
    """What wsnsim's own code works on. It is not public, and may change in any release."""
    weights: Floats
    """What each node costs as a relay. A solver minimises the backbone's total."""
    positions: Floats | None = None
    """One row per node, in metres: x and y, and z where that varies. With measured links, the
    row of a node without a position is NaN."""
    radio_range: float | None = None
    """None when the links were given and do not follow from a range."""
    is_unit_disk: bool = False
    """Whether the nodes lie in a plane and every pair in range is linked."""

    @classmethod
    def from_points(
        cls,
        xy: ArrayLike,
        radio_range: float,
        weights: ArrayLike | None = None,
        ids: Iterable[NodeId] | None = None,
    ) -> "Network":
        """Build a network by linking the points that are in radio range of each other.

        Parameters
        ----------
        xy
            One row (x, y) or (x, y, z) per node, in metres.
        radio_range
            Two nodes are linked if they are at most this many metres apart.
        weights
            What each node costs as a relay. Defaults to 1 each.
        ids
            A unique integer or string for each node. Defaults to 0, 1, 2 and so on.

        Returns
        -------
        Network
            A unit disk graph, unless z varies.

        Raises
        ------
        InputError
            If a coordinate is not finite, the range is not positive, a weight is negative, an id
            repeats, the lengths differ, or there would be too many nodes or links.

        Examples
        --------
        >>> Network.from_points([(0, 0), (5, 0), (10, 0)], radio_range=5, ids="abc")
        <Network: 3 nodes, 2 links, range 5 m>
        """
        return relink(unlinked(xy, weights, ids), radio_range)

    @classmethod
    def from_networkx(
        cls, graph: Any, *, min_pdr: float | None = None, min_rssi: float | None = None
    ) -> "Network":
        """Build a network with the nodes and links of a NetworkX graph.

        Parameters
        ----------
        graph
            Nodes may have a `weight` and a `pos`. Edges may have a delivery ratio `pdr` and a
            strength `rssi` in dBm, which hold both ways unless the graph is directed.
        min_pdr, min_rssi
            Two nodes are linked if both directions deliver `min_pdr` of their frames. A strength
            of `min_rssi` delivers half. They default to the graph's attributes, or 0.5 and -95.

        Returns
        -------
        Network
            It has no radio range, because its links are given.

        Raises
        ------
        InputError
            If the graph is empty, or an attribute or a threshold is not valid.

        Examples
        --------
        >>> import networkx
        >>> Network.from_networkx(networkx.petersen_graph())
        <Network: 10 nodes, 15 links>
        >>> one_way = networkx.DiGraph([("a", "b", {"pdr": 0.9}), ("b", "a", {"pdr": 0.2})])
        >>> Network.from_networkx(one_way)
        <Network: 2 nodes, 0 links>
        """
        weights, xy = networkx_graphs.read_nodes(graph)
        nodes = from_links(list(graph), [], weights, xy, networkx_graphs.is_measured(graph))
        links = networkx_graphs.read_links(graph, nodes.internal, min_pdr, min_rssi)
        return with_internal(nodes, **links)

    def to_networkx(self, *, directed: bool = False) -> Any:
        """Copy the network into a NetworkX graph.

        Parameters
        ----------
        directed
            Give an edge for each direction that was heard at all, with its own quality. Otherwise
            there is an edge for each link, with the quality of its worse direction.

        Returns
        -------
        networkx.Graph or networkx.DiGraph
            Nodes have a `weight` and, where known, a `pos`. Edges have a `pdr` and an `rssi`
            where known, and those of the backhaul have `wired`.

        Raises
        ------
        ImportError
            If NetworkX is not installed.

        Examples
        --------
        >>> graph = Network.from_points([(0, 0), (3, 4)], radio_range=5).to_networkx()
        >>> list(graph.edges), graph.nodes[1]
        ([(0, 1)], {'weight': 1.0, 'pos': (3.0, 4.0)})
        """
        return networkx_graphs.write_graph(self.internal, self.weights, self.positions, directed)

    @property
    def ids(self) -> list[NodeId]:
        """The nodes' ids, in the order of `weights` and `positions`."""
        return self.internal.ids

    def __len__(self) -> int:
        """The number of nodes."""
        return len(self.ids)

    @property
    def link_count(self) -> int:
        """The number of links, each counted once.

        Examples
        --------
        >>> Network.from_points([(0, 0), (1, 0), (2, 0)], radio_range=1).link_count
        2
        """
        return len(self.internal.graph.indices) // 2

    def neighbours(self, node: NodeId) -> tuple[NodeId, ...]:
        """List the nodes that share a link with a node.

        Parameters
        ----------
        node
            Its id. Ids match by their text, so 7 and "7" are the same node.

        Returns
        -------
        tuple
            The neighbours' ids.

        Raises
        ------
        InputError
            If the id is not in the network.

        Examples
        --------
        >>> Network.from_points([(0, 0), (1, 0), (2, 0)], 1, ids="abc").neighbours("b")
        ('a', 'c')
        """
        return self.internal.ids_of(
            self.internal.graph.neighbours(self.internal.numbers_of([node])[0])
        )

    def pdr(self, u: NodeId, v: NodeId) -> float:
        """Give the packet delivery ratio (PDR) from one node to another.

        Parameters
        ----------
        u, v
            The ids of the sender and the receiver. The other direction may differ.

        Returns
        -------
        float
            The share of frames that arrive when nothing interferes. It is 0 if `v` does not hear
            `u`, and 1 for a wire or a link whose quality is not known.

        Raises
        ------
        InputError
            If an id is not in the network.

        Examples
        --------
        >>> line = Network.from_points([(0, 0), (1, 0), (2, 0)], 1, ids="abc")
        >>> line.pdr("a", "b"), line.pdr("a", "c")
        (1.0, 0.0)
        """
        sender, receiver = self.internal.numbers_of([u, v])
        if self.internal.quality is None:
            return float(receiver in self.internal.graph.neighbours(sender))
        return float(self.internal.link_pdr(sender, receiver)[0])

    def nearest_node(self, point: ArrayLike | None = None) -> NodeId:
        """Find the node nearest a point, such as one to serve as the sink.

        Parameters
        ----------
        point
            (x, y) in metres; heights are ignored. Defaults to the centre of the region. The centre
            of a network without coordinates is its node with the most links.

        Returns
        -------
        int or str
            The node's id. Of equally near nodes, it is the first. Nodes without a position are
            left out.

        Raises
        ------
        InputError
            If the point is not two finite numbers, or the network has no coordinates.

        Examples
        --------
        >>> line = Network.from_points([(0, 0), (1, 0), (2, 0)], 1, ids="abc")
        >>> line.nearest_node(), line.nearest_node((9, 9))
        ('b', 'c')
        """
        if self.positions is None or self.internal.area is None:
            if point is not None:
                raise InputError("this network has no coordinates; name the node by its id")
            return self.ids[int(self.internal.graph.degrees.argmax())]
        target = as_floats(self.internal.area.center if point is None else point, "a point")
        if target.shape != (2,) or not np.isfinite(target).all():
            raise InputError(f"expected a point (x, y), not {point!r}")
        return self.ids[int(np.nanargmin(((self.positions[:, :2] - target) ** 2).sum(axis=1)))]

    def connectivity(self) -> int:
        """Compute the vertex connectivity: the largest k for which the network is k-connected.

        A network is k-connected if it has more than k nodes, and stays connected after any k - 1
        of them fail.

        Returns
        -------
        int
            0 if the network is disconnected.

        Examples
        --------
        >>> Network.from_points([(0, 0), (1, 0), (1, 1), (0, 1)], radio_range=1).connectivity()
        2
        """
        return connectivity(self.internal.graph, len(self))

    def _repr_html_(self) -> Any:
        # Jupyter asks the object itself for its picture, so this one import runs up the layers.
        return import_module("wsnsim.report.html.display").as_html(self)

    def __repr__(self) -> str:
        at_range = f", range {self.radio_range:g} m" if self.radio_range else ""
        return f"<Network: {len(self):,} nodes, {self.link_count:,} links{at_range}>"


def with_internal(network: Network, **changes: Any) -> Network:
    """A copy of the network in which some fields of its `NetworkData` are replaced."""
    return replace(network, internal=replace(network.internal, **changes))


def unlinked(
    xy: ArrayLike, weights: ArrayLike | None = None, ids: Iterable[NodeId] | None = None
) -> Network:
    """Nodes at checked positions, with no links yet."""
    positions = checked_positions(xy)
    return from_links(range(len(positions)) if ids is None else ids, [], weights, positions)


def from_links(
    ids: Iterable[NodeId],
    links: ArrayLike,
    weights: ArrayLike | None = None,
    xy: ArrayLike | None = None,
    allow_unplaced: bool = False,
) -> Network:
    """A network whose links are given, as pairs of indices into `ids`."""
    names = checked_ids(ids)
    positions = None if xy is None else checked_positions(xy, allow_unplaced)
    if positions is not None and len(positions) != len(names):
        raise InputError(f"there are {len(names)} ids for {len(positions)} positions")
    if positions is not None and np.isnan(positions).all():
        positions = None
    area = None if positions is None else Area.around(positions)
    data = NetworkData(names, Graph.from_edges(len(names), links), area)
    return Network(data, checked_weights(weights, len(names)), positions)


def measured_network(
    ids: Iterable[NodeId],
    senders: ArrayLike,
    receivers: ArrayLike,
    pdr: ArrayLike | None = None,
    rssi_dbm: ArrayLike | None = None,
    *,
    min_pdr: float | None = None,
    min_rssi: float | None = None,
    weights: ArrayLike | None = None,
    xy: ArrayLike | None = None,
) -> Network:
    """A network from one measurement per direction, between indices into `ids`.

    A ratio that is NaN or not given follows from the strength. With neither `pdr` nor `rssi_dbm`,
    every listed direction is perfect. A row of `xy` is NaN for a node without a position.
    """
    nodes = from_links(ids, [], weights, xy, allow_unplaced=True)
    quality = measured_quality(nodes.ids, senders, receivers, pdr, rssi_dbm, min_pdr, min_rssi)
    return with_internal(nodes, graph=quality.links(), quality=quality)


def relink(network: Network, radio_range: float) -> Network:
    """The same nodes, walls, wires and shadows, linked at another range."""
    radio_range = checked_radio_range(radio_range)
    assert network.positions is not None
    data, is_disk = network.internal.linked(network.positions, radio_range)
    return replace(network, internal=data, radio_range=radio_range, is_unit_disk=is_disk)


def subnetwork(network: Network, nodes: Nodes) -> Network:
    """The network on `nodes` alone, in which `nodes[i]` becomes node i."""
    part = replace(
        network, internal=network.internal.induced(nodes), weights=network.weights[nodes]
    )
    if network.positions is None:
        return part
    if len(nodes) and not placed(network)[nodes].any():
        return replace(with_internal(part, area=None), positions=None)
    return replace(part, positions=network.positions[nodes])


def placed(network: Network) -> Mask:
    """Which nodes have a position."""
    if network.positions is None:
        return np.zeros(len(network), np.bool_)
    return ~np.isnan(network.positions[:, 0])
