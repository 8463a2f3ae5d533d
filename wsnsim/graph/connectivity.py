"""Whether a graph is k-connected, and a smallest cut when it is not.

The test is from S. Even, "An algorithm for determining whether the connectivity of a graph is at
least k", 1975. See `fans.first_separated` for how it works.
"""

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, mask_of
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import NO_CAP, TARGETS, WORK, Scratch, first_separated

WORK_AT_ONCE = 5_000_000
"""A kernel returns after this much work, because Python cannot handle Ctrl-C inside one."""


def random_order(size: int) -> Nodes:
    """A fixed random order. It keeps Even's test near n log n on rings as on filled regions."""
    return np.random.default_rng(0).permutation(size).astype(np.int32)


def even_order(graph: Graph) -> Nodes:
    """The order for Even's test: one node and its neighbours, then the rest at random.

    The first nodes are tested against each other, which is quick only if they are close together.
    """
    shuffled = random_order(graph.size)
    hub = int(np.argmax(graph.degrees))
    first = np.append(hub, graph.neighbours(hub)[:32])
    rest = shuffled[~mask_of(first, graph.size)[shuffled]]
    return np.concatenate([first, rest]).astype(np.int32)


def next_separated(
    graph: Graph, alive: Mask, order: Nodes, start: int, k: int, scratch: Scratch
) -> int:
    """The first position from `start` on whose node fails Even's test, or -1 if none does.

    It gives the same answer as `first_separated`, but skips searches that are sure to succeed.
    """
    while start < len(order):
        start, failed = _advance(graph, alive, order, start, k, scratch)
        if failed:
            return start
    return -1


@inner_kernel
def _advance(
    graph: Graph, alive: Mask, order: Nodes, start: int, k: int, scratch: Scratch
) -> tuple[int, bool]:
    """Run the test for a limited time. Returns the position reached, and whether it failed."""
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
    """Pass every node that has k neighbours among the targets, and make it a target too.

    Its k links are k disjoint paths, so it needs no search. In a dense graph most nodes pass so.
    """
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
