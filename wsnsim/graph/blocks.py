"""The maximal k-connected subgraphs of a graph, its k-blocks."""

from collections.abc import Iterator

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, nodes_of
from wsnsim.core.jit import kernel
from wsnsim.graph.connectivity import even_order, next_separated
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import Scratch


def blocks(graph: Graph, k: int) -> list[Nodes]:
    """Find every k-block, largest first, each as ascending node numbers.

    A k-connected subgraph cannot be divided by a cut of fewer than k nodes: it lies within one side
    together with the cut. So the graph is split at such cuts until no part has one.
    """
    found = []
    pending = [(np.arange(graph.size, dtype=np.int32), graph)]
    while pending:
        nodes, subgraph = pending.pop()
        parts = [part for part in _split(subgraph, k) if len(part) > k]
        if parts and len(parts[0]) == len(nodes):
            found.append(nodes)
        else:
            pending += [(nodes[part], subgraph.induced(part)) for part in parts]
    return sorted(found, key=lambda block: (-len(block), block[: k + 1].tolist()))


def _split(graph: Graph, k: int) -> Iterator[Nodes]:
    """Split the graph into smaller parts, so that each k-block lies within one of them.

    A graph that is k-connected is returned whole.
    """
    alive = np.ones(graph.size, np.bool_)
    _remove_low_degree(graph, k, graph.degrees, alive, np.empty(graph.size, np.int32))
    labels = graph.components()
    if not alive.all():
        yield nodes_of(alive)
    elif labels.any() or k == 1:
        by_component = np.argsort(labels, kind="stable").astype(np.int32)
        yield from np.split(by_component, np.cumsum(np.bincount(labels))[:-1])
    else:
        yield from _split_at_cuts(graph, k)


def _split_at_cuts(graph: Graph, k: int) -> Iterator[Nodes]:
    """Run Even's test once, and split off the near side of each cut that it finds."""
    alive, scratch = np.ones(graph.size, np.bool_), Scratch.for_size(graph.size)
    order = even_order(graph)
    position = 0
    while (position := next_separated(graph, alive, order, position, k, scratch)) >= 0:
        side = scratch.near_side()
        yield np.union1d(side, scratch.cut())
        alive[side] = False
        if position < k:
            break
        position += 1
    yield nodes_of(alive)


@kernel
def _remove_low_degree(
    graph: Graph, k: int, degrees: np.ndarray, alive: Mask, stack: Nodes
) -> None:
    """Remove nodes with fewer than k live neighbours until none is left."""
    height = 0
    for node in range(len(alive)):
        if degrees[node] < k:
            alive[node] = False
            stack[height] = node
            height += 1
    while height:
        height -= 1
        removed = stack[height]
        for edge in range(graph.indptr[removed], graph.indptr[removed + 1]):
            other = graph.indices[edge]
            degrees[other] -= 1
            if alive[other] and degrees[other] < k:
                alive[other] = False
                stack[height] = other
                height += 1
