"""What every routing protocol provides, and the list of them."""

import math
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar, Self

from wsnsim.core.registry import Registry
from wsnsim.sim.model import SimulationModel

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.node import Node
    from wsnsim.sim.packets import Packet


class Routing(SimulationModel):
    """A routing protocol. Subclass it and write `forward`; every other method is optional.

    Annotated class attributes are the protocol's options. Each run works on a fresh copy, so
    methods may keep what they like in other attributes of `self`; what one node knows belongs in
    `node.state`, which a failure wipes. During a run `self` also has:

    - `nodes` and `sinks`: lists of nodes;
    - `now`: the simulated time in seconds;
    - `random`: a seeded `random.Random`;
    - `hop_time_s`: about how long one hop takes on this link, for scaling timers.
    """

    header_bytes: ClassVar[int] = 8
    """What the protocol adds to each packet's payload."""
    routes_flows: ClassVar[bool] = True
    """False for a protocol that can reach only the sinks."""

    if TYPE_CHECKING:
        nodes: ClassVar[list[Node]]
        sinks: ClassVar[list[Node]]
        random: ClassVar[Random]
        hop_time_s: ClassVar[float]
        _sim: ClassVar[Simulation]

    def start(self) -> None:
        """The run begins. This is the place for whatever is computed centrally at set-up."""

    def boot(self, node: "Node") -> None:
        """A node starts with an empty `state`: at time 0, and whenever it recovers."""

    def forward(self, node: "Node", packet: "Packet") -> None:
        """A packet is at its source or at a relay: `send`, `broadcast` or `drop` it.

        It may also be kept for later. It is then in flight, and is lost if the node dies.
        """
        raise NotImplementedError

    def spread(self, node: "Node", packet: "Packet") -> None:
        """As `forward`, for a sink's broadcast to everyone. Each relay repeats it once."""
        # Neighbours hear it at the same moment, and would collide if all repeated it at once.
        delay = self.random.uniform(0, 4 * self.hop_time_s) if packet.hops else 0
        node.after(delay, node.broadcast, packet)

    def hear(self, node: "Node", message: Any, sender: "Node") -> None:
        """A neighbour's control message has reached `node`."""

    def arrived(self, node: "Node", packet: "Packet") -> None:
        """A packet has reached its destination, or the relay that this polls. Only read it."""

    def acknowledged(self, node: "Node", to: "Node", attempts: int) -> None:
        """A neighbour took a packet or a message, after so many transmissions."""

    def send_failed(self, node: "Node", packet: "Packet", to: "Node", reason: str) -> None:
        """The link gave up, for the reason `no_ack` or `channel_busy`. `node` holds the packet
        again. If only the acknowledgements were lost, `to` has a copy too."""
        node.drop(packet, reason)

    def control_failed(self, node: "Node", message: Any, to: "Node", reason: str) -> None:
        """As `send_failed`, for a control message to one neighbour."""

    def parent_of(self, leaf: "Node") -> "Node | None":
        """The relay that a sleeping leaf should poll. With None it keeps any that answers."""
        return None

    def backbone_changed(self, changed: "list[Node]") -> None:
        """Repair has just turned these nodes from leaves into relays, or the other way."""

    def _estimated_frames(self, nodes: int, duration_s: float, packets: float) -> float:
        """The order of magnitude of a run's frames, taking a route to be sqrt(nodes) / 4 hops."""
        return packets * max(1, math.sqrt(nodes) / 4)

    @property
    def now(self) -> float:
        return self._sim.clock.now

    def _copy_for(self, sim: "Simulation") -> Self:
        running = self.model_copy()
        vars(running).update(
            _sim=sim,
            nodes=sim.nodes,
            sinks=sim.sinks,
            random=sim.random("routing"),
            hop_time_s=sim.settings.link.hop_time_s,
        )
        return running

    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            """Options stay frozen, while a run's copy may hold any other attribute."""
            if "_sim" in vars(self) and name not in type(self).model_fields:
                object.__setattr__(self, name, value)
            else:
                super().__setattr__(name, value)


routings: Registry[Routing] = Registry(
    "routing protocol",
    [
        "wsnsim.sim.routing.aodv",
        "wsnsim.sim.routing.flood",
        "wsnsim.sim.routing.gradient",
        "wsnsim.sim.routing.multipath",
        "wsnsim.sim.routing.oracle",
        "wsnsim.sim.routing.static",
    ],
    default="gradient",
)
