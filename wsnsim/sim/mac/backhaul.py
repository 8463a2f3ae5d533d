"""The wire between sinks, beside whichever link model the radios use."""

from wsnsim.sim.mac.base import LinkLayer
from wsnsim.sim.mac.service import MacService
from wsnsim.sim.node import Frame, Node


class Backhaul:
    """A frame between wired sinks takes no time, is never lost, and counts as no transmission."""

    def __init__(self, service: MacService, radios: LinkLayer) -> None:
        self._service, self._radios = service, radios
        self._sinks = [service.world.nodes[sink] for sink in service.world.topology.wired]

    def start(self) -> None:
        self._radios.start()

    def send(self, node: Node, frame: Frame) -> None:
        if node in self._sinks and frame.to in self._sinks:
            node.after(0, self._arrive, node, frame, frame.to)
            return
        if node in self._sinks and frame.to is None:
            node.after(0, self._arrive_everywhere, node, frame)
            return
        self._radios.send(node, frame)

    def silence(self, node: Node) -> None:
        self._radios.silence(node)

    def _arrive(self, sender: Node, frame: Frame, to: Node) -> None:
        frame.attempts = 1
        if to.alive:
            self._service.hand_up(sender, frame, to)
        self._service.finish(sender, frame, None if to.alive else "no_ack")

    def _arrive_everywhere(self, sender: Node, frame: Frame) -> None:
        others = [sink for sink in self._sinks if sink.alive and sink is not sender]
        self._service.hand_up_broadcast(sender, frame, others)
        self._radios.send(sender, frame)
