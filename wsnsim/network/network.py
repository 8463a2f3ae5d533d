"""A set of nodes and the links between them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InputError, listing
from wsnsim.core.limits import MAX_COORDINATE, MAX_NODES, MAX_WEIGHT
from wsnsim.graph.connectivity import connectivity
from wsnsim.graph.csr import Graph
from wsnsim.network.area import Area
from wsnsim.network.links import blocked, pairs_in_range

NodeId = int | str


@dataclass(frozen=True, eq=False, repr=False)
class NetworkData:
    """A network as the algorithms see it, with the nodes numbered from 0 in the order of `ids`."""

    ids: list[NodeId]
    graph: Graph
    area: Area | None = None
    crs: str | None = None
    """The PROJ string that took latitude and longitude to `positions`, if any."""
    charges: Floats | None = None
    """Each battery's starting charge as a share of a full one; None when all are full."""
    origin: str | None = None
    """How the file that it came from was understood, in a few words."""

    @property
    def frame(self) -> tuple[str | None, Any]:
        """The projection and the region, from which a typed point is known to be in degrees."""
        return self.crs, self.area.region if self.area else None

    @cached_property
    def number_by_id(self) -> dict[Any, int]:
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
        return tuple(self.ids[number] for number in numbers.tolist())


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
    """One row per node, in metres: x and y, and z where that varies."""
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
            The node's id. Of equally near nodes, it is the first.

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
        target = _as_floats(self.internal.area.center if point is None else point, "a point")
        if target.shape != (2,) or not np.isfinite(target).all():
            raise InputError(f"expected a point (x, y), not {point!r}")
        return self.ids[int(((self.positions[:, :2] - target) ** 2).sum(axis=1).argmin())]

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
    positions = _checked_positions(xy)
    return from_links(range(len(positions)) if ids is None else ids, [], weights, positions)


def from_links(
    ids: Iterable[NodeId],
    links: ArrayLike,
    weights: ArrayLike | None = None,
    xy: ArrayLike | None = None,
) -> Network:
    """A network whose links are given, as pairs of indices into `ids`."""
    names = _checked_ids(ids)
    positions = None if xy is None else _checked_positions(xy)
    if positions is not None and len(positions) != len(names):
        raise InputError(f"there are {len(names)} ids for {len(positions)} positions")
    checked_weights = _checked_weights(weights, len(names))
    area = None if positions is None else Area.around(positions)
    data = NetworkData(names, Graph.from_edges(len(names), links), area)
    return Network(data, checked_weights, positions)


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
    return replace(
        with_internal(network, graph=Graph.from_edges(len(network), pairs)),
        radio_range=float(radio_range),
        is_unit_disk=positions.shape[1] == 2 and len(pairs) == len(in_range),
    )


def subnetwork(network: Network, nodes: Nodes) -> Network:
    """The network on `nodes` alone, in which `nodes[i]` becomes node i."""
    data = network.internal
    return replace(
        with_internal(
            network,
            ids=list(data.ids_of(nodes)),
            graph=data.graph.induced(nodes),
            charges=None if data.charges is None else data.charges[nodes],
        ),
        weights=network.weights[nodes],
        positions=None if network.positions is None else network.positions[nodes],
    )


def _as_floats(values: ArrayLike, what: str) -> Floats:
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers ({error})") from None


def _checked_positions(xy: ArrayLike) -> Floats:
    """Valid positions. A z that is the same for all nodes is dropped, since they lie in a plane."""
    positions = _as_floats(xy, "positions")
    if positions.ndim != 2 or positions.shape[1] not in (2, 3) or not len(positions):
        raise InputError(
            f"positions need one row (x, y) or (x, y, z) per node, not the shape {positions.shape}"
        )
    if len(bad := np.flatnonzero(~(np.abs(positions) <= MAX_COORDINATE).all(axis=1))):
        raise InputError(
            f"position {bad[0]} is {positions[bad[0]].tolist()}; coordinates must be finite "
            f"and within {MAX_COORDINATE:g} m of the origin"
        )
    flat = positions.shape[1] == 2 or np.ptp(positions[:, 2]) == 0
    return np.ascontiguousarray(positions[:, :2]) if flat else positions


def _checked_weights(weights: ArrayLike | None, size: int) -> Floats:
    if weights is None:
        return np.ones(size)
    values = _as_floats(weights, "weights")
    if values.shape != (size,):
        raise InputError(f"expected {size} weights, one per node, not the shape {values.shape}")
    if len(bad := np.flatnonzero(~((values >= 0) & (values <= MAX_WEIGHT)))):
        raise InputError(
            f"weight {bad[0]} is {values[bad[0]]}; weights must lie between 0 and {MAX_WEIGHT:g}"
        )
    return values


def _checked_ids(ids: Iterable[NodeId]) -> list[NodeId]:
    """Ids whose texts are unique, with NumPy's integers and strings turned into Python's."""
    names: list[Any] = list(ids)
    if not 0 < len(names) <= MAX_NODES:
        raise InputError(f"a network needs 1 to {MAX_NODES:,} nodes, not {len(names):,}")
    if isinstance(ids, range):
        return names
    kinds = set(map(type, names))
    if not kinds <= {int, str}:
        names = [int(name) if isinstance(name, Integral) else name for name in names]
        names = [str(name) if isinstance(name, str) else name for name in names]
    texts = names if kinds in ({int}, {str}) else [str(name) for name in names]
    if len(set(texts)) < len(texts):
        repeated = [text for text, count in Counter(texts).items() if count > 1]
        raise InputError(f"each id must be unique, but these repeat: {listing(repeated)}")
    return names
