"""A link with a delay and nothing else."""

from typing import TYPE_CHECKING

from wsnsim.sim.links.model import Link, LinkModel, link_models
from wsnsim.sim.links.standard import airtime_s
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Frame
from wsnsim.units import PositiveSeconds

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation


@link_models.register("ideal")
class Ideal(LinkModel):
    """Every frame reaches a live, listening neighbour after a fixed delay. There are no queues,
    collisions or losses, and a sender learns for free whether its frame arrived."""

    delay: PositiveSeconds = 0.005
    """The time that one hop takes."""

    @property
    def hop_time_s(self) -> float:
        return self.delay

    def build(self, sim: "Simulation") -> Link:
        return _IdealLink(sim, self.delay)


class _IdealLink:
    listening_duty = 1.0

    def __init__(self, sim: "Simulation", delay_s: float) -> None:
        self._sim, self._delay_s = sim, delay_s

    def send(self, node: Node, frame: Frame) -> None:
        sim = self._sim
        frame.attempts = 1
        sim.count_transmission(node, frame)
        sim.charge_transmission(node, frame.to, airtime_s(frame.size))
        sim.clock.after(self._delay_s, self._arrive, node, node._life, frame)

    def silence(self, node: Node) -> None:
        """Frames under way check their sender's life when they arrive."""

    def _arrive(self, node: Node, life: int, frame: Frame) -> None:
        if life != node._life:
            return
        sim, to = self._sim, frame.to
        now, airtime = sim.clock.now, airtime_s(frame.size)
        if to is None:
            hearers = [other for other in node.neighbours if other._deaf_until <= now]
            for other in hearers:
                other._meter.receive(airtime)
            sim.hand_to_all(node, frame, hearers)
            sim.finish(node, frame)
        elif to._deaf_until <= now and sim.accepts(to, frame):
            to._meter.receive(airtime)
            sim.hand_over(node, frame, to)
            sim.finish(node, frame)
        else:
            sim.finish(node, frame, "no_ack")
