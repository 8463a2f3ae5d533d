"""Flooding over the backbone."""

from typing import ClassVar

from wsnsim.core.units import Seconds
from wsnsim.sim.node import Node, Packet
from wsnsim.sim.routing.base import Routing, routings

_JITTER_HOPS = 8


@routings.register("flood")
class Flood(Routing):
    """Every relay repeats every packet once, with no acknowledgement and no routes."""

    header_bytes: ClassVar[int] = 6

    jitter: Seconds | None = None
    """The longest random wait before a relay repeats a packet. By default, 8 hop times."""

    def forward(self, node: Node, packet: Packet) -> None:
        jitter_s = _JITTER_HOPS * self.hop_time_s if self.jitter is None else self.jitter
        node.after(self.random.uniform(0, jitter_s) if packet.hops else 0, node.broadcast, packet)

    def estimated_frames(self, nodes: int, duration_s: float, packets: float) -> float:
        return packets * nodes

    def spread(self, node: Node, packet: Packet) -> None:
        self.forward(node, packet)
