"""The fate of every packet: delivered, dropped with a reason, or still in flight."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import count

from wsnsim.sim.clock import Clock
from wsnsim.sim.node import Journey, Node, Packet
from wsnsim.sim.stats.histogram import Histogram
from wsnsim.sim.stats.outages import Outages
from wsnsim.sim.stats.trace import Trace

_WINDOW_TOLERANCE = 1e-9


class PacketStats:
    """Keeps only counts, so that memory does not grow with simulated time.

    A packet counts once per intended destination, in the window in which it was generated.
    """

    def __init__(self, clock: Clock, duration_s: float, window_s: float, trace: bool) -> None:
        self._clock = clock
        self.window_s = window_s
        windows = max(1, math.ceil(duration_s / self.window_s - _WINDOW_TOLERANCE))
        self.generated, self.delivered, self.dropped = ([0] * windows for _ in range(3))
        self.generated_by: Counter[int] = Counter()
        self.delivered_from: Counter[int] = Counter()
        self.drops: Counter[str] = Counter()
        self.frames = {"data": 0, "control": 0, "ack": 0}
        self.missed = 0
        """The packets that were due but not generated, because a node was dead."""
        self.collisions = 0
        self.latency_s = Histogram()
        self.hops = 0
        self.outages = Outages(clock)
        self.trace = Trace(clock) if trace else None
        self.last_copy_lost: Callable[[Packet], bool] | None = None
        """Returns True to keep the packet in flight, until `resume` or `give_up` is called."""
        self._kept: set[Journey] = set()
        self._ids = count()

    def generate(
        self, source: Node, to: Node | None, size: int, audience: set[Node] | None
    ) -> Packet:
        journey = Journey(next(self._ids), self._clock.now, audience)
        packet = Packet(journey, (source,), to, size)
        self.generated[self._window(journey)] += journey.undelivered
        self.generated_by[source.number] += journey.undelivered
        if audience is None:
            self.outages.note_sent(packet)
        if self.trace is not None:
            self.trace.add(source, "generate", packet, to)
        return packet

    def deliver(self, packet: Packet) -> None:
        """A copy is at a destination. Only the first to get there counts."""
        journey, node = packet.internal, packet.path[-1]
        if not journey.undelivered:
            return
        journey.undelivered -= 1
        if journey.audience is None:
            self.outages.note_delivered(packet)
        else:
            journey.audience.remove(node)
        self.delivered[self._window(journey)] += 1
        self.delivered_from[packet.path[0].number] += 1
        self.latency_s.add(self._clock.now - journey.born_s)
        self.hops += len(packet.path) - 1
        if self.trace is not None:
            self.trace.add(node, "deliver", packet, packet.source)

    def discard(self, packet: Packet, reason: str) -> None:
        """A copy is lost."""
        # A duplicate is discarded because another copy went on, so that copy gives the reason.
        if reason != "duplicate":
            packet.internal.drop_reason = reason
        if self.trace is not None:
            self.trace.add(packet.path[-1], "drop", packet, detail=reason)
        self.release(packet)

    def release(self, packet: Packet) -> None:
        """A node is done with its copy."""
        journey = packet.internal
        del packet.path[-1].internal.held[packet]
        journey.copies -= 1
        if journey.undelivered and not journey.copies:
            if self.last_copy_lost is not None and self.last_copy_lost(packet):
                self._kept.add(journey)
            else:
                self.give_up(journey)

    def give_up(self, journey: Journey) -> None:
        self._kept.discard(journey)
        self.dropped[self._window(journey)] += journey.undelivered
        self.drops[journey.drop_reason] += journey.undelivered

    def resume(self, copies: list[Packet]) -> None:
        """A packet that was kept in flight has copies again."""
        for packet in copies:
            self._kept.discard(packet.internal)
            if self.trace is not None:
                self.trace.add(packet.path[-1], "resume", packet, packet.destination)

    def in_flight(self, nodes: Iterable[Node]) -> int:
        """Count the packets that nodes still hold, which is a check on the other counts."""
        journeys = {packet.internal for node in nodes for packet in node.internal.held}
        return sum(journey.undelivered for journey in journeys | self._kept)

    def _window(self, journey: Journey) -> int:
        window = int(journey.born_s / self.window_s + _WINDOW_TOLERANCE)
        return min(window, len(self.generated) - 1)
