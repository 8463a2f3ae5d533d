"""Who sends packets, to whom and when.

Clocks tick at dead nodes too, so the draws do not depend on the backbone or on the failures.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, count, islice
from random import Random
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from wsnsim.errors import InputError
from wsnsim.network.area import Area
from wsnsim.options import NodeName, NodeNames, Whole
from wsnsim.registry import Model, Registry
from wsnsim.site.shapes import Shape
from wsnsim.units import SIZE, PositiveSeconds, Seconds, Share

if TYPE_CHECKING:
    from wsnsim.sim.engine import Simulation
    from wsnsim.sim.node import Node


class Traffic(Model):
    interval: PositiveSeconds = 10.0
    """The time between one source's packets."""
    payload: Annotated[int, Field(ge=0, le=65_535), SIZE] = 32
    """The application's bytes in each packet."""

    def start(self, sim: "Simulation", random: Random) -> None:
        raise NotImplementedError

    def packets(self, nodes: int, duration_s: float) -> float:
        """At most about this many packets are due, counting one for each destination."""
        return nodes * duration_s / self.interval

    def _regular(self, random: Random, start_s: float = 0, jitter: float = 0) -> Iterator[float]:
        """Every `interval`, from a random point of the first."""
        phase = random.random()
        for tick in count():
            shift = (phase + jitter * random.random()) % 1 if jitter else phase
            yield start_s + (tick + shift) * self.interval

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
    return [sim.nodes[number] for number in sim.overlay.network._numbers_of(names)]


traffic_models: Registry[Traffic] = Registry("traffic model", [], default="periodic")


class Reports(Traffic):
    sources: NodeNames | None = None
    """The nodes that report. By default all but the sinks do."""

    def start(self, sim: "Simulation", random: Random) -> None:
        sources = sim.sensors if self.sources is None else _named(sim, self.sources)
        for source in dict.fromkeys(sources):
            if not source.is_sink:
                self._emit(sim, source, self._times(random))

    def packets(self, nodes: int, duration_s: float) -> float:
        return super().packets(nodes if self.sources is None else len(self.sources), duration_s)

    def _times(self, random: Random) -> Iterator[float]:
        raise NotImplementedError


@traffic_models.register("periodic")
class Periodic(Reports):
    """Each node reports to the nearest sink every `interval`, from a random starting point."""

    jitter: Share = 0.0
    """Each report is moved at random by up to this share of the interval."""

    def _times(self, random: Random) -> Iterator[float]:
        return self._regular(random, jitter=self.jitter)


@traffic_models.register("poisson")
class Poisson(Reports):
    """Each node reports to the nearest sink at random times, `interval` apart on average."""

    def _times(self, random: Random) -> Iterator[float]:
        time_s = 0.0
        while True:
            time_s += random.expovariate(1 / self.interval)
            yield time_s


@traffic_models.register("broadcast")
class Broadcast(Traffic):
    """Every `interval`, each sink sends a packet to all the sensors that are alive."""

    def start(self, sim: "Simulation", random: Random) -> None:
        def send(sink: "Node") -> None:
            if audience := {node for node in sim.sensors if node.alive}:
                sim.originate(sink, self.payload, audience=audience)
            sim.ledger.missed += len(sim.sensors) - len(audience)

        for node in sim.sensors:
            node._wants_downlink = True
        for sink in sim.sinks:
            _repeat(sim, self._regular(random), partial(send, sink))


@traffic_models.register("flows")
class Flows(Traffic):
    """Pairs of nodes, of which the first sends the second a packet every `interval`."""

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
            self._emit(sim, source, self._regular(random), destination)

    def packets(self, nodes: int, duration_s: float) -> float:
        return super().packets(self.count if self.pairs is None else len(self.pairs), duration_s)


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
        for source in self._witnesses(sim, random):
            if not source.is_sink:
                self._emit(sim, source, islice(self._regular(random, start_s), self.count))

    def _witnesses(self, sim: "Simulation", random: Random) -> "list[Node]":
        network = sim.overlay.network
        if self.region is None:
            nearest = random.choice(sim.sensors or sim.nodes)
            return [nearest, *nearest.neighbours]
        if network.positions is None:
            raise InputError("a burst's `region` needs node coordinates; this network has none")
        inside = Area(self.region.geometry(network._crs)).holds(network.positions)
        return list(compress(sim.nodes, inside))

    def packets(self, nodes: int, duration_s: float) -> float:
        return nodes * min(self.count, duration_s / self.interval)
