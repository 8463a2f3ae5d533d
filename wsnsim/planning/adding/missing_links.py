"""The plain method: choose the links that a network lacks, and string new nodes along them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from wsnsim.core.arrays import Floats, Ints, Nodes
from wsnsim.graph.blocks import blocks
from wsnsim.graph.connectivity import is_k_connected
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, Scratch, pair_connectivity
from wsnsim.network.links import RANGE_TOLERANCE


def missing_links(graph: Graph, positions: Floats, radio_range: float, k: int) -> Nodes:
    """Links that would make the graph k-connected, or complete if it has too few nodes for that.

    They are added shortest first, and then the needless ones are dropped, longest first.
    """
    alive, scratch = np.ones(graph.size, np.bool_), Scratch.for_size(graph.size)
    given = graph.edges()

    def with_links(links: list[list[int]]) -> Graph:
        return Graph.from_edges(graph.size, np.vstack([given, np.reshape(links, (-1, 2))]))

    def is_needed(link: list[int], others: Graph) -> bool:
        return pair_connectivity(others, alive, *link, k, NO_CAP, scratch) < k

    # A link whose ends have k paths over shorter links would be dropped, so it is never added.
    added: list[list[int]] = []
    for pairs in _pairs_by_length(positions, radio_range):
        block_of = _block_numbers(graph, k)
        for link in pairs[block_of[pairs[:, 0]] != block_of[pairs[:, 1]]].tolist():
            if is_needed(link, graph):
                added.append(link)
                graph = with_links(added)
                if is_k_connected(graph, k):
                    break
        if is_k_connected(graph, k):
            break
    for link in added[::-1]:
        rest = [other for other in added if other != link]
        if not is_needed(link, with_links(rest)):
            added = rest
    return np.array(added, np.int32).reshape(-1, 2)


def nodes_along(link_ends: Floats, radio_range: float) -> int:
    """How many new nodes a link needs, given the positions of its two ends."""
    hops = math.dist(*link_ends) / (radio_range * (1 + RANGE_TOLERANCE))
    return max(math.ceil(hops) - 1, 0)


def strung_along(links: Nodes, positions: Floats, radio_range: float) -> Floats:
    """The fewest evenly spaced points that bridge each link."""
    strings = [
        np.linspace(ends[0], ends[1], nodes_along(ends, radio_range) + 2)[1:-1]
        for ends in positions[links]
    ]
    return np.vstack([positions[:0], *strings])


def _pairs_by_length(positions: Floats, radio_range: float) -> Iterator[Ints]:
    """All pairs of nodes, shortest first. They come in batches, since few are usually needed."""
    tree, reach, done = cKDTree(positions), radio_range, 0
    while done < math.comb(len(positions), 2):
        reach *= 2
        pairs = tree.query_pairs(reach, output_type="ndarray")
        if len(pairs) > done:
            lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
            yield pairs[np.lexsort((pairs[:, 1], pairs[:, 0], lengths))[done:]]
            done = len(pairs)


def _block_numbers(graph: Graph, k: int) -> Ints:
    """A number for each node. Two nodes with the same number lie in one k-block."""
    numbers = -1 - np.arange(graph.size)
    for number, block in enumerate(blocks(graph, k)[::-1]):
        numbers[block] = number
    return numbers
