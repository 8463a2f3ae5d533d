"""Whether a graph is k-connected, and a smallest cut when it is not."""

import numpy as np

from wsnsim.arrays import Mask, Nodes
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, Scratch, first_separated


def random_order(size: int) -> Nodes:
    """A fixed random order. It keeps Even's test near n log n on rings as on filled regions."""
    return np.random.default_rng(0).permutation(size).astype(np.int32)


def next_separated(
    graph: Graph, alive: Mask, order: Nodes, start: int, k: int, scratch: Scratch
) -> int:
    """`first_separated` from `start` to the end, in slices so that Ctrl-C is heard."""
    while start < len(order):
        # The search from position p visits about n / p nodes, so the slices can grow.
        stop = min(start + 4 + start // 4, len(order))
        failed = first_separated(graph, alive, order, start, stop, k, NO_CAP, scratch)
        if failed >= 0:
            return failed
        start = stop
    return -1


def any_cut_below(graph: Graph, k: int) -> Nodes | None:
    """Fewer than k nodes whose removal disconnects the graph, or None if there are none."""
    if k == 1:
        return np.empty(0, np.int32) if graph.components().any() else None
    alive, scratch = np.ones(graph.size, np.bool_), Scratch.for_size(graph.size)
    failed = next_separated(graph, alive, random_order(graph.size), 0, k, scratch)
    return scratch.cut() if failed >= 0 else None


def smallest_cut_below(graph: Graph, k: int) -> Nodes | None:
    """A smallest cut if it has fewer than k nodes: empty for a disconnected graph.

    A complete graph has no cut, however few its nodes.
    """
    smallest = None
    while k > 0 and (cut := any_cut_below(graph, k)) is not None:
        smallest, k = cut, len(cut)
    return smallest


def is_k_connected(graph: Graph, k: int) -> bool:
    return graph.size > k and int(graph.degrees.min()) >= k and any_cut_below(graph, k) is None


def connectivity(graph: Graph, most: int) -> int:
    """The graph's node connectivity, or `most` if that is less."""
    ceiling = min(most, int(graph.degrees.min()))
    cut = smallest_cut_below(graph, ceiling)
    return ceiling if cut is None else len(cut)
