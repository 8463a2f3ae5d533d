"""One backbone of one deployment with its failures: what maps and animations show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wsnsim.backbone.overlay import Overlay
from wsnsim.backbone.result import Backbone
from wsnsim.core.arrays import Ints, Mask, Nodes
from wsnsim.failures.schedule import NO_PEER, Schedule


class Changes(NamedTuple):
    """Changes to a flag of nodes or of links, in order. The arrays have one entry for each."""

    steps: Ints
    """A change shows once this many failures have happened."""
    nodes: Nodes
    peers: Nodes
    """The link's other end, or `NO_PEER`."""
    values: Mask

    def where(self, chosen: Mask) -> "Changes":
        return Changes(*(column[chosen] for column in self))  # type: ignore[arg-type]

    def apply(self, step: int, flags: Mask) -> Mask:
        """Set the nodes' flags as they are at a step. Of several changes, the last one counts."""
        past = self.where(self.steps <= step)
        nodes, last = np.unique(past.nodes[::-1], return_index=True)
        flags[nodes] = past.values[::-1][last]
        return flags


@dataclass(frozen=True, eq=False)
class Scene:
    """A backbone that can be shown at any step, which is a number of failures."""

    label: str
    colour: str
    overlay: Overlay
    schedule: Schedule
    deaths: Schedule | None = None
    """What happened in the packet simulation, empty batteries included."""
    role_changes: Sequence[tuple[float, int, bool]] | None = None
    """What repair did there. If given, the scene replays the simulation: step i is the moment
    before failure i + 1, or the end, with the repairs, joins and recoveries until then."""
    size_of: str | None = None
    """The label of the backbone whose size this one was given."""

    @cached_property
    def _outages(self) -> Changes:
        """True where a node or a link goes down, and False where it comes up."""
        if self.role_changes is None or self.deaths is None:
            # As in the exact curves. Without a failure model, the batteries decide.
            events = self.schedule if len(self.schedule.nodes) else self.deaths or self.schedule
            first = events.first_failures
            steps = np.arange(1, len(first) + 1)
            return Changes(steps, events.nodes[first], events.peers[first], steps > 0)
        events, absent = self.deaths, self.schedule.absent
        return Changes(
            np.pad(np.cumsum(~events.recovers), (len(absent), 0)),
            np.concatenate([absent, events.nodes]),
            np.pad(events.peers, (len(absent), 0), constant_values=NO_PEER),
            np.pad(~events.recovers, (len(absent), 0), constant_values=True),
        )

    @property
    def last_step(self) -> int:
        return int(self._outages.steps.max(initial=0))

    @cached_property
    def node_changes(self) -> Changes:
        return self._outages.where(self._outages.peers == NO_PEER)

    @cached_property
    def link_changes(self) -> Changes:
        return self._outages.where(self._outages.peers != NO_PEER)

    @cached_property
    def relay_changes(self) -> Changes:
        """Each promotion (True) and demotion (False). Step 0 keeps the backbone as chosen."""
        times_s, nodes, is_relay = np.array(self.role_changes or [], float).reshape(-1, 3).T
        events = self.deaths or self.schedule
        steps = np.maximum(1, np.searchsorted(events.times_s[~events.recovers], times_s, "right"))
        peers = np.full(len(nodes), NO_PEER, np.int32)
        return Changes(steps, nodes.astype(np.int32), peers, is_relay > 0)

    def without_repair(self) -> "Scene":
        """As the exact curves see it."""
        return replace(self, role_changes=None)

    def failed(self, step: int) -> Mask:
        """Which nodes are down."""
        return self.node_changes.apply(step, np.zeros(len(self.overlay.network), np.bool_))

    def failed_links(self, step: int) -> Nodes:
        """A row (u, v) for each link that is down."""
        _, nodes, peers, values = self.link_changes.where(self.link_changes.steps <= step)
        is_down = dict(zip(zip(nodes.tolist(), peers.tolist(), strict=True), values, strict=True))
        return np.array([link for link, down in is_down.items() if down], np.int32).reshape(-1, 2)

    def overlay_after(self, step: int) -> Overlay:
        """The backbone as repair has left it."""
        if not self.role_changes:
            return self.overlay
        relays = self.relay_changes.apply(step, self.overlay.relays.copy())
        return replace(self.overlay, relays=relays)

    def cut_off(self, step: int) -> int:
        """How many live nodes have no route to a sink."""
        alive = ~self.failed(step)
        routes = self.overlay_after(step).routes(alive, self.failed_links(step))
        return int(alive.sum()) - len(routes.order)


def name_of(backbone: Backbone) -> str:
    """A label for a backbone that no scenario has named."""
    return f"({backbone.k},{backbone.m})-backbone" if backbone.valid else "Relays"
