"""One run: the nodes, and the hand-overs between traffic, routing and the link."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import Mask, nodes_of
from wsnsim.core.seeds import derive_seed
from wsnsim.failures.schedule import Schedule
from wsnsim.sim.clock import Clock
from wsnsim.sim.ledger import Ledger
from wsnsim.sim.meter import Meter, WatchedMeter
from wsnsim.sim.mortality import Mortality
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Frame, Packet
from wsnsim.sim.polling import Mail, Poll, Polling
from wsnsim.sim.ranking import Ranking

if TYPE_CHECKING:
    from wsnsim.sim.repair import RepairRecord
    from wsnsim.sim.settings import SimulationSettings


class Simulation:
    """Everything here is global knowledge. What a real node has is on `Node`."""

    def __init__(self, overlay: Overlay, settings: "SimulationSettings", seed: int) -> None:
        self.overlay, self.settings, self.seed = overlay, settings, seed
        self.clock = Clock()
        self.alive = np.ones(len(overlay.network), np.bool_)
        self.relays = overlay.relays.copy()
        """The backbone now; `overlay.relays` is the one it started with."""
        self.watchers: list[Callable[[Node], None]] = []
        """Each is called just after a node has died or recovered."""
        self.repairs: list[RepairRecord] = []
        self.warnings: list[str] = []
        """Options that turned out to have no effect on this network."""
        self.role_changes: list[tuple[float, int, bool]] = []
        self.ledger = Ledger(self.clock, settings)
        self.trace = self.ledger.trace
        self.nodes = self._build_nodes()
        self.sinks = [self.nodes[sink] for sink in overlay.sinks]
        self.sensors = [node for node in self.nodes if not node.is_sink]
        self.mortality = Mortality(self)
        self.polling = Polling(self, settings.poll_interval) if settings.poll_interval else None
        self.link = settings.link.build(self)
        self.routing = settings.routing._copy_for(self)
        # No route is this long, so it ends only the loops that a protocol fails to.
        self._hop_limit = 2 * len(self.nodes)
        self._pays_by_distance = settings.energy.depends_on_distance

    def run(self, schedule: Schedule) -> None:
        for index, traffic in enumerate(self.settings.traffic):
            traffic.start(self, self.random("traffic", index))
        self.routing.start()
        # Every receiver is on before any node speaks.
        for node in self.nodes:
            node._tune()
        for node in self.nodes:
            self.boot(node)
        self.settings.repair.start(self)
        self.mortality.follow(schedule)
        self.clock.run_through(self.settings.duration)
        for node in self.nodes:
            self.link.silence(node)

    def random(self, *purpose: str | int) -> Random:
        """A stream of its own. Python's generator is the quicker for single draws."""
        return Random(derive_seed(self.seed, "simulation", *purpose))

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.overlay, self.random("ranking"))

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def boot(self, node: Node) -> None:
        self.routing.boot(node)
        if self.polling is not None and node._wants_downlink:
            self.polling.start(node)

    def polls(self, node: Node) -> bool:
        """Whether packets for this node wait at a relay until it asks for them."""
        return self.polling is not None and not node.is_relay

    def set_relays(self, relays: Mask) -> None:
        """Swap the backbone, at once and at no cost. The sinks stay in it."""
        relays = relays | self.overlay.is_sink
        changed = [self.nodes[number] for number in nodes_of(relays != self.relays)]
        self.relays = relays
        for node in changed:
            node.is_relay = not node.is_relay
            self.role_changes.append((self.clock.now, node.number, node.is_relay))
            node.children.clear()
            node._tune()
            if self.trace is not None:
                self.trace.add(node, "promote" if node.is_relay else "demote")
        if changed:
            self.routing.backbone_changed(changed)
            self.mortality.look_for_cutoff()

    def originate(
        self, source: Node, payload: int, to: Node | None = None, audience: set[Node] | None = None
    ) -> None:
        """A new packet: for the node `to`, for a whole `audience`, or else for any sink."""
        size = payload + self.routing.header_bytes
        self._route(source, self.ledger.open(source, to, size, audience))

    def accepts(self, node: Node, frame: Frame) -> bool:
        """Only relays take packets that are for someone else."""
        if node.is_relay or not frame.is_data:
            return node.is_relay or type(frame.content) is not Poll
        packet = frame.content
        return packet.destination is node or packet._journey.audience is not None

    def hand_over(self, sender: Node, frame: Frame, node: Node) -> None:
        """The link has carried a frame to `node`."""
        content = frame.content
        if self.trace is not None:
            self.trace.add_frame(node, "receive", frame, sender)
        if frame.is_data:
            path = (*content.path, node)
            self._take(
                node,
                Packet(content._journey, path, content.destination, content.size, content.header),
            )
        elif self.polling is not None and type(content) is Poll:
            self.polling.answer(node, sender)
        else:
            self.routing.hear(node, content, sender)

    def hand_to_all(self, sender: Node, frame: Frame, hearers: list[Node]) -> None:
        if not frame.is_data:
            for node in hearers:
                self.hand_over(sender, frame, node)
            return
        seen = frame.content._journey.seen
        for node in hearers:
            if node.number not in seen and self.accepts(node, frame):
                seen.add(node.number)
                self.hand_over(sender, frame, node)

    def finish(self, node: Node, frame: Frame, failure: str | None = None) -> None:
        """The link is done with a frame: it was sent, or it failed for the reason given."""
        content, to = frame.content, frame.to
        if failure is not None and self.trace is not None:
            self.trace.add_frame(node, "give_up", frame, to, failure)
        if self.polling is not None and type(content) is Poll:
            assert to is not None
            self.polling.conclude(node, content, to, failure)
        elif failure is None:
            if frame.is_data:
                self.ledger.release(content)
            if to is not None:
                self.routing.acknowledged(node, to, frame.attempts)
        elif self.polling is not None and to is not None and self._is_mail(frame):
            self.polling.put_back(node, to, content)
        elif to is None or failure not in ("no_ack", "channel_busy"):
            if frame.is_data:
                self.ledger.discard(content, failure)
        elif frame.is_data:
            node._held[content] = True
            self.routing.send_failed(node, content, to, failure)
        else:
            self.routing.control_failed(node, content, to, failure)

    def count_transmission(self, node: Node, frame: Frame) -> None:
        self.ledger.frames["data" if frame.is_data else "control"] += 1
        if self.trace is not None:
            self.trace.add_frame(node, "transmit", frame, frame.to)

    def count_repeats(self, node: Node, frame: Frame, repeats: int) -> None:
        self.ledger.frames["data" if frame.is_data else "control"] += repeats
        if self.trace is not None and repeats:
            self.trace.add_frame(node, "repeat", frame, frame.to, f"x{repeats}")

    def charge_transmission(self, node: Node, to: Node | None, seconds: float) -> None:
        if self._pays_by_distance:
            reach = self.overlay.network.radio_range if to is None else node.distance_to(to)
            watts = self.settings.energy.amplifier_w(reach or 0, self.settings.link.bit_rate_bps)
            node._meter.amplifier_j += seconds * watts
        node._meter.transmit(seconds)

    def _is_mail(self, frame: Frame) -> bool:
        """Whether polling sent this frame, so that the protocol knows nothing of it."""
        return frame.is_data and type(frame.content.header) is Mail

    def _take(self, node: Node, packet: Packet) -> None:
        audience, destination = packet._journey.audience, packet.destination
        is_mail = type(packet.header) is Mail
        if self.polling is not None and is_mail:
            self.polling.collect(node)
        if audience is not None:
            if node in audience:
                self.ledger.deliver(packet)
            if node.is_relay and not is_mail:
                self._route(node, packet)
            else:
                self.ledger.release(packet)
        elif node is destination or (destination is None and node.is_sink):
            self.ledger.deliver(packet)
            if not is_mail:
                self.routing.arrived(node, packet)
            self.ledger.release(packet)
        elif len(packet.path) > self._hop_limit:
            self.ledger.discard(packet, "loop")
        else:
            self._route(node, packet)

    def _route(self, node: Node, packet: Packet) -> None:
        if node.children and self.polling is not None and self.polling.keep(node, packet):
            return
        if packet._journey.audience is None:
            self.routing.forward(node, packet)
        else:
            self.routing.spread(node, packet)

    def _build_nodes(self) -> list[Node]:
        network, energy = self.overlay.network, self.settings.energy
        roles = zip(self.relays.tolist(), self.overlay.is_sink.tolist(), strict=True)
        nodes = [Node(self, number, *role) for number, role in enumerate(roles)]
        powers = energy.powers_w(network, self.settings.link.bit_rate_bps)
        # With room for the ideal link, on which a node can send many frames at once.
        inexhaustible_j = 100 * max(powers) * self.settings.duration
        crystals, most_drift = self.random("clock drift"), self.settings.clock_drift
        for node in nodes:
            node._drift = crystals.uniform(-most_drift, most_drift)
            neighbours = self.overlay.graph.neighbours(node.number).tolist()
            node.neighbours = tuple(nodes[other] for other in neighbours)
            share = (
                1.0
                if network.internal.charges is None
                else float(network.internal.charges[node.number])
            )
            capacity = math.inf if node.is_sink else energy.battery * share
            if node.is_sink or (capacity > inexhaustible_j and not energy.depends_on_distance):
                node._meter = Meter(self.clock, powers, capacity)
            else:
                node._meter = WatchedMeter(self.clock, powers, capacity, partial(self._drain, node))
        return nodes

    def _drain(self, node: Node) -> None:
        self.mortality.kill(node, "battery")
