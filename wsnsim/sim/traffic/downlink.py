"""Traffic that is addressed to sensors: broadcasts from the sinks, and flows between pairs."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from wsnsim.core.options import NodeName, Whole
from wsnsim.sim.model import UnusedOption
from wsnsim.sim.traffic.base import Traffic, nodes_named, traffic_models


@traffic_models.register("broadcast")
class Broadcast(Traffic):
    """Every `interval`, each sink sends a packet to all the sensors that are alive."""

    is_steady = True

    def start(self) -> None:
        for sink in self.sinks:
            self.broadcast(sink, self.regular_times(sink))


@traffic_models.register("flows")
class Flows(Traffic):
    """Pairs of nodes, of which the first sends the second a packet every `interval`."""

    is_steady = True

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

    def start(self) -> None:
        if self.pairs is None:
            pool = self.sensors if len(self.sensors) > 1 else self.nodes
            pairs = (
                [self.random.sample(pool, 2) for _ in range(self.count)] if len(pool) > 1 else []
            )
        else:
            pairs = [nodes_named(self.world, pair) for pair in self.pairs]
        for source, destination in pairs:
            self.send(source, self.regular_times(source), to=destination)

    def packets(self, nodes: int, duration_s: float) -> float:
        return super().packets(self.count if self.pairs is None else len(self.pairs), duration_s)

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        if self.pairs is not None:
            yield "count", "`pairs` already names the flows"
