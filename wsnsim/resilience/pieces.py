"""The largest live piece of the backbone with the nodes next to it, along a failure order."""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import inner_kernel
from wsnsim.graph.csr import Graph

_END = -1


class _Pieces(NamedTuple):
    """Union-find over the relays. A leaf may be next to several pieces, so each lists its own."""

    alive: Mask
    parent: Nodes
    served: Nodes  # at a root: the piece's relays and the leaves next to them
    first_entry: Nodes  # at a root: the start of its linked list of leaves
    next_entry: Nodes
    leaf: Nodes  # of an entry
    last_leaf: Nodes  # at a root: the leaf that joined it last


def largest_pieces(overlay: Overlay, order: Nodes, life: Nodes) -> Ints:
    """The most nodes that one piece serves, for each count of failures from 0."""
    graph, size = overlay.graph, len(life)
    entries = int(graph.count_neighbours_in(overlay.relays)[~overlay.relays].sum())
    pieces = _Pieces(
        alive=np.zeros(size, np.bool_),
        parent=np.arange(size, dtype=np.int32),
        served=np.zeros(size, np.int32),
        first_entry=np.full(size, _END, np.int32),
        next_entry=np.empty(entries, np.int32),
        leaf=np.empty(entries, np.int32),
        last_leaf=np.full(size, _END, np.int32),
    )
    # Relays before leaves among the survivors, which spares merging their lists.
    arrivals = np.lexsort((~overlay.relays, -life)).astype(np.int32)
    largest = np.zeros(size, np.int64)
    _add_all(graph, overlay.relays, arrivals, pieces, largest)
    return largest[::-1][: len(order) + 1]


@inner_kernel
def _add_all(graph: Graph, relays: Mask, arrivals: Nodes, pieces: _Pieces, largest: Ints) -> None:
    entries = best = 0
    for position in range(len(arrivals)):
        node = arrivals[position]
        pieces.served[node] = relays[node]
        best = max(best, pieces.served[node])
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if not pieces.alive[other] or relays[other] == relays[node]:
                continue
            root, leaf = (node, other) if relays[node] else (_root(pieces, other), node)
            if pieces.last_leaf[root] != leaf:
                pieces.last_leaf[root] = pieces.leaf[entries] = leaf
                pieces.next_entry[entries] = pieces.first_entry[root]
                pieces.first_entry[root] = entries
                entries += 1
                pieces.served[root] += 1
                best = max(best, pieces.served[root])
        pieces.alive[node] = True
        if relays[node]:
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                other = graph.indices[edge]
                if pieces.alive[other] and relays[other]:
                    best = max(
                        best, _merge(graph, pieces, _root(pieces, node), _root(pieces, other))
                    )
        largest[position] = best


@inner_kernel
def _root(pieces: _Pieces, node: int) -> int:
    while pieces.parent[node] != node:
        pieces.parent[node] = pieces.parent[pieces.parent[node]]
        node = pieces.parent[node]
    return node


@inner_kernel
def _merge(graph: Graph, pieces: _Pieces, small: int, large: int) -> int:
    """Join two roots, counting a leaf next to both once, and return how many they serve."""
    if small == large:
        return int(pieces.served[large])
    if pieces.served[small] > pieces.served[large]:
        small, large = large, small
    pieces.served[large] += pieces.served[small]
    entry = pieces.first_entry[small]
    while entry != _END:
        leaf, following = pieces.leaf[entry], pieces.next_entry[entry]
        for edge in range(graph.indptr[leaf], graph.indptr[leaf + 1]):
            if _root(pieces, graph.indices[edge]) == large:
                pieces.served[large] -= 1
                break
        else:
            pieces.next_entry[entry] = pieces.first_entry[large]
            pieces.first_entry[large] = entry
        entry = following
    pieces.parent[small] = large
    return int(pieces.served[large])
