"""F. Dai and J. Wu, "On constructing k-connected k-dominating set in wireless networks", 2005.

A node stays out when every two of its neighbours are joined by k disjoint paths whose inner nodes
have higher ids than its own. It sees two hops: its neighbours and all their links.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.baselines.wu_li import batches, linked
from wsnsim.core.arrays import Mask, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, TARGETS, Scratch, fan_size, first_separated


class _View(NamedTuple):
    """One node's two-hop neighbourhood, as a small graph of its own.

    The nodes in it are renumbered, and a place is such a new number. The viewer's neighbours take
    the first places, in order of id.
    """

    links: Graph  # between places, and only towards nodes of higher id than the viewer's
    nodes: Nodes  # the node in each place
    place: Nodes  # each node's place; -1 between views
    open: Mask  # per place; false only for the far end of the paths being counted
    places: Nodes  # 0, 1, 2, ...


def k_coverage(graph: Graph, k: int) -> Mask:
    """The nodes that fail the k-coverage condition, and so have to relay."""
    size = graph.size
    view = _View(
        Graph(np.zeros(size + 1, np.int64), np.empty(len(graph.indices), np.int32)),
        nodes=np.empty(size, np.int32),
        place=np.full(size, -1, np.int32),
        open=np.ones(size, np.bool_),
        places=np.arange(size, dtype=np.int32),
    )
    members, scratch = np.empty(size, np.bool_), Scratch.for_size(size)
    for start, stop in batches(graph):
        _decide(graph, start, stop, k, view, scratch, members)
    return members


@inner_kernel
def _decide(
    graph: Graph, start: int, stop: int, k: int, view: _View, scratch: Scratch, members: Mask
) -> None:
    for node in range(start, stop):
        degree = graph.indptr[node + 1] - graph.indptr[node]
        lower = _build_view(graph, node, view)
        if degree - lower > k:
            members[node] = not _covered_through_higher(lower, degree, k, view, scratch)
        else:
            members[node] = not _covered_pair_by_pair(graph, degree, k, view, scratch)


@helper_kernel
def _build_view(graph: Graph, viewer: int, view: _View) -> int:
    """Fill in the view, and return how many neighbours have a lower id."""
    links, nodes, place = view.links, view.nodes, view.place
    seen = lower = 0
    for edge in range(graph.indptr[viewer], graph.indptr[viewer + 1]):
        nodes[seen], place[graph.indices[edge]] = graph.indices[edge], seen
        lower += graph.indices[edge] < viewer
        seen += 1
    degree, position, filled = seen, 0, 0
    while position < seen:
        for edge in range(graph.indptr[nodes[position]], graph.indptr[nodes[position] + 1]):
            other = graph.indices[edge]
            if other > viewer and (position < degree or 0 <= place[other] < degree):
                if place[other] < 0:
                    nodes[seen], place[other] = other, seen
                    seen += 1
                links.indices[filled] = place[other]
                filled += 1
        position += 1
        links.indptr[position] = filled
    for position in range(seen):
        place[nodes[position]] = -1
    return lower


@helper_kernel
def _covered_through_higher(lower: int, degree: int, k: int, view: _View, work: Scratch) -> bool:
    """Test the k-coverage condition quickly, when more than k neighbours have a higher id.

    Those neighbours must be k-connected to each other, and every other neighbour needs k disjoint
    paths to them. That takes one search per neighbour instead of one per pair.
    """
    higher, first = view.places[lower:degree], np.int64(0)
    cap = np.int64(NO_CAP)
    if first_separated(view.links, view.open, higher, first, len(higher), k, cap, work) >= 0:
        return False
    work.counters[TARGETS] += 1
    for place in higher:
        work.target[place] = work.counters[TARGETS]
    for place in range(lower):  # noqa: SIM110 (A kernel cannot use a generator.)
        if fan_size(view.links, view.open, place, k, cap, work) < k:
            return False
    return True


@helper_kernel
def _covered_pair_by_pair(graph: Graph, degree: int, k: int, view: _View, work: Scratch) -> bool:
    """Test the k-coverage condition as it is stated, for each pair of neighbours."""
    links = view.links
    for end in range(degree):
        work.counters[TARGETS] += 1
        for edge in range(links.indptr[end], links.indptr[end + 1]):
            work.target[links.indices[edge]] = work.counters[TARGETS]
        for start in range(end):
            wanted = k - linked(graph, view.nodes[start], view.nodes[end])
            view.open[end] = False
            found = fan_size(links, view.open, start, wanted, np.int64(NO_CAP), work)
            view.open[end] = True
            if found < wanted:
                return False
    return True
