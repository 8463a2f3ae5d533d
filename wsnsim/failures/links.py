"""Finding the links that a user or a schedule names by their two ends."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Ints, Nodes
from wsnsim.core.errors import InputError
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.network.network import Network


def split_nodes_and_links(network: Network, items: Any) -> tuple[list[Any], list[Any]]:
    """Sort a user's list into node ids and pairs of them. One id may stand for a list of one."""
    nodes: list[Any] = []
    pairs: list[Any] = []
    for item in as_list(items):
        (pairs if is_pair(network, item) else nodes).append(item)
    return nodes, pairs


def as_list(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def is_pair(network: Network, item: Any) -> bool:
    """Whether an item of a user's list names a link. A NetworkX node's own id can be a pair too."""
    if not isinstance(item, tuple | list | set | frozenset | np.ndarray):
        return False
    return len(item) == 2 and str(item) not in network.internal.number_by_id


def link_numbers_of(overlay: Overlay, id_pairs: list[Any]) -> Nodes:
    """The rows of `overlay.links` for pairs of ids. Raises InputError unless each can fail."""
    ends = overlay.network.internal.numbers_of([end for pair in id_pairs for end in pair])
    for _, reason in why_not_links(overlay.network, ends):
        raise InputError(reason)
    return overlay.link_numbers(ends.reshape(-1, 2))


def why_not_links(network: Network, pairs: Nodes) -> Iterator[tuple[int, str]]:
    """Each row of two node numbers that is not a link which can fail, with the reason."""
    if not len(pairs):
        return
    data, pairs = network.internal, pairs.reshape(-1, 2)
    is_wired, is_missing = data.is_wired(*pairs.T), edges_of(data.graph, pairs)[:, 0] < 0
    for row in np.flatnonzero(is_wired | is_missing).tolist():
        u, v = data.ids_of(pairs[row])
        if is_wired[row]:
            yield row, f"the sinks {u} and {v} are wired together, and a wire does not fail"
        else:
            yield row, f"there is no link between {u} and {v}; name two neighbours"


def edges_of(graph: Graph, links: Nodes) -> Ints:
    """Where each link (u, v) is in `graph.indices`: among u's neighbours, and among v's.

    Both positions are -1 for two nodes that are not linked.
    """
    edges = np.full((len(links), 2), -1, np.int64)
    _find_edges(graph, np.ascontiguousarray(links, np.int32), edges)
    return edges


@inner_kernel
def _find_edges(graph: Graph, links: Nodes, edges: Ints) -> None:
    """A binary search in each end's list of neighbours."""
    for row in range(len(links)):
        for end in range(2):
            node, other = links[row, end], links[row, 1 - end]
            low, high = graph.indptr[node], graph.indptr[node + 1]
            while low < high:
                middle = (low + high) // 2
                if graph.indices[middle] == other:
                    edges[row, end] = middle
                    break
                if graph.indices[middle] < other:
                    low = middle + 1
                else:
                    high = middle
