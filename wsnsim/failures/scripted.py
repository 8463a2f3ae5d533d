"""Failures, recoveries and joins at stated times."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    PlainSerializer,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from wsnsim.backbone.overlay import NO_LINK, Overlay
from wsnsim.core.log import log
from wsnsim.core.options import KeyPath, NodeName, NodeNames, Options, mistakes, one_or_many
from wsnsim.core.units import Seconds, Share
from wsnsim.failures.links import why_not_links
from wsnsim.failures.model import Conflicts, FailureModel, failure_models
from wsnsim.failures.schedule import NO_PEER, Schedule
from wsnsim.network.network import Network


def _node_or_link(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise ValueError(
            f"expected a node id, or a link as two of them, not {str(given)[:40]}"
        ) from None


def _as_written(target: Any) -> Any:
    return [str(end) for end in target] if isinstance(target, tuple) else str(target)


_Target = Annotated[
    NodeName | tuple[NodeName, NodeName], WrapValidator(_node_or_link), PlainSerializer(_as_written)
]
_Targets = Annotated[tuple[_Target, ...], BeforeValidator(one_or_many)]


class Event(Options):
    """One line of the script. A link is a pair of nodes inside the list, as in `[[3, 7]]`."""

    at: Seconds
    """When it happens."""
    fail: _Targets = ()
    """The nodes and links that fail."""
    recover: _Targets = ()
    """The nodes and links that come back."""
    join: NodeNames = ()
    """The nodes that are absent until now. That counts as no death."""

    @model_validator(mode="after")
    def _check_action(self) -> Self:
        if not self.fail and not self.recover and not self.join:
            raise ValueError("say which node or link should `fail` or `recover`, or `join`")
        return self


class _Step(NamedTuple):
    """What one event does to one node, or to the link from that node to `peer`."""

    event: int
    at: float
    action: str
    node: str
    peer: str | None

    @property
    def path(self) -> KeyPath:
        return "events", self.event, self.action


@failure_models.register("scripted")
class Scripted(FailureModel):
    """The events that you list, of nodes, links or both. Those outside the pool are skipped."""

    fraction: Share = 1
    """Not used: the script says what fails."""
    events: Annotated[tuple[Event, ...], BeforeValidator(one_or_many)]
    """A list such as `[{at: 10, fail: 7}, {at: 50, recover: 7}, {at: 60, fail: [[3, 4]]}]`. With
    `of: links`, a single link needs no outer list."""

    @model_validator(mode="after")
    def _check_steps(self) -> Self:
        found: Conflicts = []
        joins_at: dict[str, float] = {}
        for step in self._steps:
            if step.peer is None and self.of == "links":
                problem = "with `of: links`, name links as in [[3, 7]]; leave it out to name nodes"
            elif step.peer is not None:
                problem = "a link needs two different nodes" if step.peer == step.node else ""
            elif step.action == "join":
                problem = f"node {step.node} joins twice" if step.node in joins_at else ""
                joins_at[step.node] = step.at
            elif step.at < joins_at.get(step.node, 0):
                problem = f"node {step.node} cannot {step.action} before it joins"
            else:
                problem = ""
            if problem:
                found.append((step.path, problem))
        if found:
            raise mistakes(dict.fromkeys(found))
        return self

    @cached_property
    def _steps(self) -> list[_Step]:
        return list(self._each_step())

    def _each_step(self) -> Iterator[_Step]:
        """The joins come first, so that a node can join and fail at the same moment."""
        for index, event in enumerate(self.events):
            for node in event.join:
                yield _Step(index, event.at, "join", node, None)
        for index, event in enumerate(self.events):
            for action, targets in (("fail", event.fail), ("recover", event.recover)):
                if self.of == "links" and [type(one) for one in targets] == [NodeName, NodeName]:
                    yield _Step(index, event.at, action, str(targets[0]), str(targets[1]))
                    continue
                for target in targets:
                    node, peer = target if isinstance(target, tuple) else (target, None)
                    yield _Step(index, event.at, action, node, peer)

    @property
    def what_fails(self) -> str:
        is_link = {step.peer is not None for step in self._steps if step.action == "fail"}
        if len(is_link) == 2:
            return "nodes and links"
        return "links" if True in is_link else super().what_fails

    @property
    def named_nodes(self) -> list[str]:
        return [name for step in self._steps for name in (step.node, step.peer) if name is not None]

    @property
    def never_fails(self) -> bool:
        return not any(event.fail for event in self.events)

    def conflicts(
        self, sinks: Collection[str], has_positions: bool, has_quality: bool = True
    ) -> Conflicts:
        if self.sinks_fail:
            return []
        return [
            (
                step.path,
                f"node {step.node} is a sink, and sinks do not fail or join late unless "
                "`sinks_fail` is true; set that, or name another node",
            )
            for step in self._steps
            if step.node in sinks and step.peer is None and step.action != "recover"
        ]

    def unknown_links(self, network: Network) -> Conflicts:
        number_of = network.internal.number_by_id
        steps = [step for step in self._steps if step.peer in number_of and step.node in number_of]
        pairs = np.array([(number_of[one.node], number_of[one.peer]) for one in steps], np.int32)
        return [(steps[row].path, reason) for row, reason in why_not_links(network, pairs)]

    def schedule(self, overlay: Overlay, duration_s: float, seed: int) -> Schedule:
        if self.fraction != 1:
            log.warning("failures.fraction has no effect: the script says what fails")
        # A random deployment may have dropped a listed node, made it a sink, or not linked it.
        number_of = overlay.network.internal.number_by_id
        steps = [
            step
            for step in self._steps
            if step.node in number_of and (step.peer is None or step.peer in number_of)
        ]
        times = np.array([step.at for step in steps], np.float64)
        nodes = np.array([number_of[step.node] for step in steps], np.int32)
        peers = np.array([number_of.get(step.peer, NO_PEER) for step in steps], np.int32)
        recovers = np.array([step.action != "fail" for step in steps], np.bool_)
        joins = np.array([step.action == "join" for step in steps], np.bool_)

        exposed_nodes = self.exposed_nodes(overlay)
        # A join is no failure, so `among` does not restrict it.
        applies = exposed_nodes[nodes] | (joins & ~overlay.is_sink[nodes])
        if (is_link := peers != NO_PEER).any():
            links = overlay.link_numbers(np.column_stack([nodes, peers])[is_link])
            applies[is_link] = links != NO_LINK
            applies[is_link & applies] = self.exposed_links(overlay)[links[links != NO_LINK]]

        pool, what_fails = 0, self.what_fails
        if what_fails != "links":
            pool += int(exposed_nodes.sum())
        if what_fails != "nodes":
            pool += int(self.exposed_links(overlay).sum())
        absent = nodes[joins & applies]
        return Schedule.of(
            times[applies], nodes[applies], pool, recovers[applies], peers[applies], absent
        )
