"""Failures and recoveries at stated times."""

from collections.abc import Collection
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from wsnsim.backbone.overlay import Overlay
from wsnsim.core.arrays import mask_of
from wsnsim.core.options import KeyPath, NodeNames, Options, one_or_many
from wsnsim.core.units import Seconds, Share
from wsnsim.failures.model import FailureModel, failure_models
from wsnsim.failures.schedule import Schedule


class Event(Options):
    """One line of the script."""

    at: Seconds
    """When it happens."""
    fail: NodeNames = ()
    """The node or nodes that fail."""
    recover: NodeNames = ()
    """The node or nodes that come back."""

    @model_validator(mode="after")
    def _check_action(self) -> Self:
        if not self.fail and not self.recover:
            raise ValueError("say which node should `fail` or `recover`")
        return self


@failure_models.register("scripted")
class Scripted(FailureModel):
    """The failures and recoveries that you list. Those of nodes outside the pool are skipped."""

    fraction: Share = 1
    """Not used: the script says who fails."""
    events: Annotated[tuple[Event, ...], BeforeValidator(one_or_many)]
    """A list such as `[{at: 10, fail: 7}, {at: 50, recover: 7}]`."""

    def conflicts(self, sinks: Collection[str], has_positions: bool) -> list[tuple[KeyPath, str]]:
        return [
            (
                ("events", index, "fail"),
                f"node {node} is a sink, and sinks do not fail; name another node or sink",
            )
            for index, event in enumerate(self.events)
            for node in event.fail
            if node in sinks
        ]

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        pool = self.pool(overlay, seed)
        exposed, number_of = (
            mask_of(pool, len(overlay.network)),
            overlay.network.internal.number_by_id,
        )
        # A random deployment may have made a listed node its sink, or dropped it.
        lines = [
            (event.at, number_of[node], recovers)
            for event in self.events
            for nodes, recovers in ((event.fail, False), (event.recover, True))
            for node in nodes
            if node in number_of and exposed[number_of[node]]
        ]
        times, numbers, recoveries = zip(*lines, strict=True) if lines else ((), (), ())
        return Schedule.of(times, numbers, len(pool), recoveries)
