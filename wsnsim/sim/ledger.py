"""The fate of every packet: delivered, dropped with a reason, or still in flight."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import count
from typing import TYPE_CHECKING

from wsnsim.sim.clock import Clock
from wsnsim.sim.histogram import Histogram
from wsnsim.sim.node import Node
from wsnsim.sim.outages import Outages
from wsnsim.sim.packets import Journey, Packet
from wsnsim.sim.trace import Trace

if TYPE_CHECKING:
    from wsnsim.sim.settings import SimulationSettings

_WINDOW_TOLERANCE = 1e-9


class Ledger:
    """Counts only, so that memory does not grow with simulated time.

    A packet counts once per intended destination, in the window in which it was generated.
    """

    def __init__(self, clock: Clock, settings: "SimulationSettings") -> None:
        self._clock = clock
        self.window_s = settings.window_s
        windows = max(1, math.ceil(settings.duration / self.window_s - _WINDOW_TOLERANCE))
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
        self.trace = Trace(clock) if settings.trace else None
        self.last_copy_lost: Callable[[Packet], bool] | None = None
        """Returns True to keep the packet in flight, until `resume` or `give_up` is called."""
        self._kept: set[Journey] = set()
        self._ids = count()

    def open(self, source: Node, to: Node | None, size: int, audience: set[Node] | None) -> Packet:
        journey = Journey(next(self._ids), self._clock.now, audience)
        packet = Packet(journey, (source,), to, size)
        self.generated[self._window(journey)] += journey.waiting
        self.generated_by[source.number] += journey.waiting
        if audience is None:
            self.outages.note_sent(packet)
        if self.trace is not None:
            self.trace.add(source, "generate", packet, to)
        return packet

    def deliver(self, packet: Packet) -> None:
        """A copy is at a destination. Only the first to get there counts."""
        journey, node = packet._journey, packet.path[-1]
        if not journey.waiting:
            return
        journey.waiting -= 1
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
        # A duplicate is discarded because another copy went on; that one's fate is the reason.
        if reason != "duplicate":
            packet._journey.reason = reason
        if self.trace is not None:
            self.trace.add(packet.path[-1], "drop", packet, detail=reason)
        self.release(packet)

    def release(self, packet: Packet) -> None:
        """A node is done with its copy."""
        journey = packet._journey
        del packet.path[-1]._held[packet]
        journey.copies -= 1
        if journey.waiting and not journey.copies:
            if self.last_copy_lost is not None and self.last_copy_lost(packet):
                self._kept.add(journey)
            else:
                self.give_up(journey)

    def give_up(self, journey: Journey) -> None:
        self._kept.discard(journey)
        self.dropped[self._window(journey)] += journey.waiting
        self.drops[journey.reason] += journey.waiting

    def resume(self, copies: list[Packet]) -> None:
        """A packet that was kept in flight has copies again."""
        for packet in copies:
            self._kept.discard(packet._journey)
            if self.trace is not None:
                self.trace.add(packet.path[-1], "resume", packet, packet.destination)

    def in_flight(self, nodes: Iterable[Node]) -> int:
        """Counted from the copies that nodes hold, and so a check on the other counts."""
        journeys = {packet._journey for node in nodes for packet in node._held}
        return sum(journey.waiting for journey in journeys | self._kept)

    def _window(self, journey: Journey) -> int:
        window = int(journey.born_s / self.window_s + _WINDOW_TOLERANCE)
        return min(window, len(self.generated) - 1)
