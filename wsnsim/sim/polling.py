"""Packets for sleeping leaves: a parent keeps them until the leaf wakes and asks."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from wsnsim.sim.node import Node
from wsnsim.sim.packets import Packet

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation

_POLL_BYTES = 1  # the standard's data request command
_PATIENCE_POLLS = 3
_MAILBOX_PACKETS = 16
_REPLY_WAIT_HOPS = 8
_LONGEST_PAUSE_POLLS = 256


@dataclass
class Poll:
    """A leaf's request for its packets."""

    untried: list[Node]
    """The relays to ask if this one does not answer."""


class Mail(NamedTuple):
    """The `header` of a packet that waits for a leaf."""

    expires_s: float


class _Silence(NamedTuple):
    """A relay that did not answer is asked last, for twice as long after each miss."""

    polls: int
    until_s: float


class Polling:
    def __init__(self, sim: "Simulation", interval_s: float) -> None:
        self._sim, self._interval_s = sim, interval_s
        self._random = sim.random("polling")
        self.parents: dict[Node, Node] = {}
        """The relay that last answered each leaf."""
        self._mail: dict[tuple[Node, Node], list[Packet]] = {}
        self._awaited: dict[Node, int] = {}
        self._asking: set[Node] = set()
        self._silences: dict[Node, dict[Node, _Silence]] = {}

    def start(self, leaf: Node) -> None:
        self._asking.discard(leaf)
        self._awaited.pop(leaf, None)
        self._silences[leaf] = {}
        if self._sim.clock.now == 0 and not leaf.is_relay and (relays := self._candidates(leaf)):
            # Joining a parent is part of set-up.
            self.parents[leaf] = relays[0]
            relays[0].children[leaf] = 0.0
        leaf.after(self._random.uniform(0, self._interval_s), self._wake, leaf)

    def relays_of(self, leaf: Node) -> list[Node]:
        """The leaf's relays, in the order in which it tries them."""
        return sorted(leaf.relays, key=lambda relay: self._sim.ranking.rank[relay])

    def relay_with_oldest_mail(self, leaf: Node) -> Node | None:
        mail = {relay: self._mailbox(relay, leaf) for relay in self.relays_of(leaf)}
        deadlines = {relay: box[0].header.expires_s for relay, box in mail.items() if box}
        return min(deadlines, key=deadlines.__getitem__, default=None)

    def keep(self, relay: Node, packet: Packet) -> bool:
        """Set aside what the relay's children should get. True if that ends the routing."""
        forgotten_s = self._sim.clock.now - _PATIENCE_POLLS * self._interval_s
        for child, last_s in list(relay.children.items()):
            if last_s < forgotten_s or child.is_relay:
                del relay.children[child]
        if packet.destination in relay.children:
            self._sim.routing.arrived(relay, packet)
            self.store(relay, packet.destination, packet)
            return True
        if packet.destination is None and (audience := packet._journey.audience) is not None:
            for child in relay.children:
                if child in audience:
                    self.store(relay, child, packet.copy())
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

    def conclude(self, leaf: Node, poll: Poll, relay: Node, failure: str | None) -> None:
        self._asking.discard(leaf)
        silences = self._silences[leaf]
        if failure is None:
            silences.pop(relay, None)
        elif failure == "no_ack":
            polls = min(2 * silences[relay].polls, _LONGEST_PAUSE_POLLS) if relay in silences else 1
            # Half an interval is taken off, so that a single miss costs the relay no turn.
            until_s = self._sim.clock.now + (polls - 0.5) * self._interval_s
            silences[relay] = _Silence(polls, until_s)
            self._ask(leaf, poll.untried)

    def collect(self, leaf: Node) -> None:
        """A packet has come: go back to sleep, and ask again if there are more."""
        leaf._awaits_until = 0.0
        leaf._tune()
        if self._awaited.pop(leaf, 0) > 1:
            self._ask(leaf, self._candidates(leaf))

    def _wake(self, leaf: Node) -> None:
        leaf.after(self._interval_s * (1 + leaf._drift), self._wake, leaf)
        if not leaf.is_relay:
            self._ask(leaf, self._candidates(leaf))

    def _ask(self, leaf: Node, relays: list[Node]) -> None:
        if relays and leaf not in self._asking:
            self._asking.add(leaf)
            leaf.send_control(Poll(relays[1:]), _POLL_BYTES, relays[0])

    def _candidates(self, leaf: Node) -> list[Node]:
        preferred = self._sim.routing.parent_of(leaf), self.parents.get(leaf)
        relays = [relay for relay in dict.fromkeys((*preferred, *self.relays_of(leaf))) if relay]
        now, silences = self._sim.clock.now, self._silences[leaf]
        return sorted(relays, key=lambda relay: relay in silences and now < silences[relay].until_s)

    def _mailbox(self, relay: Node, leaf: Node) -> list[Packet]:
        mail = self._mail.setdefault((relay, leaf), [])
        mail[:] = [packet for packet in mail if packet in relay._held]
        return mail

    def store(self, relay: Node, leaf: Node, packet: Packet) -> None:
        mail = self._mailbox(relay, leaf)
        if len(mail) >= _MAILBOX_PACKETS:
            relay.drop(packet, "queue_full")
            return
        patience_s = _PATIENCE_POLLS * self._interval_s
        packet.header = Mail(self._sim.clock.now + patience_s)
        mail.append(packet)
        relay.after(patience_s, self._expire, relay, packet)

    def put_back(self, relay: Node, leaf: Node, packet: Packet) -> None:
        """The leaf did not acknowledge the packet, which 802.15.4 keeps for its next poll."""
        relay._held[packet] = True
        if self._sim.clock.now < packet.header.expires_s:
            self._mailbox(relay, leaf).insert(0, packet)
        else:
            relay.drop(packet, "expired")

    def _expire(self, relay: Node, packet: Packet) -> None:
        if relay._held.get(packet):
            relay.drop(packet, "expired")
