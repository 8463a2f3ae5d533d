"""The adversary's search for the fewest links that cut a node off from the sinks.

By Menger's theorem, their number equals the most link-disjoint routes that the node has. Those are
counted as a maximum flow in which every link carries one unit. A *leaf* is a node outside the
backbone. It relays nothing, so the flow runs on the backbone alone.
"""

from typing import NamedTuple

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Ints, Mask, Nodes, mask_of, nodes_of
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.graph.csr import Graph

# Positions in _Flow.counters.
_FLOW, _SEARCH, _REACHED = range(3)


class _Flow(NamedTuple):
    """Working memory on the backbone's graph, whose *edges* are the two directions of its links.

    Marks are never cleared. A mark counts only while it equals its counter, so a search costs no
    more than what it visits.
    """

    works: Mask  # per edge: False once the adversary has cut it
    opposite: Ints  # per edge: the other direction of the same link
    carries: Ints  # per edge: marked with counters[_FLOW]
    is_target: Mask
    visited: Ints  # per node: marked with counters[_SEARCH]
    came_by: Ints  # per node: the edge over which the search reached it
    queue: Nodes  # after a failed search, its first counters[_REACHED] nodes are all it reached
    counters: Ints


def attack_links(
    overlay: Overlay, pool: Nodes, count: int, node_order: Nodes, cuts_leaves: bool
) -> Nodes:
    """At least the first `count` links that the adversary removes, as rows of `overlay.links`.

    `node_order` breaks ties between cuts. `cuts_leaves` says whether the pool has the links of the
    leaves, or only those within the backbone.
    """
    backbone = _Backbone(overlay, node_order)
    leaves = node_order[~overlay.relays[node_order]] if cuts_leaves else node_order[:0]
    cuts, taken = [np.empty((0, 2), np.int32)], 0
    while taken < count:
        relay_cut = backbone.smallest_cut()
        routed = mask_of(backbone.routed_relays(), len(overlay.network))
        # To cut off a leaf takes its links to the relays that have a route, and harms no other
        # node. So all the leaves that are no harder to cut off than a relay go in one round.
        exits = overlay.graph.count_neighbours_in(routed)
        leaves = leaves[exits[leaves] > 0]
        is_easy = exits[leaves] <= (len(relay_cut) or np.inf)
        easy, leaves = leaves[is_easy], leaves[~is_easy]
        for leaf in easy[np.argsort(exits[easy], kind="stable")]:
            neighbours = overlay.graph.neighbours(leaf)
            cuts.append(
                np.column_stack([np.full(exits[leaf], leaf), neighbours[routed[neighbours]]])
            )
        if not len(relay_cut):
            break
        cuts.append(backbone.remove(relay_cut))
        taken += int(exits[easy].sum()) + len(relay_cut)
    victims = overlay.link_numbers(np.concatenate(cuts))
    # Once nobody has a route, no link carries any load, and the rest go in the pool's order.
    return np.concatenate([victims, pool[~np.isin(pool, victims)]])


class _Backbone:
    """The relays and the links between them, as far as the adversary has left them."""

    def __init__(self, overlay: Overlay, node_order: Nodes) -> None:
        self._relays = nodes_of(overlay.relays)
        self._graph = graph = overlay.graph.induced(self._relays)
        self._is_sink = overlay.is_sink[self._relays]
        order = np.searchsorted(self._relays, node_order[overlay.relays[node_order]])
        self._order = order[~self._is_sink[order]].astype(np.int32)
        self._flow = _Flow(
            works=np.ones(len(graph.indices), np.bool_),
            # Neighbours are in ascending order, so sorting the edges by head reverses each one.
            opposite=np.argsort(graph.indices, kind="stable").astype(np.int64),
            carries=np.zeros(len(graph.indices), np.int64),
            is_target=np.zeros(graph.size, np.bool_),
            visited=np.zeros(graph.size, np.int64),
            came_by=np.zeros(graph.size, np.int64),
            queue=np.zeros(graph.size, np.int32),
            counters=np.ones(3, np.int64),
        )
        self._routed = overlay.routes().hops[self._relays] >= 0
        self._degrees = graph.degrees
        self._cut_off: Nodes = self._order[:0]
        """The relays that the cut which was found last separates from the sinks."""

    def routed_relays(self) -> Nodes:
        return self._relays[self._routed]

    def smallest_cut(self) -> Ints:
        """The edges of the fewest links that cut a relay off; none if only sinks have a route."""
        untested = self._order[self._routed[self._order]]
        if not len(untested):
            return np.empty(0, np.int64)
        self._flow.is_target[:] = self._is_sink
        # The links of the relay that has the fewest are a first cut. Each search then looks only
        # for a smaller one.
        self._cut_off = untested[[self._degrees[untested].argmin()]]
        cut = self._edges_leaving(self._cut_off)
        while len(cut) > 1:
            found = _first_below(self._graph, untested, len(cut), self._flow)
            if found < 0:
                break
            self._cut_off = self._flow.queue[: self._flow.counters[_REACHED]].copy()
            cut, untested = self._edges_leaving(self._cut_off), untested[found:]
        return cut

    def remove(self, cut: Ints) -> Nodes:
        """Remove the cut that was found last. Returns its links as rows of two node numbers."""
        back = self._flow.opposite[cut]
        self._flow.works[cut] = self._flow.works[back] = False
        inner, outer = self._graph.indices[back], self._graph.indices[cut]
        np.subtract.at(self._degrees, outer, 1)
        # A smallest cut leaves the other side connected to the sinks: if it did not, fewer of its
        # links would have been a cut too.
        self._routed[self._cut_off] = False
        return np.column_stack([self._relays[inner], self._relays[outer]])

    def _edges_leaving(self, side: Nodes) -> Ints:
        graph = self._graph
        rows = zip(graph.indptr[side], graph.indptr[side + 1], strict=True)
        edges = np.concatenate([np.arange(start, stop) for start, stop in rows])
        stays = mask_of(side, graph.size)[graph.indices[edges]]
        return np.asarray(edges[self._flow.works[edges] & ~stays])


@inner_kernel
def _first_below(graph: Graph, nodes: Nodes, paths: int, flow: _Flow) -> int:
    """The position of the first node with fewer link-disjoint paths to the targets, or -1.

    A node that has enough paths cannot be separated from the sinks by fewer links. So it becomes a
    target itself, which keeps the later searches short.
    """
    for position in range(len(nodes)):
        flow.counters[_FLOW] += 1
        for _ in range(paths):
            if not _add_path(graph, nodes[position], flow):
                return position
        flow.is_target[nodes[position]] = True
    return -1


@helper_kernel
def _add_path(graph: Graph, source: int, flow: _Flow) -> bool:
    """Send one more unit from `source` to a target, by a breadth-first search over free edges."""
    works, opposite, carries, is_target, visited, came_by, queue, counters = flow
    counters[_SEARCH] += 1
    visited[source], queue[0] = counters[_SEARCH], source
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for edge in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[edge]
            is_free = works[edge] and carries[edge] != counters[_FLOW]
            if not is_free or visited[other] == counters[_SEARCH]:
                continue
            visited[other], came_by[other], queue[tail] = counters[_SEARCH], edge, other
            tail += 1
            if is_target[other]:
                while other != source:
                    back = opposite[came_by[other]]
                    # A unit that meets one going the other way cancels it.
                    if carries[back] == counters[_FLOW]:
                        carries[back] = 0
                    else:
                        carries[came_by[other]] = counters[_FLOW]
                    other = graph.indices[back]
                return True
    counters[_REACHED] = tail
    return False
