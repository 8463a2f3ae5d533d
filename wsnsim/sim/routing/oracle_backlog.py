"""The packets that the oracle cannot deliver now, but may deliver later.

Another protocol might have copied a packet to every relay in reach, and delivered one of those
copies after a recovery or a repair. To be an upper bound, the oracle must do as well. So on the
ideal link it notes which nodes *could* hold a copy of a packet that it has lost, and goes on from
one of them as soon as that has a route. The noted copies cost no frames.

On a real link, a packet waits only at the node where its route ended.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.csr import Graph
from wsnsim.graph.routes import RouteTree, route_tree
from wsnsim.sim.node import Journey, Node, Packet
from wsnsim.sim.routing.base import RoutingContext
from wsnsim.sim.routing.hop_by_hop import WAITING_PACKETS


class _Snapshot(NamedTuple):
    """The links that are up, who is alive and who relays, between two changes of the network."""

    graph: Graph
    alive: Mask
    relays: Mask


class _Reach(NamedTuple):
    """Where copies can get to from some holders."""

    now: RouteTree
    holders: Mask
    """The given holders that are alive, and the relays that they reach."""
    ever: Mask
    """The nodes that they would reach if every recovery and repair to come had happened."""


@dataclass(eq=False)
class _Waiting:
    """A packet without a route, and the nodes that could hold a copy of it."""

    last_copy: Packet
    holders: Mask


class Backlog:
    """Takes over the packets whose last copy is lost, and reviews them after each change."""

    def __init__(
        self, context: RoutingContext, hop_time_s: float, forward: Callable[[Node, Packet], None]
    ) -> None:
        self._hop_time_s = hop_time_s
        self._context, self._world, self._forward = context, context.world, forward
        self._lossless, world = context.is_lossless, context.world
        self._before = self._present = _Snapshot(
            world.topology.graph, world.alive.copy(), world.relays
        )
        self._changed_s = 0.0
        self._waiting: list[_Waiting] = []
        self._waiting_at: Counter[Node] = Counter()
        self._reaches: dict[bytes, _Reach] = {}
        self._resuming: Journey | None = None
        world.stats.last_copy_lost = self._keep

    def network_changed(self, graph: Graph, alive: Mask, relays: Mask) -> None:
        now = self._world.clock.now
        if now > self._changed_s:
            self._before, self._changed_s = self._present, now
        self._present, self._reaches = _Snapshot(graph, alive, relays), {}
        if self._waiting:
            self._world.clock.after(0, self._review_all)

    def _keep(self, packet: Packet) -> bool:
        """Whether the backlog takes over a packet that would otherwise count as dropped."""
        world, journey = self._world, packet.internal
        if not self._lossless and journey.drop_reason != "no_route":
            return False
        if journey.drop_reason == "queue_full":
            # Only a polling leaf's mailbox can be full, and the next poll empties it.
            polling = self._context.polling
            world.clock.after(polling.interval_s if polling else 0, self._admit, packet)
            return True
        if journey is self._resuming:
            return False
        # The decision waits until everything that happens at this instant has happened.
        world.clock.after(0, self._admit, packet)
        return True

    def _admit(self, packet: Packet) -> None:
        world = self._world
        visited = packet.path if self._lossless else packet.path[-1:]
        holders = mask_of(np.array([node.number for node in visited], np.int32), len(world.nodes))
        if self._lossless and packet.internal.born_s < self._changed_s:
            # Copies could have spread one hop for each hop time before the network last changed.
            graph, alive, relays = self._before
            hops = route_tree(graph, relays, alive, nodes_of(holders & alive)).hops
            most_hops = (self._changed_s - packet.internal.born_s) / self._hop_time_s
            holders |= relays & (hops >= 0) & (hops <= most_hops)
        self._review(_Waiting(packet, holders))

    def _review_all(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._waiting_at.clear()
        for entry in waiting:
            self._review(entry)

    def _review(self, entry: _Waiting) -> None:
        """Send the packet on, keep it waiting, or give it up for good."""
        world, packet = self._world, entry.last_copy
        goals = self._goals(packet)
        holders = entry.holders & self._present.alive
        holders[goals] = False
        reach = self._reach(holders)
        ends = {goal: self._route_end(goal, reach.now) for goal in goals.tolist()}
        reachable = {goal: end for goal, end in ends.items() if end is not None}
        has_room = self._lossless or self._waiting_at[packet.path[-1]] < WAITING_PACKETS
        if reachable:
            self._resume(packet, reach.now, reachable)
        elif reach.ever[goals].any() and has_room:
            entry.holders = reach.holders if self._lossless else holders
            self._waiting.append(entry)
            self._waiting_at[packet.path[-1]] += 1
        else:
            world.stats.give_up(packet.internal)

    def _goals(self, packet: Packet) -> Nodes:
        if (audience := packet.internal.audience) is not None:
            return np.array(sorted(node.number for node in audience), np.int32)
        if packet.destination is None:
            return self._world.overlay.sinks
        return np.array([packet.destination.number], np.int32)

    def _route_end(self, goal: int, tree: RouteTree) -> int | None:
        """The goal, or for a sleeping leaf a relay that it can poll; None if out of reach."""
        node = self._world.nodes[goal]
        if tree.hops[goal] < 0:
            return None
        if not self._context.polls(node):
            return goal
        graph, _, relays = self._present
        linked = graph.neighbours(goal).tolist()
        return next((other for other in linked if relays[other] and tree.hops[other] >= 0), None)

    def _reach(self, holders: Mask) -> _Reach:
        # Packets from one source share their holders, and so this search.
        key = holders.tobytes()
        if key not in self._reaches:
            world, (graph, alive, relays), roots = self._world, self._present, nodes_of(holders)
            now = world.ranking.route_tree(graph, relays, alive, roots)
            may_live = alive | (world.last_recovery_s >= world.clock.elapsed_s)
            may_relay = relays | self._context.repair_promotes
            may_link = (
                world.overlay.graph
                if world.last_link_recovery_s >= world.clock.elapsed_s
                else graph
            )
            ever = route_tree(may_link, may_relay, may_live, roots)
            self._reaches[key] = _Reach(now, holders | (relays & (now.hops > 0)), ever.hops > 0)
        return self._reaches[key]

    def _resume(self, lost: Packet, tree: RouteTree, ends: dict[int, int]) -> None:
        world, journey = self._world, lost.internal
        if journey.audience is None:
            targets = [(min(ends.values(), key=lambda end: tree.hops[end]), lost.destination)]
        else:
            targets = [(end, world.nodes[goal]) for goal, end in ends.items()]
        copies = [
            Packet(journey, self._path_to_holder(lost, tree, end), destination, lost.size)
            for end, destination in targets
        ]
        world.stats.resume(copies)
        self._resuming = journey
        for copy in copies:
            self._forward(copy.path[-1], copy)
        self._resuming = None

    def _path_to_holder(self, lost: Packet, tree: RouteTree, goal: int) -> tuple[Node, ...]:
        """The packet's path, ending at the node from which it goes on."""
        world, (graph, alive, relays) = self._world, self._present
        hops = route_tree(graph, relays, alive, np.array([goal], np.int32)).hops
        # A node that really had the packet comes first, so that every hop is paid for.
        for place in reversed(range(len(lost.path))):
            if hops[lost.path[place]] >= 0:
                return lost.path[: place + 1]
        nearest = goal
        while tree.parent[nearest] >= 0:
            nearest = tree.parent[nearest]
        return (*lost.path, world.nodes[nearest])
