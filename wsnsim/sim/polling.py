"""Packets for sleeping leaves: a parent keeps them until the leaf wakes and asks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from wsnsim.sim.node import Node
from wsnsim.sim.packets import Packet

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation

_POLL_BYTES = 1  # the standard's data request command
_PATIENCE_POLLS = 3
_MAILBOX_PACKETS = 16
_REPLY_WAIT_HOPS = 8


@dataclass
class Poll:
    """A leaf's request for its packets. The class itself is the `header` of those packets."""

    untried: list[Node]
    """The relays to ask if this one does not answer."""


class Polling:
    def __init__(self, sim: "Simulation", interval_s: float) -> None:
        self._sim, self._interval_s = sim, interval_s
        self._random = sim.random("polling")
        self.parents: dict[Node, Node] = {}
        """The relay that last answered each leaf."""
        self._mail: dict[tuple[Node, Node], list[Packet]] = {}
        self._awaited: dict[Node, int] = {}
        self._asking: set[Node] = set()

    def start(self, leaf: Node) -> None:
        self._asking.discard(leaf)
        self._awaited.pop(leaf, None)
        if self._sim.clock.now == 0 and not leaf.is_relay and (relays := self._candidates(leaf)):
            # Joining a parent is part of set-up.
            self.parents[leaf] = relays[0]
            relays[0].children[leaf] = 0.0
        leaf.after(self._random.uniform(0, self._interval_s), self._wake, leaf)

    def keep(self, relay: Node, packet: Packet) -> bool:
        """Set aside what the relay's children should get. True if that ends the routing."""
        forgotten_s = self._sim.clock.now - _PATIENCE_POLLS * self._interval_s
        for child, last_s in list(relay.children.items()):
            if last_s < forgotten_s or child.is_relay:
                del relay.children[child]
        if (audience := packet._journey.audience) is not None:
            for child in relay.children:
                if child in audience:
                    self.store(relay, child, packet.copy())
        elif packet.destination is not None and packet.destination in relay.children:
            self._sim.routing.arrived(relay, packet)
            self.store(relay, packet.destination, packet)
            return True
        return False

    def answer(self, relay: Node, leaf: Node) -> None:
        # Stands for the announcement by which a former parent learns that its child has moved.
        self.parents.get(leaf, relay).children.pop(leaf, None)
        self.parents[leaf] = relay
        relay.children[leaf] = self._sim.clock.now
        mail = self._mailbox(relay, leaf)
        if mail:
            # The acknowledgement tells the leaf to stay awake.
            self._awaited[leaf] = len(mail)
            wait_s = _REPLY_WAIT_HOPS * self._sim.settings.link.hop_time_s
            leaf._awaits_until = self._sim.clock.now + wait_s
            leaf._tune()
            leaf.after(wait_s, leaf._tune)
            relay.send(mail.pop(0), leaf)

    def conclude(self, leaf: Node, poll: Poll, failure: str | None) -> None:
        self._asking.discard(leaf)
        if failure == "no_ack":
            self._ask(leaf, poll.untried)

    def collect(self, leaf: Node) -> None:
        """A packet has come: go back to sleep, and ask again if there are more."""
        leaf._awaits_until = 0.0
        leaf._tune()
        if self._awaited.pop(leaf, 0) > 1:
            self._ask(leaf, self._candidates(leaf))

    def _wake(self, leaf: Node) -> None:
        leaf.after(self._interval_s, self._wake, leaf)
        if not leaf.is_relay:
            self._ask(leaf, self._candidates(leaf))

    def _ask(self, leaf: Node, relays: list[Node]) -> None:
        if relays and leaf not in self._asking:
            self._asking.add(leaf)
            leaf.send_control(Poll(relays[1:]), _POLL_BYTES, relays[0])

    def _candidates(self, leaf: Node) -> list[Node]:
        favourites = self._sim.routing.parent_of(leaf), self.parents.get(leaf)
        return [relay for relay in dict.fromkeys((*favourites, *leaf.relays)) if relay is not None]

    def _mailbox(self, relay: Node, leaf: Node) -> list[Packet]:
        mail = self._mail.setdefault((relay, leaf), [])
        mail[:] = [packet for packet in mail if packet in relay._held]
        return mail

    def store(self, relay: Node, leaf: Node, packet: Packet) -> None:
        mail = self._mailbox(relay, leaf)
        if len(mail) >= _MAILBOX_PACKETS:
            relay.drop(packet, "queue_full")
            return
        packet.header = Poll
        mail.append(packet)
        relay.after(_PATIENCE_POLLS * self._interval_s, self._expire, relay, packet)

    def _expire(self, relay: Node, packet: Packet) -> None:
        if relay._held.get(packet):
            relay.drop(packet, "expired")
