"""One backbone of one deployment with its failures: what maps and films show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import Mask, Nodes, mask_of
from wsnsim.failures.schedule import Schedule


class Change(NamedTuple):
    step: int
    """It shows once this many failures have happened."""
    node: int
    value: bool


@dataclass(frozen=True, eq=False)
class Scene:
    label: str
    colour: str
    overlay: Overlay
    schedule: Schedule
    deaths: Schedule | None = None
    """What happened in the packet simulation, empty batteries included."""
    role_changes: Sequence[tuple[float, int, bool]] | None = None
    """What repair did there. If given, the scene replays the simulation: step i is the moment
    before failure i + 1, or the end, with the repairs and recoveries until then."""

    @cached_property
    def order(self) -> Nodes:
        """The node that fails in each step. Without a failure model, batteries decide."""
        if self.role_changes is not None and self.deaths is not None:
            return self.deaths.nodes[~self.deaths.recovers]
        return (self.schedule if len(self.schedule.nodes) else self.deaths or self.schedule).order

    @cached_property
    def life_changes(self) -> list[Change]:
        """Each failure (True) and recovery (False), in order."""
        if self.role_changes is None or self.deaths is None:
            return [Change(step, node, True) for step, node in enumerate(self.order.tolist(), 1)]
        fails = ~self.deaths.recovers
        columns = np.cumsum(fails).tolist(), self.deaths.nodes.tolist(), fails.tolist()
        return [Change(*change) for change in zip(*columns, strict=True)]

    @cached_property
    def relay_changes(self) -> list[Change]:
        """Each promotion (True) and demotion (False). Step 0 keeps the backbone as chosen."""
        if self.role_changes is None or self.deaths is None:
            return []
        failure_times_s = self.deaths.times_s[~self.deaths.recovers]
        return [
            Change(max(1, int(np.searchsorted(failure_times_s, time_s, "right"))), node, is_relay)
            for time_s, node, is_relay in self.role_changes
        ]

    def without_repair(self) -> "Scene":
        """As the exact curves see it."""
        return replace(self, role_changes=None)

    def failed(self, count: int) -> Mask:
        """Who is dead after the first `count` failures, or after all if there are fewer."""
        if self.role_changes is None:
            return mask_of(self.order[:count], len(self.overlay.network))
        return _after(self.life_changes, count, np.zeros(len(self.overlay.network), np.bool_))

    def overlay_after(self, count: int) -> Overlay:
        """The backbone as repair has left it after `count` failures."""
        if not self.relay_changes:
            return self.overlay
        relays = _after(self.relay_changes, count, self.overlay.relays.copy())
        return replace(self.overlay, relays=relays)

    def cut_off(self, count: int) -> int:
        alive = ~self.failed(count)
        return int(alive.sum()) - len(self.overlay_after(count).routes(alive).order)


def _after(changes: list[Change], count: int, state: Mask) -> Mask:
    for step, node, value in changes:
        if step <= count:
            state[node] = value
    return state


def name_of(backbone: Backbone) -> str:
    """A label for a backbone that no scenario has named."""
    return f"({backbone.k},{backbone.m})-backbone" if backbone.valid else "Relays"
