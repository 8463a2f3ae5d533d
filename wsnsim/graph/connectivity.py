"""Whether a graph is k-connected, and a smallest cut when it is not."""

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, mask_of
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, TARGETS, WORK, Scratch, first_separated

WORK_AT_ONCE = 5_000_000
"""A kernel returns after this much work, so that Ctrl-C is heard."""


def random_order(size: int) -> Nodes:
    """A fixed random order. It keeps Even's test near n log n on rings as on filled regions."""
    return np.random.default_rng(0).permutation(size).astype(np.int32)


def even_order(graph: Graph) -> Nodes:
    """`random_order` with a few neighbours first, since the first nodes have no targets nearby."""
    shuffled = random_order(graph.size)
    hub = int(np.argmax(graph.degrees))
    first = np.append(hub, graph.neighbours(hub)[:32])
    rest = shuffled[~mask_of(first, graph.size)[shuffled]]
    return np.concatenate([first, rest]).astype(np.int32)


def next_separated(
    graph: Graph, alive: Mask, order: Nodes, start: int, k: int, scratch: Scratch
) -> int:
    """As `first_separated` from `start` to the end, but with no search where none is needed."""
    while start < len(order):
        start, failed = _advance(graph, alive, order, start, k, scratch)
        if failed:
            return start
    return -1


@inner_kernel
def _advance(
    graph: Graph, alive: Mask, order: Nodes, start: int, k: int, scratch: Scratch
) -> tuple[int, bool]:
    """A slice of the test: the position it got to, and whether that one failed."""
    counters = scratch.counters
    pause = counters[WORK] + WORK_AT_ONCE
    for position in range(start, len(order)):
        node = order[position]
        if counters[WORK] > pause:
            return position, False
        if position > k and scratch.target[node] == counters[TARGETS]:
            continue
        cap = np.int64(NO_CAP)
        if first_separated(graph, alive, order, position, position + 1, k, cap, scratch) >= 0:
            return position, True
        if position >= k and alive[node]:
            _spread_targets(graph, alive, node, k, scratch)
    return len(order), False


@helper_kernel
def _spread_targets(graph: Graph, alive: Mask, first: int, k: int, scratch: Scratch) -> None:
    """A node next to k targets has its fan, and is a target too. In a dense graph most are."""
    target, queue, stamp = scratch.target, scratch.queue, scratch.counters[TARGETS]
    queue[0] = first
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            if target[other] == stamp or not alive[other]:
                continue
            missing = k
            for onward in range(graph.indptr[other], graph.indptr[other + 1]):
                missing -= target[graph.indices[onward]] == stamp
                if missing == 0:
                    target[other], queue[tail] = stamp, other
                    tail += 1
                    break


def any_cut_below(graph: Graph, k: int) -> Nodes | None:
    """Fewer than k nodes whose removal disconnects the graph, or None if there are none."""
    alive, scratch = np.ones(graph.size, np.bool_), Scratch.for_size(graph.size)
    failed = next_separated(graph, alive, even_order(graph), 0, k, scratch)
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
