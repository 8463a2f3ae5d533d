"""One sequence of failures, and how long each node, link and route lasts in it.

Time is counted in failures. A *lifetime* is the number of the failure that ends something, from 1.
So after `failed` failures a node is alive if `failed < node_life[node]`, and has a route to a sink
if `failed < route_life[node]`. What never fails has a lifetime one above the number of failures.

The metrics undo the failures from the last to the first. Nodes and links then only come back, and
each step builds on the one before, so a whole curve takes one pass.
"""

from functools import cached_property

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.core.jit import helper_kernel, inner_kernel
from wsnsim.failures.links import edges_of
from wsnsim.failures.schedule import NO_PEER, Schedule
from wsnsim.graph.csr import Graph


class FailureSequence:
    """The first failure of each node and link of a schedule, in order: what a metric is given.

    Recoveries and joins play no part, so a node that joins late is there from the start.
    """

    def __init__(
        self, overlay: Overlay, schedule: Schedule, sensing_range: float | None = None
    ) -> None:
        first = schedule.first_failures
        self.overlay, self.sensing_range = overlay, sensing_range
        self.failures = len(first)
        self.nodes: Nodes = schedule.nodes[first]
        self.peers: Nodes = schedule.peers[first]
        """With `nodes`, what fails at each step, as in `Schedule`."""

        steps = np.arange(1, self.failures + 1, dtype=np.int32)
        is_link, never = self.peers != NO_PEER, self.failures + 1
        self.node_life: Nodes = np.full(len(overlay.network), never, np.int32)
        self.node_life[self.nodes[~is_link]] = steps[~is_link]
        self._is_sensor = ~overlay.is_sink
        self.link_life: Nodes = np.empty(0, np.int32)
        """One lifetime per entry of `graph.indices`. It is empty if no link fails, which saves
        much memory on a large network. Kernels read it through `link_works`."""
        if is_link.any():
            links = np.column_stack([self.nodes[is_link], self.peers[is_link]])
            self.link_life = np.full(len(overlay.graph.indices), never, np.int32)
            self.link_life[edges_of(overlay.graph, links)] = steps[is_link, None]

    @cached_property
    def route_life(self) -> Nodes:
        """For each node, the failure that kills it or cuts it off; 0 if it never had a route."""
        overlay, size = self.overlay, len(self.node_life)
        route_life, stack = np.zeros(size, np.int32), np.empty(size, np.int32)
        _flood_in_reverse(
            overlay.graph,
            overlay.relays,
            overlay.is_sink,
            self.nodes,
            self.peers,
            self.node_life,
            self.link_life,
            route_life,
            stack,
        )
        return route_life

    @cached_property
    def live_sensors(self) -> Ints:
        """For each number of failures from 0, how many nodes other than sinks are alive."""
        return self.count_lasting(self.node_life[self._is_sensor])

    @cached_property
    def routed_sensors(self) -> Ints:
        """How many of `live_sensors` have a route to a sink."""
        return self.count_lasting(self.route_life[self._is_sensor])

    @property
    def is_intact(self) -> Mask:
        """For each number of failures from 0, whether sensors are alive and all have a route."""
        return np.asarray((self.routed_sensors == self.live_sensors) & (self.live_sensors > 0))

    def count_lasting(self, lifetimes: Nodes) -> Ints:
        """For each number of failures from 0, how many of these lifetimes have not ended."""
        ended = np.cumsum(np.bincount(lifetimes, minlength=self.failures + 2))
        return len(lifetimes) - ended[: self.failures + 1]


@helper_kernel
def link_works(link_life: Nodes, edge: int, failed: int) -> bool:
    """Whether the link at this position of `graph.indices` outlasts `failed` failures."""
    return len(link_life) == 0 or failed < link_life[edge]


@inner_kernel
def _flood_in_reverse(
    graph: Graph,
    relays: Mask,
    is_sink: Mask,
    nodes: Nodes,
    peers: Nodes,
    node_life: Nodes,
    link_life: Nodes,
    route_life: Nodes,
    stack: Nodes,
) -> None:
    """Undo the failures from the last, and flood from every node that gains a route.

    A node is flooded once, at the greatest number of failures at which it has a route.
    """
    for failed in range(len(nodes), -1, -1):
        height = 0
        if failed == len(nodes):
            for node in range(len(is_sink)):
                if is_sink[node] and failed < node_life[node]:
                    route_life[node], stack[height] = failed + 1, node
                    height += 1
        elif peers[failed] == NO_PEER:
            # A node is back. It has a route if it is a sink, or is next to a relay that has one.
            node = nodes[failed]
            if is_sink[node] or _has_next_hop(graph, relays, link_life, route_life, node, failed):
                route_life[node], stack[0], height = failed + 1, node, 1
        else:
            # A link is back. It matters only if it leads from a relay with a route to a live
            # node without one.
            inner, outer = nodes[failed], peers[failed]
            if not route_life[inner]:
                inner, outer = outer, inner
            leads_out = relays[inner] and route_life[inner] > 0 and route_life[outer] == 0
            if leads_out and failed < node_life[outer]:
                route_life[outer], stack[0], height = failed + 1, outer, 1
        while height:
            height -= 1
            node = stack[height]
            if not relays[node]:
                continue
            for edge in range(graph.indptr[node], graph.indptr[node + 1]):
                other = graph.indices[edge]
                is_waiting = failed < node_life[other] and not route_life[other]
                if is_waiting and link_works(link_life, edge, failed):
                    route_life[other], stack[height] = failed + 1, other
                    height += 1


@helper_kernel
def _has_next_hop(
    graph: Graph, relays: Mask, link_life: Nodes, route_life: Nodes, node: int, failed: int
) -> bool:
    for edge in range(graph.indptr[node], graph.indptr[node + 1]):
        other = graph.indices[edge]
        if relays[other] and route_life[other] and link_works(link_life, edge, failed):
            return True
    return False
