"""Routing with perfect knowledge: the yardstick for real protocols."""

from dataclasses import dataclass
from typing import Any

from wsnsim.core.arrays import Mask
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Packet
from wsnsim.sim.routing.backlog import Backlog
from wsnsim.sim.routing.base import routings
from wsnsim.sim.routing.hops import HopByHop, Memory, Tries
from wsnsim.sim.routing.static import Static


@dataclass(eq=False)
class Header(Tries):
    received: bool = False
    """Whether the next hop has the packet, even if every acknowledgement was lost."""


@routings.register("oracle")
class Oracle(Static, HopByHop):
    """A fewest-hop tree, recomputed centrally and for free at every failure and recovery. Packets
    without a route wait for one. On the ideal link no protocol delivers more."""

    def start(self) -> None:
        self._backlog = Backlog(self._sim, self.forward)
        self._recompute_routes()
        self._sim.watchers.append(lambda node: self._recompute_routes())

    def boot(self, node: Node) -> None:
        node.state = Memory()

    def forward(self, node: Node, packet: Packet) -> None:
        self.arrived(node, packet)
        packet.header = Header()
        super().forward(node, packet)

    def spread(self, node: Node, packet: Packet) -> None:
        if packet.destination is node:
            node.drop(packet, "duplicate")
        elif packet.destination is not None:
            # The backlog sends a copy of its own to each node that a broadcast has missed.
            self.forward(node, packet)
        elif self._sim.settings.link.is_lossless:
            node.broadcast(packet)
        else:
            super().spread(node, packet)

    def arrived(self, node: Node, packet: Packet) -> None:
        if isinstance(packet.header, Header):
            packet.header.received = True

    def send_failed(self, node: Node, packet: Packet, to: Node, reason: str) -> None:
        if packet.header.received:
            node.drop(packet, "duplicate")
        elif to.alive and (to.is_relay or to is packet.destination):
            super().send_failed(node, packet, to, reason)
        else:
            self._repeat(node, packet, to)

    def parent_of(self, leaf: Node) -> Node | None:
        """The relay at which a packet has waited longest, if there is one."""
        assert self._sim.polling is not None
        return self._sim.polling.relay_with_oldest_mail(leaf) or super().parent_of(leaf)

    def _mailbox_for(self, leaf: Node, sender: Node) -> Node | None:
        # A leaf can have relays in several components, of which the sender reaches only one.
        assert self._sim.polling is not None
        for relay in (super().parent_of(leaf), *self._sim.polling.relays_of(leaf)):
            if relay is not None and (relay is sender or self._next_hop(sender, relay)):
                return relay
        return None

    def _repeat(self, node: Node, item: Any, to: Node) -> None:
        # The route may have changed since the last attempt.
        super().forward(node, item)

    def _lose(self, node: Node, neighbour: Node, item: Any) -> None:
        # The oracle knows that the neighbour is alive, so the silence was bad luck.
        self._repeat(node, item, neighbour)

    def _believed_alive(self) -> Mask:
        return self._sim.alive.copy()

    def _recompute_routes(self) -> None:
        super()._recompute_routes()
        self._backlog.network_changed(self._alive, self._relays)
