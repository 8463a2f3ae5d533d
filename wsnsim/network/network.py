"""A set of nodes and the links between them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.core.errors import InputError
from wsnsim.graph.connectivity import connectivity
from wsnsim.graph.csr import Graph
from wsnsim.network.area import Area
from wsnsim.network.checks import NodeId as NodeId
from wsnsim.network.checks import as_floats, checked_ids, checked_positions, checked_weights
from wsnsim.network.data import NetworkData as NetworkData
from wsnsim.network.links import blocked, pairs_in_range, with_wires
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
    def from_networkx(cls, graph: Any) -> "Network":
        """Build a network with the nodes and links of a NetworkX graph.

        Parameters
        ----------
        graph
            An undirected graph. The node attribute `weight` defaults to 1, and `pos` is used if
            every node has it. Self-loops and repeated edges are dropped.

        Returns
        -------
        Network
            It has no radio range, because its links are given.

        Raises
        ------
        InputError
            If the graph is directed or empty, or a weight or a position is not valid.

        Examples
        --------
        >>> import networkx
        >>> Network.from_networkx(networkx.petersen_graph())
        <Network: 10 nodes, 15 links>
        """
        if not hasattr(graph, "is_directed") or graph.is_directed():
            raise InputError("expected an undirected NetworkX graph; try graph.to_undirected()")
        number = {node: index for index, node in enumerate(graph)}
        places = [place for _, place in graph.nodes(data="pos")]
        return from_links(
            list(graph),
            [(number[u], number[v]) for u, v in graph.edges()],
            [weight for _, weight in graph.nodes(data="weight", default=1.0)],
            None if any(place is None for place in places) else places,
        )

    def to_networkx(self) -> Any:
        """Copy the network into a NetworkX graph.

        Returns
        -------
        networkx.Graph
            Its nodes are the ids, with the attributes `weight` and, where known, `pos`.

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
        import networkx

        graph = networkx.Graph()
        for index, node in enumerate(self.ids):
            graph.add_node(node, weight=float(self.weights[index]))
            if self.positions is not None:
                graph.nodes[node]["pos"] = tuple(self.positions[index].tolist())
        graph.add_edges_from(
            (self.ids[u], self.ids[v]) for u, v in self.internal.graph.edges().tolist()
        )
        return graph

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
    """The same nodes, linked at another range and not through the area's walls."""
    given: object = radio_range
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 < radio_range < np.inf:
        raise InputError(f"the radio range must be a positive number of metres, not {given!r}")
    positions, area = network.positions, network.internal.area
    assert positions is not None and area is not None
    pairs = in_range = pairs_in_range(positions, radio_range)
    if area.has_walls:
        pairs = in_range[~blocked(positions, in_range, area)]
    by_radio = Graph.from_edges(len(network), pairs)
    graph = with_wires(by_radio, network.internal.backhaul)
    is_disk = len(pairs) == len(in_range) == len(graph.indices) // 2
    return replace(
        with_internal(network, graph=graph, quality=None),
        radio_range=float(radio_range),
        is_unit_disk=positions.shape[1] == 2 and is_disk,
    )


def subnetwork(network: Network, nodes: Nodes) -> Network:
    """The network on `nodes` alone, in which `nodes[i]` becomes node i."""
    return replace(
        network,
        internal=network.internal.induced(nodes),
        weights=network.weights[nodes],
        positions=None if network.positions is None else network.positions[nodes],
    )


def placed(network: Network) -> Mask:
    """Which nodes have a position."""
    if network.positions is None:
        return np.zeros(len(network), np.bool_)
    return ~np.isnan(network.positions[:, 0])
