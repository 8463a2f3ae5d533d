"""Node-disjoint paths by local augmenting searches.

A fan is a set of paths that share only their source and end at distinct targets. Each node is
thought of as an entry and an exit joined by an arc of capacity one. Scratch arrays are stamped
instead of cleared, so a search costs only what it touches.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Ints, Mask, Nodes, nodes_of
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph

NO_CAP = 2**62
GAVE_UP = -1
END = -1
"""Marks the end of a shortened neighbour list, so a changing subgraph needs no copying."""

# Slots of Scratch.counters.
FAN, SEARCH, TARGETS, REACHED, WORK = range(5)


class Scratch(NamedTuple):
    """Working memory for fans in one graph. A stamp is current when it equals its counter."""

    counters: Ints  # counters[WORK] grows by about one per link looked at
    target: Ints  # stamped with counters[TARGETS]
    used: Ints  # stamped with counters[FAN] while the node lies on a path
    previous: Nodes  # the node before a used node on its path
    entered: Ints  # stamped with counters[SEARCH]
    entered_from: Nodes
    exited: Ints  # stamped with counters[SEARCH]
    exited_from: Nodes
    queue: Nodes  # its first counters[REACHED] nodes are those a failed search exited

    @classmethod
    def for_size(cls, size: int) -> "Scratch":
        return cls(
            counters=np.ones(5, np.int64),
            target=np.zeros(size, np.int64),
            used=np.zeros(size, np.int64),
            previous=np.zeros(size, np.int32),
            entered=np.zeros(size, np.int64),
            entered_from=np.zeros(size, np.int32),
            exited=np.zeros(size, np.int64),
            exited_from=np.zeros(size, np.int32),
            queue=np.zeros(size, np.int32),
        )

    def set_targets(self, nodes: Nodes) -> None:
        self.counters[TARGETS] += 1
        self.target[nodes] = self.counters[TARGETS]

    def near_side(self) -> Nodes:
        """After too few paths were found: the nodes on the source's side of the cut."""
        return self.queue[: self.counters[REACHED]].copy()

    def cut(self) -> Nodes:
        """After too few paths were found: the smallest cut that is nearest to the source."""
        search = self.counters[SEARCH]
        return nodes_of((self.entered == search) & (self.exited != search))


@inner_kernel
def fan_size(graph: Graph, alive: Mask, source: int, want: int, cap: int, scratch: Scratch) -> int:
    """The size, up to `want`, of the largest fan from `source` to the targets through `alive`.

    Returns GAVE_UP if one search visits more than `cap` nodes.
    """
    scratch.counters[FAN] += 1
    found = 0
    # Neighbours that are targets are paths already.
    for edge in range(graph.indptr[source], graph.indptr[source + 1]):
        node = graph.indices[edge]
        if found == want or node == END:
            break
        scratch.counters[WORK] += 1
        if scratch.target[node] == scratch.counters[TARGETS] and alive[node]:
            scratch.used[node] = scratch.counters[FAN]
            scratch.previous[node] = source
            found += 1
    while found < want:
        end = _search(graph, alive, source, cap, scratch)
        if end == GAVE_UP:
            return GAVE_UP
        if end == source:
            break
        _augment(source, end, scratch)
        found += 1
    return found


@helper_kernel
def _search(graph: Graph, alive: Mask, source: int, cap: int, scratch: Scratch) -> int:
    """Search the residual graph breadth first for an augmenting path.

    Returns the unused target at which the path ends, `source` if there is no path, or GAVE_UP.
    """
    counters, target, used, previous, entered, entered_from, exited, exited_from, queue = scratch
    counters[SEARCH] += 1
    search, fan, targets = counters[SEARCH], counters[FAN], counters[TARGETS]
    entered[source] = exited[source] = search
    queue[0] = source
    head, tail = 0, 1
    while head < tail:
        if head >= cap:
            return GAVE_UP
        node = queue[head]
        head += 1
        # A node on a path has one more arc: backwards, from its exit to its own entry.
        start = graph.indptr[node]
        for edge in range(start - (used[node] == fan), graph.indptr[node + 1]):
            other = graph.indices[edge] if edge >= start else node
            if other == END:
                break
            counters[WORK] += 1
            if entered[other] == search or not alive[other]:
                continue
            entered[other] = search
            entered_from[other] = node
            if used[other] != fan and target[other] == targets:
                return int(other)
            onward = previous[other] if used[other] == fan else other
            if exited[onward] != search:
                exited[onward] = search
                exited_from[onward] = other
                queue[tail] = onward
                tail += 1
    counters[REACHED] = tail
    return source


@helper_kernel
def _augment(source: int, end: int, scratch: Scratch) -> None:
    """Add the augmenting path that ends at `end`, rerouting the paths that it crosses."""
    node = end
    while True:
        before = scratch.entered_from[node]
        scratch.used[node] = 0 if before == node else scratch.counters[FAN]
        scratch.previous[node] = before
        if before == source:
            return
        node = scratch.exited_from[before]


@inner_kernel
def pair_connectivity(
    graph: Graph, alive: Mask, source: int, sink: int, want: int, cap: int, scratch: Scratch
) -> int:
    """Count the disjoint paths between two nodes, up to `want`, as `fan_size` does.

    Two neighbours cannot be separated by any cut, so they count as having `want` paths.
    """
    scratch.counters[TARGETS] += 1
    for edge in range(graph.indptr[sink], graph.indptr[sink + 1]):
        if graph.indices[edge] == source:
            return want
        if graph.indices[edge] == END:
            break
        scratch.target[graph.indices[edge]] = scratch.counters[TARGETS]
    return fan_size(graph, alive, source, want, cap, scratch)


@inner_kernel
def first_separated(
    graph: Graph, alive: Mask, order: Nodes, start: int, stop: int, k: int, cap: int, work: Scratch
) -> int:
    """Even's test: the first position in `start:stop` whose node fails, or -1 if none does.

    The first k nodes of `order` need k paths pairwise, and each later one a fan of k to those
    before it. If all pass, no k - 1 nodes separate two of them. A call with `start` above 0
    continues the previous one. Nodes no longer alive are skipped; giving up counts as failing.
    """
    for position in range(start, stop):
        node = np.int64(order[position])
        if position < k:
            for earlier in range(position):
                other = np.int64(order[earlier])
                if pair_connectivity(graph, alive, node, other, k, cap, work) < k:
                    return position
            continue
        if position == k:
            work.counters[TARGETS] += 1
            for earlier in range(k):
                work.target[order[earlier]] = work.counters[TARGETS]
        if alive[node]:
            if fan_size(graph, alive, node, k, cap, work) < k:
                return position
            work.target[node] = work.counters[TARGETS]
    return -1
