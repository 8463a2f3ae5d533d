"""One round of Lemma 6: covering an uncrossable family with spiders, after Klein and Ravi.

A leg is a cheapest path from a core in the residual graph, where terminals cost nothing. A leg that
reaches the root or another core is an escape, and buying it removes its core. A spider is a set of
legs from j cores to one centre node. Buying it merges those cores, which removes j - 1.
"""

import heapq
import math
from typing import Any, NamedTuple

import numpy as np

from wsnsim.backbone.deadline import Deadline
from wsnsim.backbone.nutov.bisets import Biset, Flows, Root, sources_of
from wsnsim.core.arrays import Floats, Mask, Nodes, nodes_of
from wsnsim.core.jit import kernel
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import FAN, TARGETS, Scratch

_AT_CORE = -1


class _Legs(NamedTuple):
    """The legs of one core that cost no more than its escape, as a tree of non-terminals."""

    ends: Nodes
    costs: Floats  # without the end's own weight
    parents: Nodes  # the position in `ends` of the non-terminal before, or _AT_CORE
    escape: int  # the position of the escape's last non-terminal
    escape_cost: float

    def path_to(self, position: int) -> list[int]:
        path = []
        while position != _AT_CORE:
            path.append(int(self.ends[position]))
            position = int(self.parents[position])
        return path


def spider_cover(
    graph: Graph,
    weights: Floats,
    terminals: Mask,
    root: Root,
    level: int,
    cores: list[Biset],
    deadline: Deadline | None = None,
) -> Nodes:
    """Non-terminals that cover all tight bisets: each time, the least weight per core removed."""
    flows = Flows(graph, terminals.copy(), root, level + 1)
    flows.add_sinks(sources_of(cores))
    legs: dict[int, _Legs] = {}

    def measure(source: int) -> None:
        if flows.shortfall(source):
            legs[source] = _find_legs(flows, weights, source)
        else:
            # Every tight biset around it contains another core, which represents it.
            flows.drop_sink(source)
            legs.pop(source, None)

    for core in cores:
        measure(core.source)
    while legs:
        if deadline is not None:
            deadline.raise_if_passed()
        nearest = min(legs, key=lambda source: legs[source].escape_cost)
        known_cost = legs[nearest].escape_cost
        # The core that its escape led to may have been removed since, so measure it again.
        measure(nearest)
        if nearest not in legs or legs[nearest].escape_cost > known_cost:
            continue
        owners = np.repeat(list(legs), [len(tree.ends) for tree in legs.values()])
        ends = np.concatenate([tree.ends for tree in legs.values()])
        costs = np.concatenate([tree.costs for tree in legs.values()])
        chosen = _best_centre(weights, ends, costs, legs[nearest].escape_cost)
        if not len(chosen):
            flows.alive[legs[nearest].path_to(legs[nearest].escape)] = True
        for source, centre in zip(owners[chosen].tolist(), ends[chosen], strict=True):
            flows.alive[legs[source].path_to(int((legs[source].ends == centre).argmax()))] = True
        for source in np.unique(owners[flows.alive[ends]]).tolist():
            measure(source)
    return nodes_of(flows.alive & ~terminals)


def _best_centre(weights: Floats, ends: Nodes, costs: Floats, price: float) -> Nodes:
    """The legs of the spider with the least weight per core removed, if that is below `price`.

    Only legs cheaper than a price help to beat it, so each pass tries those and lowers the price.
    """
    best = np.empty(0, np.int32)
    while True:
        short = nodes_of(costs < price)
        counts = np.bincount(ends[short])
        centres = np.flatnonzero(counts > 1)
        totals = weights[centres] + np.bincount(ends[short], costs[short])[centres]
        prices = totals / (counts[centres] - 1)
        if prices.min(initial=math.inf) >= price:
            return best
        price, best = prices.min(), short[ends[short] == centres[prices.argmin()]]


def _find_legs(flows: Flows, weights: Floats, source: int) -> _Legs:
    size = flows.graph.size
    ends, costs, parents = np.empty(size, np.int32), np.empty(size), np.empty(size, np.int32)
    # The kernel fills these arrays. If it returned arrays, Ctrl-C could become a SystemError.
    count, escape, cost = _grow_legs(
        flows.graph, weights, flows.alive, source, flows.scratch, (ends, costs, parents)
    )
    return _Legs(ends[:count].copy(), costs[:count].copy(), parents[:count].copy(), escape, cost)


@kernel
def _grow_legs(
    graph: Graph,
    weights: Floats,
    alive: Mask,
    source: int,
    scratch: Scratch,
    tree: tuple[Nodes, Floats, Nodes],
) -> tuple[int, int, float]:
    """Dijkstra in the residual graph of the flow just found, up to the first free sink.

    Only the arc through a non-terminal has a cost and each exit has one arc into it, so the first
    label of a node is final.
    """
    fan, sinks = scratch.counters[FAN], scratch.counters[TARGETS]
    entered = np.zeros(len(alive), np.bool_)
    ends, costs, parents = tree
    entered[source] = True
    count = pushed = 0
    queue: list[tuple[float, int, Any, int]] = [(0.0, pushed, source, _AT_CORE)]
    while queue:
        cost, _, node, last = heapq.heappop(queue)
        # A node on a path has one more arc: backwards, from its exit to its own entry.
        stop = graph.indptr[node + 1]
        for edge in range(graph.indptr[node], stop + 1):
            other = np.int64(graph.indices[edge]) if edge < stop else node
            if entered[other]:
                continue
            entered[other] = True
            pushed += 1
            if not alive[other]:
                ends[count], costs[count], parents[count] = other, cost, last
                heapq.heappush(queue, (cost + weights[other], pushed, other, count))
                count += 1
            elif scratch.used[other] == fan:
                heapq.heappush(queue, (cost, pushed, np.int64(scratch.previous[other]), last))
            elif scratch.target[other] == sinks:
                return count, last, cost
            else:
                heapq.heappush(queue, (cost, pushed, other, last))
    raise AssertionError("a k-connected graph leaves every core a way out")
