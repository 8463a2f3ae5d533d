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
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.routes import RouteTree, route_tree
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Journey, Packet
from wsnsim.sim.routing.hops import WAITING_PACKETS

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation


class _Snapshot(NamedTuple):
    """Who is alive and who relays, between two changes of the network."""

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
    last_copy: Packet
    holders: Mask


class Backlog:
    def __init__(self, sim: "Simulation", forward: Callable[[Node, Packet], None]) -> None:
        self._sim, self._forward = sim, forward
        self._lossless = sim.settings.link.is_lossless
        self._before = self._present = _Snapshot(sim.alive.copy(), sim.relays.copy())
        self._changed_s = 0.0
        self._waiting: list[_Waiting] = []
        self._waiting_at: Counter[Node] = Counter()
        self._reaches: dict[bytes, _Reach] = {}
        self._resuming: Journey | None = None
        sim.ledger.last_copy_lost = self._keep

    def network_changed(self, alive: Mask, relays: Mask) -> None:
        now = self._sim.clock.now
        if now > self._changed_s:
            self._before, self._changed_s = self._present, now
        self._present, self._reaches = _Snapshot(alive, relays), {}
        if self._waiting:
            self._sim.clock.after(0, self._review_all)

    def _keep(self, packet: Packet) -> bool:
        """Whether the backlog takes over a packet that would otherwise count as dropped."""
        sim, journey = self._sim, packet._journey
        if not self._lossless and journey.reason != "no_route":
            return False
        if journey.reason == "queue_full":
            # Only a polling leaf's mailbox can be full, and the next poll empties it.
            sim.clock.after(sim.settings.poll_interval or 0, self._admit, packet)
            return True
        if journey is self._resuming:
            return False
        # The decision waits until everything that happens at this instant has happened.
        sim.clock.after(0, self._admit, packet)
        return True

    def _admit(self, packet: Packet) -> None:
        sim = self._sim
        visited = packet.path if self._lossless else packet.path[-1:]
        holders = mask_of(np.array([node.number for node in visited], np.int32), len(sim.nodes))
        if self._lossless and packet._journey.born_s < self._changed_s:
            # Copies could have spread one hop for each hop time before the network last changed.
            alive, relays = self._before
            hops = route_tree(sim.overlay.graph, relays, alive, nodes_of(holders & alive)).hops
            most_hops = (self._changed_s - packet._journey.born_s) / sim.settings.link.hop_time_s
            holders |= relays & (hops >= 0) & (hops <= most_hops)
        self._review(_Waiting(packet, holders))

    def _review_all(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._waiting_at.clear()
        for entry in waiting:
            self._review(entry)

    def _review(self, entry: _Waiting) -> None:
        """Send the packet on, keep it waiting, or give it up for good."""
        sim, packet = self._sim, entry.last_copy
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
            sim.ledger.give_up(packet._journey)

    def _goals(self, packet: Packet) -> Nodes:
        if (audience := packet._journey.audience) is not None:
            return np.array(sorted(node.number for node in audience), np.int32)
        if packet.destination is None:
            return self._sim.overlay.sinks
        return np.array([packet.destination.number], np.int32)

    def _route_end(self, goal: int, tree: RouteTree) -> int | None:
        """The goal, or for a sleeping leaf a relay that it can poll; None if out of reach."""
        node = self._sim.nodes[goal]
        if tree.hops[goal] < 0:
            return None
        if not self._sim.polls(node):
            return goal
        return next((relay.number for relay in node.relays if tree.hops[relay] >= 0), None)

    def _reach(self, holders: Mask) -> _Reach:
        # Packets from one source share their holders, and so this search.
        key = holders.tobytes()
        if key not in self._reaches:
            sim, (alive, relays), roots = self._sim, self._present, nodes_of(holders)
            now = sim.ranking.route_tree(relays, alive, roots)
            may_live = alive | (sim.mortality.last_recovery_s >= sim.clock.now)
            may_relay = relays | sim.settings.repair.promotes
            ever = route_tree(sim.overlay.graph, may_relay, may_live, roots)
            self._reaches[key] = _Reach(now, holders | (relays & (now.hops > 0)), ever.hops > 0)
        return self._reaches[key]

    def _resume(self, lost: Packet, tree: RouteTree, ends: dict[int, int]) -> None:
        sim, journey = self._sim, lost._journey
        if journey.audience is None:
            targets = [(min(ends.values(), key=lambda end: tree.hops[end]), lost.destination)]
        else:
            targets = [(end, sim.nodes[goal]) for goal, end in ends.items()]
        copies = [
            Packet(journey, self._path_to_holder(lost, tree, end), destination, lost.size)
            for end, destination in targets
        ]
        sim.ledger.resume(copies)
        self._resuming = journey
        for copy in copies:
            self._forward(copy.path[-1], copy)
        self._resuming = None

    def _path_to_holder(self, lost: Packet, tree: RouteTree, goal: int) -> tuple[Node, ...]:
        """The packet's path, ending at the node from which it goes on."""
        sim, (alive, relays) = self._sim, self._present
        hops = route_tree(sim.overlay.graph, relays, alive, np.array([goal], np.int32)).hops
        # A node that really had the packet comes first, so that every hop is paid for.
        for place in reversed(range(len(lost.path))):
            if hops[lost.path[place]] >= 0:
                return lost.path[: place + 1]
        nearest = goal
        while tree.parent[nearest] >= 0:
            nearest = tree.parent[nearest]
        return (*lost.path, sim.nodes[nearest])
