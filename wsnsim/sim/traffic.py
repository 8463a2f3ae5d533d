"""Who sends packets, to whom and when.

Clocks tick at dead nodes too, so the draws do not depend on the backbone or on the failures.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, count, islice
from random import Random
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, model_validator

from wsnsim.core.errors import InputError
from wsnsim.core.options import NodeName, NodeNames, Whole
from wsnsim.core.registry import Registry
from wsnsim.core.units import SIZE, PositiveSeconds, Seconds, Share
from wsnsim.network.area import Area
from wsnsim.sim.model import SimulationModel, UnusedOption
from wsnsim.site.shapes import Shape

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.node import Node

_EXACT_INTERVALS = 100


class Traffic(SimulationModel):
    reaches_leaves: ClassVar[bool] = False
    """Whether its packets may be addressed to leaves."""

    interval: PositiveSeconds = 10.0
    """The time between one source's packets."""
    payload: Annotated[int, Field(ge=0, le=65_535), SIZE] = 32
    """The application's bytes in each packet."""

    def start(self, sim: "Simulation", random: Random) -> None:
        raise NotImplementedError

    def packets(self, nodes: int, duration_s: float) -> float:
        """At most about this many packets are due, counting one for each destination."""
        return nodes * duration_s / self.interval

    def _regular(
        self, source: "Node", random: Random, start_s: float = 0, jitter: float = 0
    ) -> Iterator[float]:
        """Every `interval` by the source's own clock, from a random point of the first."""
        # The start leaves room for the drift, so a short run has exactly one report an interval.
        room = _EXACT_INTERVALS * source._drift
        phase = random.uniform(max(0, -room), min(1, 1 - room))
        interval_s = self.interval * (1 + source._drift)
        # Jitter can delay a report of the interval before the start into the run.
        for tick in count(-1 if jitter else 0):
            delay = jitter * random.random() if jitter else 0
            if (intervals := tick + phase + delay) >= 0:
                yield start_s + intervals * interval_s

    def _emit(
        self, sim: "Simulation", source: "Node", times: Iterator[float], to: "Node | None" = None
    ) -> None:
        def send() -> None:
            if source.alive:
                sim.originate(source, self.payload, to)
            else:
                sim.ledger.missed += 1

        _repeat(sim, times, send)


def _repeat(sim: "Simulation", times: Iterator[float], action: Callable[[], None]) -> None:
    clock, end_s = sim.clock, sim.settings.duration

    def plan() -> None:
        if (time_s := next(times, end_s)) < end_s:
            clock.after(max(0.0, time_s - clock.now), tick)

    def tick() -> None:
        plan()
        action()

    plan()


def _named(sim: "Simulation", names: tuple[NodeName, ...]) -> "list[Node]":
    return [sim.nodes[number] for number in sim.overlay.network.internal.numbers_of(names)]


traffic_models: Registry[Traffic] = Registry("traffic model", [], default="periodic")


class Reports(Traffic):
    sources: NodeNames | None = None
    """The nodes that report. By default all but the sinks do."""

    def start(self, sim: "Simulation", random: Random) -> None:
        sources = sim.sensors if self.sources is None else _named(sim, self.sources)
        for source in dict.fromkeys(sources):
            if source.is_sink:
                sim.warn(f"traffic: node {source.id} is a sink, so it sends no reports")
            else:
                self._emit(sim, source, self._times(source, random))

    def packets(self, nodes: int, duration_s: float) -> float:
        return super().packets(nodes if self.sources is None else len(self.sources), duration_s)

    def _times(self, source: "Node", random: Random) -> Iterator[float]:
        raise NotImplementedError


@traffic_models.register("periodic")
class Periodic(Reports):
    """Each node reports to the nearest sink every `interval`, from a random starting point."""

    jitter: Share = 0.0
    """Each report is delayed at random by up to this share of the interval."""

    def _times(self, source: "Node", random: Random) -> Iterator[float]:
        return self._regular(source, random, jitter=self.jitter)


@traffic_models.register("poisson")
class Poisson(Reports):
    """Each node reports to the nearest sink at random times, `interval` apart on average."""

    def _times(self, source: "Node", random: Random) -> Iterator[float]:
        time_s = 0.0
        while True:
            time_s += random.expovariate(1 / self.interval) * (1 + source._drift)
            yield time_s


@traffic_models.register("broadcast")
class Broadcast(Traffic):
    """Every `interval`, each sink sends a packet to all the sensors that are alive."""

    reaches_leaves = True

    def start(self, sim: "Simulation", random: Random) -> None:
        def send(sink: "Node") -> None:
            if audience := {node for node in sim.sensors if node.alive}:
                sim.originate(sink, self.payload, audience=audience)
            sim.ledger.missed += len(sim.sensors) - len(audience)

        for node in sim.sensors:
            node._wants_downlink = True
        for sink in sim.sinks:
            _repeat(sim, self._regular(sink, random), partial(send, sink))


@traffic_models.register("flows")
class Flows(Traffic):
    """Pairs of nodes, of which the first sends the second a packet every `interval`."""

    reaches_leaves = True

    pairs: tuple[tuple[NodeName, NodeName], ...] | None = None
    """The flows, each as [source, destination]. By default they are drawn at random."""
    count: Annotated[Whole, Field(ge=1, le=1_000_000)] = 5
    """How many pairs of sensors to draw, where `pairs` is not given."""

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for source, destination in self.pairs or ():
            if source == destination:
                raise ValueError(f"a flow needs two different nodes, not {source} twice")
        return self

    def start(self, sim: "Simulation", random: Random) -> None:
        if self.pairs is None:
            pool = sim.sensors if len(sim.sensors) > 1 else sim.nodes
            pairs = [random.sample(pool, 2) for _ in range(self.count)] if len(pool) > 1 else []
        else:
            pairs = [_named(sim, pair) for pair in self.pairs]
        for source, destination in pairs:
            destination._wants_downlink = True
            self._emit(sim, source, self._regular(source, random), destination)

    def packets(self, nodes: int, duration_s: float) -> float:
        return super().packets(self.count if self.pairs is None else len(self.pairs), duration_s)

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.pairs is not None:
            yield "count", "`pairs` already names the flows"


@traffic_models.register("burst")
class Burst(Traffic):
    """An event: every sensor near it sends a few reports in quick succession."""

    interval: PositiveSeconds = 0.5
    """The time between one source's packets."""
    at: Seconds | None = None
    """When the event happens. By default, halfway through the run."""
    region: Shape | None = None
    """Where it is sensed. By default, at a random sensor and its neighbours."""
    count: Annotated[Whole, Field(ge=1)] = 10
    """The reports that each of those sensors sends."""

    def start(self, sim: "Simulation", random: Random) -> None:
        start_s = sim.settings.duration / 2 if self.at is None else self.at
        sources = [node for node in self._witnesses(sim, random) if not node.is_sink]
        if not sources:
            sim.warn(
                "traffic: the burst's `region` holds no sensor, so it sends nothing; check its "
                "coordinates against the network's"
            )
        for source in sources:
            self._emit(sim, source, islice(self._regular(source, random, start_s), self.count))

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.at is not None and self.at >= duration_s:
            yield "at", f"the run ends at {duration_s:g} s, before the burst"

    def _witnesses(self, sim: "Simulation", random: Random) -> "list[Node]":
        network = sim.overlay.network
        if self.region is None:
            nearest = random.choice(sim.sensors or sim.nodes)
            return [nearest, *nearest.neighbours]
        if network.positions is None:
            raise InputError("a burst's `region` needs node coordinates; this network has none")
        inside = Area(self.region.geometry(*network.internal.frame)).holds(network.positions)
        return list(compress(sim.nodes, inside))

    def packets(self, nodes: int, duration_s: float) -> float:
        return nodes * min(self.count, duration_s / self.interval)
