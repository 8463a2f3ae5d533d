"""What every link model provides, and the list of them."""

from typing import TYPE_CHECKING, ClassVar, Protocol

from wsnsim.core.registry import Registry
from wsnsim.sim.links.standard import BIT_RATE_BPS
from wsnsim.sim.model import SimulationModel

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.node import Node
    from wsnsim.sim.packets import Frame


class Link(Protocol):
    """The radios of one run. They report to `Simulation.hand_over` and `Simulation.finish`."""

    listening_duty: float
    """The share of its time that a listening node's radio is on."""

    def send(self, node: "Node", frame: "Frame") -> None: ...

    def silence(self, node: "Node") -> None:
        """The node has died: cut short what it is sending, and forget its queue."""


class LinkModel(SimulationModel):
    largest_payload: ClassVar[int | None] = None
    """In bytes, the routing header included."""
    is_lossless: ClassVar[bool] = False
    """Whether every frame reaches a live, listening neighbour, however many are sent."""

    @property
    def hop_time_s(self) -> float:
        """About how long a frame takes over one hop on a quiet channel."""
        raise NotImplementedError

    @property
    def bit_rate_bps(self) -> float:
        return BIT_RATE_BPS

    def build(self, sim: "Simulation") -> Link:
        raise NotImplementedError


link_models: Registry[LinkModel] = Registry(
    "link model", ["wsnsim.sim.links.ideal", "wsnsim.sim.links.csma"], default="ideal"
)
