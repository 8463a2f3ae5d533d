"""Reading a NetworkX graph's nodes and edges, and writing a network as one."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from wsnsim.core.arrays import Floats, Nodes
from wsnsim.core.errors import InputError, counted
from wsnsim.graph.csr import Graph
from wsnsim.network.data import NetworkData
from wsnsim.network.edge_measures import EdgeMeasures, with_measured_channels
from wsnsim.network.links import with_wires
from wsnsim.network.quality import measured_quality

_log = logging.getLogger("wsnsim")

Edge = tuple[int, int, dict[str, Any]]
"""Two node numbers and the edge's attributes."""


def read_nodes(graph: Any) -> tuple[list[Any], list[Any] | None]:
    """The weights and the positions. Only a measured graph may have positions for some nodes."""
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    weights = [weight for _, weight in graph.nodes(data="weight", default=1.0)]
    places = [place for _, place in graph.nodes(data="pos")]
    known = [place for place in places if place is not None]
    if len(known) == len(places):
        return weights, places
    if not known or not is_measured(graph):
        return weights, None
    nowhere = np.full(np.size(known[0]), np.nan)
    return weights, [nowhere if place is None else place for place in places]


def read_links(
    graph: Any, nodes: NetworkData, min_pdr: float | None, min_rssi: float | None
) -> dict[str, Any]:
    """The `graph`, `quality` and `backhaul` that a NetworkX graph's edges give its nodes."""
    number = {node: index for index, node in enumerate(graph)}
    edges = [(number[u], number[v], data) for u, v, data in graph.edges(data=True) if u != v]
    backhaul = _backhaul(edges)
    measures = EdgeMeasures([data for _, _, data in edges])
    measures.warn()
    if graph.is_directed() or measures.used:
        return _measured_links(graph, nodes, edges, measures, backhaul, min_pdr, min_rssi)
    if min_pdr is not None or min_rssi is not None:
        _log.warning("no edge has a `pdr` or an `rssi`, so `min_pdr` and `min_rssi` have no effect")
    links = Graph.from_edges(len(number), [(u, v) for u, v, _ in edges])
    return {"graph": links, "backhaul": backhaul}


def is_measured(graph: Any) -> bool:
    """Whether the edges are directed, or any has a delivery ratio or a signal strength."""
    if graph.is_directed():
        return True
    return bool(EdgeMeasures([data for u, v, data in graph.edges(data=True) if u != v]).used)


def _measured_links(
    graph: Any,
    nodes: NetworkData,
    edges: list[Edge],
    measures: EdgeMeasures,
    backhaul: Nodes,
    min_pdr: float | None,
    min_rssi: float | None,
) -> dict[str, Any]:
    pairs = np.array([(u, v) for u, v, _ in edges], np.int32).reshape(-1, 2)
    pdr, rssi = measures.pdr, measures.rssi
    is_unmeasured = np.isnan(pdr) & np.isnan(rssi)
    is_wire = np.array([data.get("wired") is True for _, _, data in edges], np.bool_)
    is_plain = is_unmeasured & ~is_wire
    if is_plain.any() and not is_unmeasured.all():
        _log.warning(
            "%s with no `pdr` and no `rssi` counted as perfect", counted(is_plain.sum(), "edge")
        )
    pdr[is_unmeasured] = is_plain[is_unmeasured]  # A wire says nothing about the radio.
    if is_unmeasured.all():
        pairs = np.unique(pairs[is_plain], axis=0)  # A multigraph may repeat them.
        pdr, rssi = np.ones(len(pairs)), np.full(len(pairs), np.nan)
    if not graph.is_directed():
        pairs, pdr, rssi = np.vstack([pairs, pairs[:, ::-1]]), np.tile(pdr, 2), np.tile(rssi, 2)
    quality = measured_quality(
        nodes.ids,
        pairs[:, 0],
        pairs[:, 1],
        pdr,
        rssi,
        graph.graph.get("min_pdr") if min_pdr is None else min_pdr,
        graph.graph.get("min_rssi") if min_rssi is None else min_rssi,
        warn_of_min_rssi=min_rssi is not None,
    )
    copies = 1 if graph.is_directed() else 2
    by_channel = {number: np.tile(one, copies) for number, one in measures.by_channel.items()}
    quality = with_measured_channels(quality, pairs, by_channel)
    links = with_wires(quality.links(), backhaul)
    return {"graph": links, "quality": quality, "backhaul": backhaul}


def _backhaul(edges: list[Edge]) -> Nodes:
    wires = {frozenset((u, v)) for u, v, data in edges if data.get("wired") is True}
    ends = sorted({node for wire in wires for node in wire})
    if len(wires) < len(ends) * (len(ends) - 1) // 2:
        raise InputError(
            "`wired` edges form one backhaul, which joins each two of its nodes; add the missing "
            "edges, or remove the attribute"
        )
    return np.array(ends, np.int32)


def write_graph(
    data: NetworkData, weights: Floats, positions: Floats | None, directed: bool
) -> Any:
    """The graph that `Network.to_networkx` describes."""
    import networkx

    graph = networkx.DiGraph() if directed else networkx.Graph()
    if data.quality is not None:
        graph.graph.update(min_pdr=data.quality.min_pdr, min_rssi=data.quality.min_rssi)
    for number, node in enumerate(data.ids):
        graph.add_node(node, weight=float(weights[number]))
        if positions is not None and not np.isnan(positions[number, 0]):
            graph.nodes[node]["pos"] = tuple(positions[number].tolist())
    graph.add_edges_from(
        (data.ids[u], data.ids[v], attributes) for u, v, attributes in _edges(data, directed)
    )
    return graph


def _edges(data: NetworkData, directed: bool) -> Iterator[Edge]:
    """Each link once, or with `directed` each direction that was heard, with its attributes."""
    quality, links = data.quality, data.graph.edges()
    pairs = links
    if directed:
        pairs = np.vstack([links, links[:, ::-1]])
        if quality is not None:
            heard = np.column_stack([quality.senders, quality.receivers])
            pairs = np.unique(np.vstack([pairs, heard]), axis=0)
    columns: dict[str, Floats] = {}
    if quality is not None:
        there = quality.find(pairs[:, 0], pairs[:, 1])
        back = there if directed else quality.find(pairs[:, 1], pairs[:, 0])
        for name, values in (("pdr", quality.pdr), ("rssi", quality.rssi_dbm)):
            if values is not None:
                # The index -1, of a wire that has no radio link beside it, picks the added NaN.
                padded = np.append(values, np.nan)
                columns[name] = np.minimum(padded[there], padded[back])
    is_wired = data.is_wired(pairs[:, 0], pairs[:, 1])
    for row, (u, v) in enumerate(pairs.tolist()):
        attributes: dict[str, Any] = {
            name: float(values[row])
            for name, values in columns.items()
            if not np.isnan(values[row])
        }
        if is_wired[row]:
            attributes["wired"] = True
        yield u, v, attributes
