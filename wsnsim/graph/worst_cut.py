"""Among a graph's smallest cuts, the one that cuts off the most nodes.

Once a cut is removed, the main component is the largest one that contains a sink, or simply the
largest if no sink is left. The nodes of the other components are cut off.
"""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes, mask_of, nodes_of
from wsnsim.core.jit import kernel
from wsnsim.graph.connectivity import even_order, next_separated
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import Scratch

_MOST_WORK = 50_000_000  # links looked at, over all depth-first searches
_MOST_SEARCHES = 5_000


def main_component(graph: Graph, cut: Nodes, sinks: Mask) -> Mask:
    """The nodes that the cut does not cut off."""
    rest = nodes_of(~mask_of(cut, graph.size))
    labels = graph.induced(rest).components()
    has_sink = np.bincount(labels, sinks[rest]) > 0
    main = np.argmax(np.bincount(labels) + graph.size * has_sink)
    return mask_of(rest[labels == main], graph.size)


def worst_cut(graph: Graph, smallest: Nodes, sinks: Mask) -> Nodes:
    """A cut of the same size as the smallest cut `smallest`, that cuts off the most nodes.

    Given all nodes of a cut but one, a depth-first search finds the best last node. So the answer
    is exact for cuts of one node, and wherever there is time to try every choice of the others.
    Otherwise the others are taken from the cuts that Even's test finds.
    """
    if len(smallest) == 0:
        return smallest
    searches, others = min(_MOST_WORK // len(graph.indices) + 1, _MOST_SEARCHES), len(smallest) - 1
    choices: Iterator[tuple[int, ...]] = combinations(range(graph.size), others)
    if comb(graph.size, others) > searches:
        cuts = _some_cuts(graph, smallest)
        choices = (part for cut in cuts for part in combinations(cut.tolist(), others))
    worst, most = smallest, 0
    for removed in islice(choices, searches):
        alive = ~mask_of(np.array(removed, np.int32), graph.size)
        cut_off = np.zeros(graph.size, np.int64)
        count_cut_off(graph, alive, sinks, cut_off)
        if cut_off.max() > most:
            worst, most = np.array([*removed, cut_off.argmax()], np.int32), cut_off.max()
    return np.sort(worst)


def _some_cuts(graph: Graph, smallest: Nodes) -> Iterator[Nodes]:
    """`smallest`, and the other cuts of that size that one pass of Even's test finds."""
    yield smallest
    alive, scratch = np.ones(graph.size, np.bool_), Scratch.for_size(graph.size)
    order, position, k = even_order(graph), 0, len(smallest) + 1
    while (position := next_separated(graph, alive, order, position, k, scratch)) >= 0:
        yield scratch.cut()
        position += 1
        if position > k:
            # The other nodes behind this cut would mostly find it again.
            rest, behind = order[position:], mask_of(scratch.near_side(), graph.size)
            order = np.concatenate([order[:position], rest[~behind[rest]]])


@kernel
def count_cut_off(graph: Graph, alive: Mask, sinks: Mask, cut_off: Ints) -> None:
    """For each node of the connected set `alive`, count the nodes that its removal cuts off.

    This is Hopcroft and Tarjan's search for articulation points. A child's subtree becomes a
    component of its own if no link leads from it to a node that was visited before the parent.
    """
    n = len(alive)
    visited_at, low, parent = np.zeros(n, np.int64), np.zeros(n, np.int64), np.full(n, -1)
    next_edge = graph.indptr[:-1].copy()
    # Each node counts 1 and each sink n more, so that one sum gives both a size and its sinks.
    own = (1 + n * sinks) * alive
    subtree, remainder, main = own.copy(), own.sum() - own, np.zeros(n, np.int64)
    node, clock = np.argmax(alive), 1
    visited_at[node] = low[node] = clock
    while node >= 0:
        if next_edge[node] < graph.indptr[node + 1]:
            other = graph.indices[next_edge[node]]
            next_edge[node] += 1
            if visited_at[other]:
                low[node] = min(low[node], visited_at[other])
            elif alive[other]:
                clock += 1
                visited_at[other] = low[other] = clock
                parent[other], node = node, other
            continue
        child, node = node, parent[node]
        main[child] = max(main[child], _rank(remainder[child], n))
        cut_off[child] = -(main[child] % n)
        if node >= 0:
            low[node] = min(low[node], low[child])
            subtree[node] += subtree[child]
            if low[child] >= visited_at[node]:
                remainder[node] -= subtree[child]
                main[node] = max(main[node], _rank(subtree[child], n))
    cut_off += (clock - 1) * alive


@kernel
def _rank(total: int, n: int) -> int:
    """A component's size, plus n if it has a sink. The main component has the highest rank."""
    return total % n + (n if total >= n else 0)
