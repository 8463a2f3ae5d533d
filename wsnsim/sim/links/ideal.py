"""A link with a delay and nothing else."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from wsnsim.core.units import BIT_RATE, PositiveSeconds
from wsnsim.sim.links.model import Link, LinkModel, link_models
from wsnsim.sim.links.standard import BIT_RATE_BPS, airtime_s
from wsnsim.sim.node import Node
from wsnsim.sim.packets import Frame

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation


@link_models.register("ideal")
class Ideal(LinkModel):
    """Every frame reaches a live, listening neighbour after a fixed delay. There are no queues,
    collisions or losses, and a sender learns for free whether its frame arrived."""

    is_lossless = True

    delay: PositiveSeconds = 0.005
    """The time that one hop takes."""
    bit_rate: Annotated[float, Field(ge=1, le=1e12), BIT_RATE] = float(BIT_RATE_BPS)
    """Sets how long a frame keeps the radios drawing energy. It does not change `delay`."""

    @property
    def hop_time_s(self) -> float:
        return self.delay

    @property
    def bit_rate_bps(self) -> float:
        return self.bit_rate

    def build(self, sim: "Simulation") -> Link:
        return _IdealLink(sim, self)


class _IdealLink:
    listening_duty = 1.0

    def __init__(self, sim: "Simulation", options: Ideal) -> None:
        self._sim, self._delay_s, self._byte_s = sim, options.delay, 8 / options.bit_rate

    def send(self, node: Node, frame: Frame) -> None:
        sim = self._sim
        frame.attempts = 1
        sim.count_transmission(node, frame)
        sim.charge_transmission(node, frame.to, airtime_s(frame.size, self._byte_s))
        sim.clock.after(self._delay_s, self._arrive, node, node._life, frame)

    def silence(self, node: Node) -> None:
        """Frames under way check their sender's life when they arrive."""

    def _arrive(self, node: Node, life: int, frame: Frame) -> None:
        if life != node._life:
            return
        sim, to = self._sim, frame.to
        now, airtime = sim.clock.now, airtime_s(frame.size, self._byte_s)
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
