"""Every cut that keeps a site from being k-connected.

A cut is a set of nodes without which a component falls apart. Only the minimal ones are listed,
since any set around a cut would be one too.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.blocks import blocks
from wsnsim.graph.csr import Graph
from wsnsim.graph.worst_cut import count_cut_off
from wsnsim.planning.site_plan.relays import on_borders

MAX_WORK = 500_000_000
"""Links looked at, over all searches for cuts of several nodes."""
MAX_CUTS = 100_000
_WORK_PER_SEARCH = 3_000  # What a search costs in a graph with no links at all.


class Cut(NamedTuple):
    """Some nodes, and how many others they separate from the largest part that has a sink."""

    nodes: tuple[int, ...]
    cut_off: int


def minimal_cuts(graph: Graph, sinks: Mask, k: int) -> tuple[list[Cut], int | None]:
    """The cuts of fewer than k nodes, worst first, and the size at which the work ran out, if any.

    For each choice of all nodes of a cut but one, a depth-first search finds every last node.
    """
    components = [(nodes, graph.induced(nodes)) for nodes in blocks(graph, 1) if len(nodes) > 2]
    # Each node of a minimal cut has neighbours on both sides, so it is never inside a block.
    is_border = on_borders(graph, blocks(graph, k) if k > 2 else [])
    known: set[tuple[int, ...]] = set()
    cuts: list[Cut] = []
    work = 0
    for size in range(1, min(k, graph.size - 1)):
        is_candidate = is_border & ~mask_of(_single(known), graph.size)
        for nodes, component in components:
            candidates = nodes_of(is_candidate[nodes]).tolist()
            for others in combinations(candidates, size - 1):
                work += len(component.indices) + _WORK_PER_SEARCH
                if size > 1 and (work > MAX_WORK or len(cuts) > MAX_CUTS):
                    return _worst_first(cuts), size
                if not _holds_a_cut(tuple(nodes[list(others)].tolist()), known):
                    for cut in _completions(nodes, component, others, sinks[nodes]):
                        if not _holds_a_cut(cut.nodes, known):
                            known.add(cut.nodes)
                            cuts.append(cut)
    return _worst_first(cuts), None


def _completions(
    nodes: Nodes, component: Graph, others: tuple[int, ...], sinks: Mask
) -> Iterator[Cut]:
    """The cuts that consist of `others`, which are no cut yet, and one later node."""
    if len(others) + 2 >= component.size:
        return
    alive = ~mask_of(np.array(others, np.int32), component.size)
    cut_off = np.zeros(component.size, np.int64)
    count_cut_off(component, alive, sinks, cut_off)
    for last in nodes_of(cut_off > 0).tolist():
        if not others or last > others[-1]:
            yield Cut(tuple(nodes[[*others, last]].tolist()), int(cut_off[last]))


def _single(cuts: set[tuple[int, ...]]) -> Nodes:
    return np.array([cut[0] for cut in cuts if len(cut) == 1], np.int32)


def _holds_a_cut(nodes: tuple[int, ...], cuts: set[tuple[int, ...]]) -> bool:
    sizes = range(1, len(nodes) + 1)
    return any(part in cuts for size in sizes for part in combinations(nodes, size))


def _worst_first(cuts: list[Cut]) -> list[Cut]:
    return sorted(cuts, key=lambda cut: (-cut.cut_off, len(cut.nodes), cut.nodes))
