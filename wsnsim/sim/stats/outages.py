"""How long traffic takes to flow again after each failure."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from wsnsim.sim.clock import Clock
from wsnsim.sim.node import Node, Packet

Stream = tuple[int, int]
"""The numbers of a source and of its destination, or -1 for any sink."""


@dataclass
class Outage:
    """One failure, and the streams whose latest delivered packet had used that node or link."""

    time_s: float
    node: Node
    cause: str
    peer: Node | None = None
    """The other end, if it is a link that failed."""
    affected: int = 0
    restored: int = 0
    recovery_s: float = 0.0
    outage_s: float = 0.0

    @property
    def is_over(self) -> bool:
        return 0 < self.affected == self.restored


@dataclass
class _Wait:
    """One stream that is waiting for an outage to end."""

    outage: Outage
    source_life: int
    first_try_s: float = math.nan
    first_packet: float = math.inf
    """The id of the first packet that it sent after the failure. Later ones have higher ids."""


class Outages:
    """Follows the streams that each failure interrupts.

    A stream is affected once it sends a packet after the failure, and restored once such a packet
    arrives. One that stays silent, say because its source fails too, is left out.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.all: list[Outage] = []
        self._paths: dict[Stream, tuple[Node, ...]] = {}
        self._through: defaultdict[int, set[Stream]] = defaultdict(set)
        self._waits: dict[Stream, list[_Wait]] = {}

    def begin(self, node: Node, cause: str) -> None:
        self.all.append(outage := Outage(self._clock.elapsed_s, node, cause))
        for stream in self._through.pop(node.number, ()):
            self._interrupt(stream, outage)
        if node.is_sink:
            for stream, path in self._paths.items():
                if path[-1] is node:
                    self._interrupt(stream, outage)

    def begin_at_link(self, node: Node, peer: Node) -> None:
        self.all.append(outage := Outage(self._clock.elapsed_s, node, "failure", peer))
        one, other = node.number, peer.number
        # A path that crosses the link has one of its ends as a relay, or is that link alone.
        direct = {(one, -1), (other, -1), (one, other), (other, one)}
        for stream in self._through[one] | self._through[other] | direct:
            hops = pairwise(self._paths.get(stream, ()))
            if any(hop in ((node, peer), (peer, node)) for hop in hops):
                self._interrupt(stream, outage)

    def _interrupt(self, stream: Stream, outage: Outage) -> None:
        source = self._paths[stream][0]
        self._waits.setdefault(stream, []).append(_Wait(outage, source.internal.life))

    def note_sent(self, packet: Packet) -> None:
        for wait in self._waits.get(_stream(packet), ()):
            if math.isnan(wait.first_try_s) and wait.source_life == packet.source.internal.life:
                wait.first_try_s, wait.first_packet = self._clock.elapsed_s, packet.id
                wait.outage.affected += 1

    def note_delivered(self, packet: Packet) -> None:
        stream = _stream(packet)
        waited = stream in self._waits
        if waited:
            self._restore(stream, packet)
        old = self._paths.get(stream, ())
        if waited or old != packet.path:
            self._paths[stream] = packet.path
            for relay in old[1:-1]:
                self._through[relay.number].discard(stream)
            for relay in packet.path[1:-1]:
                if relay.alive:
                    self._through[relay.number].add(stream)

    def _restore(self, stream: Stream, packet: Packet) -> None:
        now = self._clock.elapsed_s
        for wait in self._waits.pop(stream):
            outage = wait.outage
            if wait.source_life != packet.source.internal.life:
                continue
            if packet.id >= wait.first_packet:
                outage.restored += 1
                outage.recovery_s = now - outage.time_s
                outage.outage_s = max(outage.outage_s, now - wait.first_try_s)
            else:
                self._waits.setdefault(stream, []).append(wait)


def _stream(packet: Packet) -> Stream:
    destination = packet.destination
    return packet.path[0].number, -1 if destination is None else destination.number
