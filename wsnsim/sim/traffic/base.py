"""What every traffic model provides, and the list of them.

Timers keep running at dead nodes, so the random draws do not depend on the backbone or on the
failures, and every backbone is offered the same packets.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import count
from random import Random
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from wsnsim.core.errors import InputError
from wsnsim.core.options import NodeName
from wsnsim.core.registry import Registry
from wsnsim.core.units import SIZE, PositiveSeconds
from wsnsim.sim.forwarding import Forwarder
from wsnsim.sim.model import SimulationModel, copy_for_run, name_of
from wsnsim.sim.node import Node
from wsnsim.sim.world import World

_EXACT_INTERVALS = 100
_MOST_AT_ONE_TIME = 100_000


class Traffic(SimulationModel):
    """Who sends packets, to whom and when. Subclass it and write `start`.

    Annotated class attributes are the model's options, beside `interval` and `payload`.

    Attributes
    ----------
    nodes, sinks, sensors
        During a run, the lists of all nodes, of the sinks, and of the others.
    duration_s
        During a run, its length in seconds.
    random
        During a run, a seeded `random.Random`.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone, simulate
    >>> class Roll(Traffic):
    ...     def start(self):
    ...         for node in self.sensors:
    ...             self.send(node, times=[1 + node.number, 100 + node.number])
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0)], radio_range=1)
    >>> simulate(find_backbone(line), sink=0, traffic=Roll).totals["delivered"]
    4
    """

    reaches_leaves: ClassVar[bool] = True
    """False for a model whose packets are all for the sinks."""
    is_steady: ClassVar[bool] = False
    """True for a model that sends alike in every `interval`, so that fast-forward may jump."""

    interval: PositiveSeconds = 10.0
    """The time between one source's packets."""
    payload: Annotated[int, Field(ge=0, le=65_535), SIZE] = 32
    """The application's bytes in each packet."""

    if TYPE_CHECKING:
        nodes: ClassVar[list[Node]]
        sinks: ClassVar[list[Node]]
        sensors: ClassVar[list[Node]]
        duration_s: ClassVar[float]
        random: ClassVar[Random]
        world: ClassVar[World]
        _forwarder: ClassVar[Forwarder]

    def start(self) -> None:
        """The run begins: call `send` or `broadcast` for each source."""
        raise InputError(f"the traffic model {type(self).__name__} needs a method start()")

    def send(self, source: Node, times: Iterable[float], to: Node | None = None) -> None:
        """Let `source` send a packet to `to`, or to the nearest sink, at each of these times.

        The times are seconds from the start of the run, in ascending order. They are read one at a
        time, so they may go on for ever. A dead source sends nothing.
        """
        world, forwarder = self.world, self._forwarder
        if not isinstance(source, Node) or not isinstance(to, Node | None):
            raise InputError("`send` takes nodes, such as self.nodes[0], and not their ids")
        if to is None and source.is_sink:
            world.warnings.append(f"traffic: node {source.id} is a sink, so it sends no reports")
            return
        if to is source:
            raise InputError(f"a flow needs two different nodes, not {source.id} twice")
        if to is not None:
            if not forwarder.routing.routes_flows:
                raise InputError(
                    f"`{name_of(forwarder.routing)}` routes only to the nearest sink; leave out "
                    "`to`, or use a protocol that routes flows, such as gradient"
                )
            to.internal.expects_packets = to.internal.is_flow_destination = True

        def generate() -> None:
            if source.alive:
                forwarder.originate(source, self.payload, to)
            elif source not in world.absent:
                world.stats.missed += 1

        _repeat(world, iter(times), generate)

    def broadcast(self, source: Node, times: Iterable[float]) -> None:
        """As `send`, with each packet addressed to all the other sensors that are alive."""
        world, forwarder = self.world, self._forwarder
        others = [node for node in world.sensors if node is not source]
        for node in others:
            node.internal.expects_packets = True

        def generate() -> None:
            if source in world.absent:
                return
            audience = {node for node in others if node.alive} if source.alive else set()
            due = len(others) - sum(not node.is_sink for node in world.absent)
            world.stats.missed += due - len(audience)
            if audience:
                forwarder.originate(source, self.payload, audience=audience)

        _repeat(world, iter(times), generate)

    def regular_times(self, source: Node, start_s: float = 0, jitter: float = 0) -> Iterator[float]:
        """Give a time every `interval` by the source's own clock, from a random point of the first.

        Each time is delayed at random by up to the share `jitter` of the interval. The times end
        with the run.
        """
        # The start leaves room for the drift, so a short run has exactly one report an interval.
        room = _EXACT_INTERVALS * source.internal.drift
        phase = self.random.uniform(max(0, -room), min(1, 1 - room))
        interval_s = self.interval * (1 + source.internal.drift)
        # Jitter can delay a report of the interval before the start into the run.
        for tick in count(-1 if jitter else 0):
            if self.world.mixes_phases:
                jitter = 1
            delay = jitter * self.random.random() if jitter else 0
            if (intervals := tick + phase + delay) >= 0:
                if (time_s := start_s + intervals * interval_s) >= self.duration_s:
                    return
                yield time_s

    def packets(self, nodes: int, duration_s: float) -> float:
        """Estimate the packets that are due, so that a run that would never end is refused."""
        return nodes * duration_s / self.interval


traffic_models: Registry[Traffic] = Registry(
    "traffic model",
    ["wsnsim.sim.traffic.reports", "wsnsim.sim.traffic.downlink"],
    default="periodic",
)


def start_traffic(models: Iterable[Traffic], world: World, forwarder: Forwarder) -> None:
    for index, model in enumerate(models):
        copy_for_run(
            model,
            world.clock,
            nodes=world.nodes,
            sinks=world.sinks,
            sensors=world.sensors,
            duration_s=world.duration_s,
            random=world.rng("traffic", index),
            world=world,
            _forwarder=forwarder,
        ).start()


def nodes_named(world: World, names: tuple[NodeName, ...]) -> list[Node]:
    return [world.nodes[number] for number in world.overlay.network.internal.numbers_of(names)]


def _repeat(world: World, times: Iterator[float], action: Callable[[], None]) -> None:
    clock, end_s = world.clock, world.duration_s

    def plan(previous_s: float, at_that_time: int) -> None:
        time_s = next(times, end_s)
        if not time_s >= previous_s and time_s != end_s:
            raise InputError(
                f"traffic times must ascend from 0 s, but {time_s} follows {previous_s}"
            )
        at_that_time = at_that_time + 1 if time_s == previous_s else 1
        if at_that_time > _MOST_AT_ONE_TIME:
            raise InputError(f"traffic times must move on, but they stay at {time_s} s")
        if time_s < end_s:
            clock.after(max(0.0, time_s - clock.now), tick, time_s, at_that_time)

    def tick(time_s: float, at_that_time: int) -> None:
        plan(time_s, at_that_time)
        action()

    plan(0.0, 0)
