"""A node, as a routing protocol sees and commands it."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from wsnsim.core.errors import InputError
from wsnsim.sim.clock import Timer
from wsnsim.sim.packets import Frame, Packet

if TYPE_CHECKING:
    from wsnsim.network.network import NodeId
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.meter import Meter


class Node:
    """One sensor or sink. It can index a list or an array, as its `number`."""

    __slots__ = (
        "_awaits_until",
        "_deaf_until",
        "_drift",
        "_held",
        "_life",
        "_listens_until",
        "_meter",
        "_sim",
        "_wants_downlink",
        "alive",
        "children",
        "id",
        "is_relay",
        "is_sink",
        "neighbours",
        "number",
        "position",
        "state",
    )
    _meter: "Meter"

    def __init__(self, sim: "Simulation", number: int, is_relay: bool, is_sink: bool) -> None:
        network = sim.overlay.network
        self.number = number
        """Its place in the network, from 0."""
        self.id: NodeId = network.ids[number]
        self.position: tuple[float, ...] | None = (
            None if network.positions is None else tuple(network.positions[number].tolist())
        )
        self.neighbours: tuple[Node, ...] = ()
        """Every node in range, dead or alive."""
        self.is_relay = is_relay
        """Whether it is in the backbone now. Sinks are."""
        self.is_sink = is_sink
        self.alive = True
        """A protocol that reads this of another node knows more than a real one could."""
        self.state: Any = None
        """The protocol's memory at this node. It returns to None when the node dies."""
        self.children: dict[Node, float] = {}
        """The sleeping leaves that poll this relay, and when each last did."""
        self._sim = sim
        self._life = 0
        self._drift = 0.0
        """The share by which a second on its clock is too long."""
        self._held: dict[Packet, bool] = {}
        """Its copies of packets: True for one that the protocol has yet to send or drop."""
        self._wants_downlink = False
        self._listens_until = self._awaits_until = 0.0
        """A leaf stays awake until then: for its protocol, and for a polled packet."""
        self._deaf_until = math.inf
        """When its receiver came on; infinite while that is off."""

    @property
    def relays(self) -> "list[Node]":
        """The neighbours that are in the backbone, dead or alive."""
        return [other for other in self.neighbours if other.is_relay]

    def distance_to(self, other: "Node") -> float:
        """In metres."""
        if self.position is None or other.position is None:
            raise InputError("distances need a network with coordinates, and this one has none")
        return math.dist(self.position, other.position)

    def send(self, packet: Packet, to: "Node") -> None:
        """Queue a packet for a neighbour. The protocol's `acknowledged` or `send_failed` follows.

        A full queue drops it. A node outside the backbone takes only its own packets.
        """
        self._check_neighbour(to)
        self._give_up(packet)
        self._sim.link.send(self, Frame(packet, packet.size, to, True))

    def broadcast(self, packet: Packet) -> None:
        """Queue a packet for every listening neighbour, with no acknowledgement.

        Duplicates are suppressed: a node that has sent or heard this packet ignores it.
        """
        self._give_up(packet)
        journey = packet._journey
        if journey.seen is None:
            journey.seen = {self.number}
        self._sim.link.send(self, Frame(packet, packet.size, None, True))

    def drop(self, packet: Packet, reason: str = "no_route") -> None:
        """Discard this copy. The packet counts as dropped once no copy of it is left."""
        self._give_up(packet)
        self._sim.ledger.discard(packet, reason)

    def send_control(self, message: object, size: int, to: "Node | None" = None) -> None:
        """Send any object as `size` bytes, to one neighbour or to all. They `hear` it."""
        if to is not None:
            self._check_neighbour(to)
        if self.alive:
            self._sim.link.send(self, Frame(message, size, to, False))

    def after(self, delay_s: float, action: Callable[..., object], *arguments: Any) -> Timer:
        """Call `action(*arguments)` later, unless the node dies first or you `cancel()` it."""
        if not delay_s >= 0:
            raise InputError(f"a timer's delay must be zero or more seconds, not {delay_s}")
        return self._sim.clock.after(delay_s, self._ring, self._life, action, arguments)

    def listen(self, duration_s: float) -> None:
        """Keep a sleeping leaf's receiver on for a while, as it must to hear a reply."""
        self._listens_until = max(self._listens_until, self._sim.clock.now + duration_s)
        self._tune()
        self.after(duration_s, self._tune)

    def stop_listening(self) -> None:
        """Let a leaf go back to sleep before the time given to `listen` is up."""
        self._listens_until = 0.0
        self._tune()

    def _tune(self) -> None:
        """Switch the receiver on or off, as the node's role and its `listen` calls require."""
        sim = self._sim
        now = sim.clock.now
        always = self.is_relay or (self._wants_downlink and sim.polling is None)
        if self.alive and (always or now < self._listens_until or now < self._awaits_until):
            self._deaf_until = min(self._deaf_until, now)
            self._meter.set_duty(1.0 if self.is_sink else sim.link.listening_duty)
        else:
            self._deaf_until = math.inf
            self._meter.set_duty(0.0)

    def _ring(self, life: int, action: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        if life == self._life and self.alive:
            action(*arguments)

    def _give_up(self, packet: Packet) -> None:
        if not self._held.get(packet):
            raise InputError(
                f"node {self.id} does not hold {packet}: a copy is sent or dropped once, by the "
                "node that holds it; use packet.copy() to send it twice"
            )
        self._held[packet] = False

    def _check_neighbour(self, to: "Node") -> None:
        if to not in self.neighbours:
            raise InputError(f"node {self.id} can send only to one of its neighbours, not {to!r}")

    def __index__(self) -> int:
        return self.number

    def __hash__(self) -> int:
        # Not the address, so that sets of nodes keep their order from run to run.
        return self.number

    def __lt__(self, other: "Node") -> bool:
        return self.number < other.number

    def __repr__(self) -> str:
        return f"<Node {self.id}>"
